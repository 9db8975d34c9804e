package dlq

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unique"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Filter selects dead letters. Its text fields are as the flags give them, and
// an empty field selects all.
type Filter struct {
	// IDs select those very letters. Otherwise only the latest letter of each input record counts.
	IDs      []string
	Codes    []string
	Taxpayer string
	Number   string
	// Topic and Partitions are those of the input record.
	Topic      string
	Partitions []int
	// From and To bound the time of the letter.
	From, To string
}

func (f Filter) empty() bool {
	return len(f.IDs)+len(f.Codes)+len(f.Partitions) == 0 && f.Taxpayer+f.Number+f.Topic+f.From+f.To == ""
}

func (f Filter) compile() (ids map[ID]bool, matches func(*Letter) bool, err error) {
	ids = map[ID]bool{}
	for _, text := range f.IDs {
		id, err := ParseID(text)
		if err != nil {
			return nil, nil, err
		}
		ids[id] = true
	}
	taxpayer, err := operator.TaxpayerID(f.Taxpayer)
	if err != nil {
		return nil, nil, err
	}
	period, err := operator.ParsePeriod(f.From, f.To, time.Now())
	return ids, func(l *Letter) bool {
		return (len(ids) == 0 || ids[l.ID]) &&
			(len(f.Codes) == 0 || slices.ContainsFunc(f.Codes, func(code string) bool { return strings.EqualFold(code, l.Code) })) &&
			(taxpayer == "" || taxpayer == l.Taxpayer) &&
			(f.Number == "" || f.Number == l.Number) &&
			(f.Topic == "" || f.Topic == l.Source.Topic) &&
			(len(f.Partitions) == 0 || slices.Contains(f.Partitions, l.Source.Partition)) &&
			period.Contains(l.Time)
	}, err
}

// entry is the little that stays in memory of a letter, as there may be millions.
type entry struct {
	id        ID
	source    source
	millis    int64
	number    journal.Hash
	code      unique.Handle[string]
	size      int32
	letters   int32
	outcome   operator.Outcome
	dismissal *operator.Order
	// replaceable says that a later report of the same number stands for this invoice.
	replaceable, replaced, matches bool
	// skipped says that the input record ended SKIPPED after this letter.
	skipped bool
	// superseded says that the input record has a later letter.
	superseded bool
}

type source struct {
	topic     unique.Handle[string]
	partition int32
	offset    int64
}

func sourceAt(p operator.Place) source {
	return source{unique.Make(p.Topic), int32(p.Partition), p.Offset}
}

func (e *entry) state() State {
	switch {
	case e.outcome == operator.Done:
		return Done
	case e.outcome == operator.Duplicate:
		return Duplicate
	case e.skipped:
		return Skipped
	case e.replaced:
		return Replaced
	case e.dismissal != nil:
		return Dismissed
	}
	return Open
}

func (e *entry) letter(r consumer.Record) Letter {
	letter, _ := Read(r)
	letter.State, letter.Letters = e.state(), int(e.letters)
	if letter.State == Dismissed {
		letter.Dismissal = e.dismissal
	}
	return letter
}

// selection is the letters that a filter matches, oldest first.
type selection struct {
	entries []*entry
	history *operator.History
	notes   []string
}

func (f Filter) apply(ctx context.Context, s *operator.Session) (*selection, error) {
	ids, matches, err := f.compile()
	if err != nil {
		return nil, err
	}
	var all []*entry
	foreign, decoder := 0, schemas.NewDecoder(s.Registry)
	err = s.Scan(ctx, s.Config.Topics.DLQ, operator.Period{}, func(r consumer.Record) error {
		letter, ours := Read(r)
		if !ours {
			foreign++
			return nil
		}
		all = append(all, &entry{
			id: letter.ID, source: sourceAt(letter.Source), millis: r.Time.UnixMilli(), code: unique.Make(letter.Code),
			number: journal.NumberKey(letter.Taxpayer, letter.Number), size: int32(len(r.Value)), letters: 1,
			replaceable: replaceable(ctx, decoder, &letter, r.Value), matches: matches(&letter),
		})
		return nil
	})
	if err != nil {
		return nil, err
	}
	chosen := &selection{notes: []string{}}
	if foreign > 0 {
		chosen.notes = append(chosen.notes, fmt.Sprintf("records of %s that are not this release's dead letters, and so left out: %d.", s.Config.Topics.DLQ, foreign))
	}
	slices.SortFunc(all, func(a, b *entry) int { return cmp.Or(bySource(a, b), byTime(a, b)) })
	for i, e := range all {
		latest := i+1 == len(all) || all[i+1].source != e.source
		if !latest {
			all[i+1].letters, e.superseded = e.letters+1, true
		}
		if e.matches && (latest || len(f.IDs) > 0) {
			chosen.entries = append(chosen.entries, e)
		}
		delete(ids, e.id)
	}
	for id := range ids {
		return nil, fmt.Errorf("there is no dead letter %s: see `connector dlq list`", id)
	}
	if len(chosen.entries) > 0 {
		err = errors.Join(chosen.resolve(ctx, s), chosen.findDismissals(ctx, s))
	}
	slices.SortFunc(chosen.entries, func(a, b *entry) int { return cmp.Or(cmp.Compare(a.millis, b.millis), bySource(a, b), byTime(a, b)) })
	return chosen, err
}

// replaceable tells whether another record's report of the same number would close the letter. It would
// not if the letter was refused because the number was taken, or if it may be an annulment.
func replaceable(ctx context.Context, decoder *schemas.Decoder, l *Letter, value []byte) bool {
	return l.Number != "" && l.Code != decide.CodeNotUnique && !mayBeAnnulment(ctx, decoder, l, value)
}

// mayBeAnnulment looks into the value where the letter does not name its operation.
func mayBeAnnulment(ctx context.Context, decoder *schemas.Decoder, l *Letter, value []byte) bool {
	switch {
	case l.Operation != "":
		return l.Operation == string(invoice.Annul)
	case l.ValueOmitted || strings.Contains(l.Code, "ANNUL"):
		return true
	case isAvro(value):
		event, _, err := decoder.Invoice(ctx, value)
		return err != nil || event == nil || event.Operation == invoice.Annul
	}
	return bytes.Contains(bytes.ToUpper(value), []byte("ANNUL"))
}

func bySource(a, b *entry) int {
	return cmp.Or(cmp.Compare(a.source.partition, b.source.partition), cmp.Compare(a.source.offset, b.source.offset),
		cmp.Compare(a.source.topic.Value(), b.source.topic.Value()))
}

func byTime(a, b *entry) int {
	return cmp.Or(cmp.Compare(a.millis, b.millis), cmp.Compare(a.id.Partition, b.id.Partition), cmp.Compare(a.id.Offset, b.id.Offset))
}

// resolve finds out what has become of the letters. The entries must be in order of source.
func (c *selection) resolve(ctx context.Context, s *operator.Session) (err error) {
	byNumber := slices.SortedFunc(slices.Values(c.entries), func(a, b *entry) int { return bytes.Compare(a.number[:], b.number[:]) })
	reported := func(number journal.Hash, at time.Time) {
		i, _ := slices.BinarySearchFunc(byNumber, number, func(e *entry, number journal.Hash) int { return bytes.Compare(e.number[:], number[:]) })
		for ; i < len(byNumber) && byNumber[i].number == number; i++ {
			byNumber[i].reportedAt(at)
		}
	}
	c.history, err = s.History(ctx, func(_ consumer.Record, e *schemas.Status) bool {
		if e.Status == results.Done && !operator.IsAnnulment(&e.Envelope) {
			reported(operator.NumberOf(&e.Envelope), e.Time)
		}
		wanted := &entry{source: sourceAt(operator.EventSource(&e.Envelope))}
		i, _ := slices.BinarySearchFunc(c.entries, wanted, bySource)
		for ; i < len(c.entries) && c.entries[i].source == wanted.source; i++ {
			c.entries[i].outcome = max(c.entries[i].outcome, operator.OutcomeOf(e.Status))
			if e.Status == results.Skipped && e.Time.UnixMilli() > c.entries[i].millis {
				c.entries[i].skipped = true
			}
		}
		return false
	})
	if err != nil {
		return err
	}
	// Letters outlive status events, and the ledger reaches further back than those.
	if trimmed, err := s.Trimmed(ctx, s.Config.Topics.Status); err != nil || !trimmed {
		return err
	}
	c.notes = append(c.notes, "a letter that was mended longer ago than the status topic and the ledger reach shows as open.")
	return s.EachJournal(ctx, func(_ int, snapshot *journal.Snapshot) error {
		for _, e := range c.entries {
			if report, _ := snapshot.Ledger.Report(e.number); report.Held {
				e.reportedAt(report.Finished())
			}
		}
		return nil
	})
}

func (e *entry) reportedAt(at time.Time) {
	e.replaced = e.replaced || e.replaceable && at.UnixMilli() > e.millis
}
