package audit

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"navstream/internal/config"
	"navstream/internal/pipeline/digest"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/retry"
)

// suspect is a report that the digest lacks.
type suspect struct {
	key       journal.Hash
	partition int
	report    journal.Report
	// invoice is nil until its document is found. load reads the XML again, which may be too large to keep.
	invoice *journal.Invoice
	load    func(context.Context) ([]byte, error)
	// verdict is that of the lookup, unless there is trouble.
	verdict digest.Verdict
	trouble string
}

const (
	// suspectsAtOnce bounds the memory of a round, and lookupsAtOnce lets one call answer for a whole transaction.
	suspectsAtOnce = 10_000
	lookupsAtOnce  = 100
)

// inquest is what has come of the suspects so far.
type inquest struct {
	journal.AuditResult
	examined map[uint64]bool
	// missing are confirmed, and not yet counted or handed over. nameless counts those that cannot be looked up.
	missing  []*suspect
	nameless int
}

func (in *inquest) lost() int { return in.Missing + len(in.missing) + in.nameless }

// settle compares, and examines what the digest lacks. After each round of lookups it compares again:
// a report that an annulment of ours has taken away meanwhile is not lost.
func (r *run) settle(ctx context.Context, rows []journal.DigestRow) (journal.AuditResult, error) {
	c, err := r.compare(ctx, rows)
	if err != nil {
		return journal.AuditResult{}, err
	}
	in := &inquest{AuditResult: c.AuditResult, examined: map[uint64]bool{}}
	if in.Unchecked > 0 || len(r.failed) > 0 {
		in.Trouble = r.troubleOfUnread()
	}
	for {
		in.missing = slices.DeleteFunc(in.missing, func(s *suspect) bool {
			_, lacks := c.lacking[journal.ShortKey(s.key)]
			return !lacks
		})
		maps.DeleteFunc(c.lacking, func(key uint64, _ int32) bool { return in.examined[key] })
		if in.lost() > r.state.MostLetters {
			in.Missing, in.Unchecked, in.Withheld = in.lost()+len(c.lacking), in.Unchecked-in.nameless, true
			return in.AuditResult, nil
		}
		if in.lost()+len(c.lacking) <= r.state.MostLetters {
			if err := r.handOver(ctx, in.missing); err != nil {
				return in.AuditResult, err
			}
			in.Missing, in.missing = in.Missing+len(in.missing), nil
		}
		if len(c.lacking) == 0 {
			return in.AuditResult, nil
		}
		if err := r.examine(ctx, in, c.lacking); err != nil {
			return in.AuditResult, err
		}
		if len(in.missing) > 0 {
			if c, err = r.compare(ctx, rows); err != nil {
				return in.AuditResult, err
			}
		}
	}
}

// examine looks some of the lacking reports up. It stops once more are lost than may get letters.
func (r *run) examine(ctx context.Context, in *inquest, lacking map[uint64]int32) error {
	suspects, err := r.suspectsAmong(ctx, in, lacking)
	if err == nil {
		err = r.findInTopics(ctx, suspects)
	}
	if err != nil {
		return err
	}
	slices.SortFunc(suspects, func(a, b *suspect) int { return cmp.Compare(a.report.TransactionID, b.report.TransactionID) })
	for chunk := range slices.Chunk(suspects, lookupsAtOnce) {
		if in.lost() > r.state.MostLetters {
			break
		}
		r.findAtNAV(ctx, chunk)
		var lookups sync.WaitGroup
		for _, s := range chunk {
			lookups.Go(func() { s.verdict, s.trouble = r.lookUp(ctx, s) })
		}
		if lookups.Wait(); ctx.Err() != nil {
			return ctx.Err()
		}
		for _, s := range chunk {
			in.note(s)
		}
	}
	return nil
}

func (in *inquest) note(s *suspect) {
	in.examined[journal.ShortKey(s.key)] = true
	switch {
	case s.trouble != "":
		in.Unchecked, in.Trouble = in.Unchecked+1, cmp.Or(in.Trouble, s.trouble)
		if s.invoice == nil {
			in.nameless++
		}
	case s.verdict == digest.Missing:
		in.missing = append(in.missing, s)
	case s.verdict == digest.Twice:
		in.Twice++
	case s.verdict == digest.OtherTransaction:
		in.OtherTransaction++
	}
}

// suspectsAmong reads the reports of a round's worth of keys, from as few partitions as it can.
func (r *run) suspectsAmong(ctx context.Context, in *inquest, lacking map[uint64]int32) (suspects []*suspect, _ error) {
	for partition := 0; partition < r.Config.Topics.Partitions && len(suspects) < suspectsAtOnce; partition++ {
		chosen := map[uint64]*suspect{}
		for key, of := range lacking {
			if int(of) == partition && len(suspects)+len(chosen) < suspectsAtOnce {
				chosen[key] = &suspect{partition: partition}
			}
		}
		if len(chosen) == 0 {
			continue
		}
		if err := r.scanReports(ctx, partition, func(key journal.Hash, report journal.Report) {
			if s := chosen[journal.ShortKey(key)]; s != nil {
				s.key, s.report = key, report
			}
		}); err != nil {
			return nil, err
		}
		for key, s := range chosen {
			if r.covers(s.report) {
				suspects = append(suspects, s)
			} else {
				in.examined[key] = true
			}
		}
	}
	return suspects, nil
}

// lookUp takes a report for missing only if two more calls, of two kinds, agree with the digest.
func (r *run) lookUp(ctx context.Context, s *suspect) (_ digest.Verdict, trouble string) {
	switch {
	case s.invoice == nil:
		return 0, "the digest lacks a report whose number neither our topics nor NAV's transaction show any more"
	case !slices.ContainsFunc(r.Config.Taxpayers, func(t config.Taxpayer) bool { return t.ID() == s.invoice.Supplier }) || r.failed[s.invoice.Supplier] != nil:
		return 0, r.troubleOfUnread()
	}
	query := books.Query{Name: books.NameOf(s.invoice), IssueDay: s.report.IssueDay(), Recorded: s.report.TransactionID, Twice: true}
	var dossier books.Dossier
	for {
		held, question := dossier.Holding(query)
		switch failures := dossier.Failures(question); {
		case held.Several:
			return digest.Twice, ""
		case held.Found:
			return digest.Compare(true, s.report.TransactionID, held.TransactionID), ""
		case !question.Open():
			return digest.Missing, ""
		case dossier.DeniesPredecessor(question) || failures.Count >= triesInAnOutage:
			return 0, decide.TroubleOf(failures.Last)
		case dossier.Setbacks(question) > 0:
			_ = retry.Sleep(ctx, r.retryDelay(dossier.Setbacks(question))) // Ask fails if ctx has ended.
		}
		answer, err := r.host.Ask(ctx, background.Turn{Taxpayer: s.invoice.Supplier, Class: calls.Audits}, question)
		if err != nil {
			return 0, err.Error()
		}
		dossier.Note(answer)
	}
}

// handOverBytes makes a transaction full.
const handOverBytes = 1 << 20

// handOver queues a record for each loss. Originals go first, so that their corrections get the letters of what fell with them.
func (r *run) handOver(ctx context.Context, missing []*suspect) error {
	slices.SortStableFunc(missing, func(a, b *suspect) int { return min(len(a.invoice.Originals), 1) - min(len(b.invoice.Originals), 1) })
	var records []journal.Queued
	size := 0
	for i, s := range missing {
		xml, err := s.load(ctx)
		if err != nil {
			return err
		}
		lost := journal.Invoice{Document: s.invoice.Document, Source: s.invoice.Source, Queued: time.Now(), Loss: &journal.Loss{TransactionID: s.report.TransactionID}}
		lost.Findings, lost.Source.Replayed, lost.Source.Redrive, lost.Source.Arrival = nil, false, journal.NotRedriven, journal.Watched
		records, size = append(records, journal.Queued{Invoice: &lost, XML: xml}), size+len(xml)+lost.EntryBytes()
		if size >= handOverBytes || i == len(missing)-1 {
			if err := r.host.Commit(ctx, journal.AuditPartition, background.Addition{Forwards: records}); err != nil {
				return err
			}
			records, size = nil, 0
		}
	}
	return nil
}
