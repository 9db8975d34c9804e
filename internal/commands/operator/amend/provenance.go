package amend

import (
	"context"
	"slices"

	"navstream/internal/commands/operator/diff"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/producer"
)

// This file finds out which input record a report at NAV was made from. Where our topics do not show that, the report is left alone.

// readJournals has one partition's ledger in memory at a time.
func (p *planner) readJournals(ctx context.Context, chains []*chain) error {
	s := p.session
	byKey, byPartition := map[string][]*chain{}, map[int][]*chain{}
	for _, c := range chains {
		key := journal.QueueKey(c.name.Taxpayer, c.name.Number)
		partition := producer.PartitionFor([]byte(key), s.Config.Topics.Partitions)
		byKey[key], byPartition[partition] = append(byKey[key], c), append(byPartition[partition], c)
	}
	s.Progress.Step("reading the partitions of "+s.Config.Topics.Journal, int64(s.Config.Topics.Partitions))
	for partition := 0; partition < s.Config.Topics.Partitions && len(chains) > 0; partition++ {
		s.Progress.Reach(int64(partition))
		snapshot, err := s.JournalWithQueue(ctx, partition, func(i *journal.Invoice, _ bool) {
			numbers := []string{i.Number}
			for _, original := range i.Originals {
				numbers = append(numbers, original.Number)
			}
			for _, number := range numbers {
				for _, c := range byKey[journal.QueueKey(i.Supplier, number)] {
					c.unfinished, c.amending = true, c.amending || i.Amendment != nil
				}
			}
			if i.Amendment != nil {
				p.queued[i.Supplier]++
			}
		})
		if err != nil {
			return err
		}
		for _, c := range byPartition[partition] {
			c.copyFrom(snapshot.Ledger)
			if pause, paused := snapshot.Orders.Pause(c.name.Taxpayer); paused {
				p.report.note("taxpayer " + pause.Taxpayer + " is paused: nothing goes to NAV until `connector resume --taxpayer " + pause.Taxpayer + "`.")
			}
		}
	}
	return nil
}

func (c *chain) key(number string) journal.Hash { return journal.NumberKey(c.name.Taxpayer, number) }

func (c *chain) copyFrom(ledger *journal.Ledger) {
	c.falling = ledger.Falling(c.key(c.name.Number))
	for _, o := range c.amiss {
		c.reports[c.key(o.Number)], _ = ledger.Report(c.key(o.Number))
	}
	for _, w := range c.falling {
		c.reports[w.Key], _ = ledger.Report(w.Key)
	}
}

// openIndex returns a view that has at least those numbers.
func (p *planner) openIndex(ctx context.Context, names map[diff.Name]bool) (*index.View, error) {
	return index.Open(ctx, p.session, index.Need{Letters: true, Sources: p.selected.Ranges, Also: func(taxpayer, number string) bool {
		return names[diff.Name{Taxpayer: taxpayer, Number: number}]
	}})
}

// takeUnseen finds what is wrong at NAV though no comparison shows it: the report of a record that is no invoice today, and
// an inherited delivery date whose amendment has failed.
func (p *planner) takeUnseen(ctx context.Context) error {
	if len(p.dropped)+len(p.undated) == 0 {
		return nil
	}
	v, err := p.openIndex(ctx, nil)
	if err != nil {
		return err
	}
	defer v.Close()
	for _, origin := range p.dropped {
		held, err := v.HeldAs(origin.Source, origin.Produced)
		if err != nil {
			return err
		} else if len(held) > 0 {
			p.report.leave(&diff.Outcome{Invoice: &diff.Invoice{Origins: []diff.Origin{origin}, Taxpayer: held[0].Taxpayer, Number: held[0].Number}}, noInvoice, "")
		}
	}
	letters, err := v.Letters(true)
	for _, l := range letters {
		if o := p.undated[diff.Name{Taxpayer: l.Taxpayer, Number: l.Number}]; o != nil && l.IsAmending() {
			p.file(o)
			delete(p.undated, o.Name())
		}
	}
	return err
}

// findOurs picks the invoices that differ from a report that was made from their own records.
func (p *planner) findOurs(ctx context.Context, chains []*chain) error {
	names := map[diff.Name]bool{}
	for _, c := range chains {
		names[c.name] = true
		for _, o := range c.amiss {
			names[o.Name()] = true
		}
	}
	v, err := p.openIndex(ctx, names)
	if err != nil {
		return err
	}
	defer v.Close()
	for _, c := range chains {
		for _, o := range c.amiss {
			st, err := v.Of(o.Taxpayer, o.Number)
			if err != nil {
				return err
			}
			held, err := v.HeldAs(o.Origins[0].Source, o.Origins[0].Produced)
			if err != nil {
				return err
			} else if len(held) > 0 && len(held.Except(o.Taxpayer, o.Number)) == len(held) {
				p.report.leave(o, otherNumber, "it went as "+held[0].Number+" of taxpayer "+held[0].Taxpayer)
			} else {
				p.consider(c, o, st)
			}
		}
		original, err := v.Of(c.name.Taxpayer, c.name.Number)
		if err != nil {
			return err
		}
		if p.wasCalledOff(original) {
			p.leaveChain(c, calledOff, "")
		}
	}
	return nil
}

func (p *planner) consider(c *chain, o *diff.Outcome, st *standing.Standing) {
	origin, ours := c.makerOf(o.Invoice, st)
	switch {
	case c.amending:
		p.report.leave(o, underWay, "")
	case c.unfinished:
		p.report.leave(o, unfinished, "")
	case o.Verdict == diff.Missing:
		p.report.leave(o, missing, "")
	case o.Verdict == diff.NotAnnulled:
		p.report.leave(o, notAnnulled, "")
	case o.Verdict == diff.NotCompared:
		p.report.leave(o, notCompared, o.Errors[0])
	case o.OnBehalfOf != "" || o.OriginalsOf != "":
		p.report.leave(o, succession, "")
	case !ours:
		why, detail := c.otherMaker(o.Invoice, st)
		p.report.leave(o, why, detail)
	case !slices.Equal(originalsAtNAV(o), originalsOf(o.Invoice)):
		p.report.leave(o, otherChain, "")
	case p.wasCalledOff(st):
		p.report.leave(o, calledOff, "")
	default:
		c.wrong = append(c.wrong, &target{Outcome: o, origin: origin})
	}
}

func originalsAtNAV(o *diff.Outcome) (numbers []string) {
	for _, place := range o.Places {
		numbers = append(numbers, place.Original)
	}
	return numbers
}

func originalsOf(i *diff.Invoice) (numbers []string) {
	for _, original := range i.Originals {
		numbers = append(numbers, original.Number)
	}
	return numbers
}

// wasCalledOff tells whether an operator has dismissed the letter of an earlier amendment of the report that NAV holds.
func (p *planner) wasCalledOff(st *standing.Standing) bool {
	if st == nil || st.Held() == nil || p.IncludeDismissed {
		return false
	}
	return slices.ContainsFunc(st.Records, func(r *standing.Record) bool {
		return r.State == standing.Dismissed && r.Letter().IsAmending() && r.Letter().Time > st.Held().Since
	})
}

// recordOf returns the record that our topics have as the first of the report in that transaction, or nil.
func recordOf(st *standing.Standing, transactionID string) *standing.Record {
	if st == nil || st.Held() == nil || st.Held().TransactionID != transactionID {
		return nil
	}
	return st.Held().Record
}

// makerOf returns that one of the invoice's records from which we made the report that NAV holds.
func (c *chain) makerOf(i *diff.Invoice, st *standing.Standing) (diff.Origin, bool) {
	transactionID, report := i.Held.TransactionID, c.reports[c.key(i.Number)]
	record := recordOf(st, transactionID)
	for _, origin := range i.Origins {
		// The ledger has a checksum of the input.
		inLedger := sentByLedger(report, transactionID) && report.MadeFrom(&journal.Invoice{Input: origin.Input})
		switch {
		case transactionID == "" || record != nil && record.Source != origin.Source:
		case inLedger || record != nil && wasSentAsProduced(record, origin, transactionID):
			return origin, true
		}
	}
	return diff.Origin{}, false
}

// sentByLedger tells whether the ledger has the report as one that we sent. One that a lookup only found is another program's.
func sentByLedger(report journal.Report, transactionID string) bool {
	return report.Held && !report.Found && report.TransactionID == transactionID
}

// sentByEvents tells the same by the record's events. topics.reported also has the figures of what a lookup found.
func sentByEvents(r *standing.Record, transactionID string) bool {
	return slices.ContainsFunc(r.Facts, func(f *standing.Fact) bool { return isDoneIn(f, transactionID) && f.Kind != standing.Figures })
}

func isDoneIn(f *standing.Fact, transactionID string) bool {
	return f.TransactionID == transactionID && f.End() == results.Done
}

// wasSentAsProduced goes by the events, for a report that the ledger has dropped or that was made from a dead letter.
// A record that an operator has corrected keeps its source. The releases' events show that only by their timestamps.
func wasSentAsProduced(r *standing.Record, origin diff.Origin, transactionID string) bool {
	corrected := slices.ContainsFunc(r.Facts, func(f *standing.Fact) bool { return f.Corrected })
	unchanged := slices.ContainsFunc(r.Facts, func(f *standing.Fact) bool {
		// The first release's events have no timestamp of the record, but only a redrive could correct one.
		return isDoneIn(f, transactionID) && (f.Produced == origin.Produced || !f.Replayed && f.Produced == 0 && f.Kind == standing.Status)
	})
	return sentByEvents(r, transactionID) && unchanged && !corrected
}

// otherMaker says where a report came from that is not of the invoice's own records.
func (c *chain) otherMaker(i *diff.Invoice, st *standing.Standing) (cause, string) {
	transactionID, report := i.Held.TransactionID, c.reports[c.key(i.Number)]
	record := recordOf(st, transactionID)
	sent := sentByLedger(report, transactionID) || record != nil && sentByEvents(record, transactionID)
	switch {
	case !sent:
		return notOurs, ""
	case record == nil:
		return otherRecord, ""
	case slices.ContainsFunc(i.Origins, func(o diff.Origin) bool { return o.Source == record.Source }):
		return byHand, ""
	}
	return otherRecord, "NAV's report is of " + record.Source.String()
}
