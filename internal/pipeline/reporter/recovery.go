package reporter

import (
	"context"
	"fmt"
	"slices"
	"time"

	"navstream/internal/kafka/halt"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file prepares a recovery: it waits out the settle time, has the topics read and NAV's books surveyed, and then
// lets each taxpayer's records in. They take their turns like any others, and decide.Turn goes by what was read.

// recovering is what a partition's recovery keeps in memory. The next owner reads it all again.
type recovering struct {
	// recall is nil until the topics have been read since the restore. recallFailure is why they have not.
	recall        *recovery.Recall
	recallFailure error
	// stranded are the entries of another queue.
	stranded []*journal.Entry
	// surveyed has the taxpayers whose survey is complete.
	surveyed map[string]bool
	// counted is up to when the settle time is counted down, and shown when the activity was last committed.
	counted, shown time.Time
	confirming
}

// takeUpRecovery returns the entries that are to be tracked. Those in doubt lose all that the journal knew of their state.
func (m *machine) takeUpRecovery(p *partition, entries []*journal.Entry) []*journal.Entry {
	r := p.progress.Recovery
	p.recovering = recovering{surveyed: map[string]bool{}, counted: m.now(), confirming: confirming{taken: map[int64]bool{}}}
	if r == nil {
		return entries
	}
	m.log.Warn("recovering: invoices wait until NAV's books are read, see `connector status`", "partition", p.store.Partition(), "cause", r.Cause)
	// The last owner's clock may be ahead.
	r.Settled = earlier(r.Settled, m.now())
	m.reviewRecoveriesSoon()
	if r.Stranded {
		p.stranded = entries
		return nil
	}
	for _, e := range entries {
		p.taken[e.Offset] = true
		if r.Doubts(e) {
			*e = journal.Entry{Invoice: asRecovered(e.Invoice), Offset: e.Offset, Size: e.Size, Status: e.Status}
		}
	}
	return entries
}

func asRecovered(i *journal.Invoice) *journal.Invoice {
	if !i.Source.InRecovery() {
		i.Source.Arrival = journal.Recovered
	}
	return i
}

// noteReread begins a recovery for a record that intake has read again, if the partition's journal saw no loss of its own.
func (m *machine) noteReread(p *partition, q journal.Queued) {
	earlier := p.progress.Recovery
	if q.Invoice.Source.Arrival != journal.Reread || q.Invoice.Forwarded || earlier != nil && !earlier.Read(q.Offset) {
		return
	}
	r := &journal.Recovery{ID: p.progress.Stamp + 1, Cause: "the input is read again, because the queue was lost", From: q.Offset, Unconfirmed: map[string]int64{}}
	if earlier != nil {
		*r = *earlier
	}
	r.Since, r.Until, r.Wait, r.Surveyed = time.Time{}, journal.NoOffset, m.SettleTime, nil
	p.progress.Recovery, p.recall, p.counted = r, nil, m.now()
	clear(p.surveyed)
	m.reviewRecoveriesSoon()
}

// admits tells whether the partition may take in more of a taxpayer's records. Even a fresh one needs the survey, since
// the ledger cannot vouch for its number before.
func (p *partition) admits(taxpayer string) bool {
	r := p.progress.Recovery
	return r == nil || p.surveyed[taxpayer] || slices.Contains(r.Surveyed, taxpayer) && r.Read(p.progress.Next(taxpayer))
}

func (m *machine) reviewRecoveriesSoon() {
	m.wakeup(&m.nextRecoveryReview, m.now().Add(m.PollInterval), m.reviewRecoveries)
}

func (m *machine) reviewRecoveries() {
	all := slices.DeleteFunc(slices.Clone(m.partitions), func(p *partition) bool { return p.progress.Recovery == nil })
	if m.stopping || len(all) == 0 {
		return
	}
	prepared := true
	for _, p := range all {
		m.countDown(p)
		m.endStranded(p)
		prepared = prepared && p.recall != nil && p.progress.Recovery.Wait == 0 && !p.progress.Recovery.Stranded
	}
	m.startRecall(all)
	needed := map[*partition][]string{}
	for _, p := range all {
		needed[p] = m.needingSurvey(p)
	}
	for _, a := range m.accounts {
		needing := slices.DeleteFunc(slices.Clone(all), func(p *partition) bool { return !slices.Contains(needed[p], a.id) })
		switch {
		case len(needing) > 0 && prepared:
			m.survey(m.taxpayers[a.id], needing)
		case len(needing) == 0 && len(m.partitions) == m.owned:
			a.survey = nil
			for _, p := range all {
				delete(p.surveyed, a.id)
			}
		}
	}
	for _, p := range all {
		m.showOrEnd(p, needed[p])
	}
	m.reviewRecoveriesSoon()
}

func (m *machine) countDown(p *partition) {
	if r := p.progress.Recovery; r.Wait > 0 {
		r.Wait, p.counted = max(r.Wait-m.now().Sub(p.counted), 0), m.now()
		r.Settled = m.now()
	}
}

// startRecall reads the topics once for all the partitions, if any of them lacks that.
func (m *machine) startRecall(all []*partition) {
	if m.recalling || !slices.ContainsFunc(all, func(p *partition) bool { return p.recall == nil }) {
		return
	}
	m.recalling = true
	var stranded []*journal.Entry
	recoveries, since := map[*partition]*journal.Recovery{}, m.now()
	for _, p := range all {
		stranded, recoveries[p] = append(stranded, p.stranded...), p.progress.Recovery
		if p.progress.Recovery.Since.Before(since) {
			since = p.progress.Recovery.Since
		}
	}
	recall := recovery.NewRecall(stranded)
	m.start(droppable, func(ctx context.Context) func() {
		err := m.peers.Recall(ctx, recall, since)
		return func() {
			if err == nil {
				m.recalling = false
			} else {
				m.after(halt.Recheck, func() { m.recalling = false })
			}
			for _, p := range all {
				if !m.stopping && !p.lost.Load() && p.progress.Recovery == recoveries[p] {
					p.takeRecall(recall, err)
				}
			}
		}
	})
}

func (p *partition) takeRecall(recall *recovery.Recall, err error) {
	if err != nil || p.recallFailure != nil {
		p.recallFailure = err
		p.store.Report(p.obstacle())
	}
	if err != nil {
		return
	}
	p.recall = recall
	if r := p.progress.Recovery; r.Until == journal.NoOffset {
		r.Until = max(recall.Ends[p.store.Partition()], r.Below)
	}
}

// endStranded gives a dead letter to each unfinished invoice of the lost queue that the input no longer has.
func (m *machine) endStranded(p *partition) {
	if p.recall == nil || !p.progress.Recovery.Stranded || len(p.writes) > 0 {
		return
	}
	count := min(len(p.stranded), maxUncommitted)
	for _, e := range p.stranded[:count] {
		p.writes = append(p.writes, e.Delete())
		if p.recall.Lacks(e) {
			p.notices = append(p.notices, &results.Notice{
				Invoice: asRecovered(e.Invoice), Time: m.now(), Status: results.Rejected, Letter: &results.Letter{Lost: true},
				Messages: []schemas.Message{results.Local(invoice.Error, results.CodeRecordExpired,
					"the queue was lost before this record ended, and the input no longer has it: send it again")},
			})
		}
	}
	p.stranded = p.stranded[count:]
	p.progress.Recovery.Stranded = len(p.stranded) > 0
	m.commitWithin(p, 0)
}

// needingSurvey returns the taxpayers that have records in doubt here, or whose traces the ledger lacks.
func (m *machine) needingSurvey(p *partition) (taxpayers []string) {
	r, doubted := p.progress.Recovery, map[string]bool{}
	for _, it := range p.open {
		doubted[it.Supplier] = doubted[it.Supplier] || r.Doubts(&it.Entry)
	}
	for _, a := range m.accounts {
		if doubted[a.id] || !slices.Contains(r.Surveyed, a.id) || !r.Read(p.progress.Next(a.id)) {
			taxpayers = append(taxpayers, a.id)
		}
	}
	return taxpayers
}

// survey has the taxpayer's books read as far as the partitions need them, and lets its records in once that is done.
func (m *machine) survey(t *taxpayer, partitions []*partition) {
	if t.survey == nil || slices.ContainsFunc(partitions, func(p *partition) bool { return t.survey.Began.Before(p.progress.Recovery.Settled) }) {
		t.survey = books.NewSurvey(t.shelf, m.now(), false)
	}
	t.survey.Cover(journal.FirstTracedDay(t.survey.Began), nil)
	for _, p := range partitions {
		if span := p.recall.Spans[t.id]; span != nil {
			t.survey.Cover(span.FirstDay, span.IssueDays)
		}
	}
	t.books.Conduct(t.survey)
	complete := t.survey.Left() == 0
	for _, p := range m.partitions {
		p.surveyed[t.id] = complete && slices.Contains(partitions, p)
		if r := p.progress.Recovery; p.surveyed[t.id] && !slices.Contains(r.Surveyed, t.id) {
			traces, unlisted := t.survey.Traces(p.store.Partition(), t.survey.Began)
			p.ledger.Inherit(traces, max(unlisted, journal.FirstTracedDay(t.survey.Began)-1))
			r.Surveyed = append(r.Surveyed, t.id)
			if t.survey.Gap != "" {
				m.log.Warn("recovering by NAV's digest and lookups alone", "taxpayer", t.id, "partition", p.store.Partition(), "cause", t.survey.Gap)
			}
			m.commitWithin(p, 0)
		}
	}
}

// showOrEnd ends a recovery that has nothing left to do, and otherwise says in the journal what it is doing.
func (m *machine) showOrEnd(p *partition, needingSurvey []string) {
	r := p.progress.Recovery
	if len(needingSurvey) == 0 && r.Read(p.progress.Oldest()) && len(r.Unconfirmed) == 0 && p.unconfirmed == 0 {
		p.progress.Recovery, p.recall, p.taken = nil, nil, map[int64]bool{}
		clear(p.surveyed)
		m.log.Info("recovered", "partition", p.store.Partition())
		m.commitWithin(p, 0)
		return
	}
	r.Activity = m.activity(p, needingSurvey)
	if m.now().Sub(p.shown) >= 2*m.PollInterval {
		p.shown = m.now()
		m.commitWithin(p, 0)
	}
}

func (m *machine) activity(p *partition, needingSurvey []string) string {
	r := p.progress.Recovery
	percent := func(offset int64) int64 { return min(100*max(offset-r.From, 0)/max(r.Until-r.From, 1), 100) }
	switch {
	case p.recallFailure != nil:
		return p.recallFailure.Error()
	case r.Wait > 0:
		return fmt.Sprintf("waiting out the settle time: %s left", r.Wait.Round(time.Second))
	case p.recall == nil:
		return "reading the topics, once intake has caught up with what it reads again"
	}
	for _, id := range needingSurvey {
		if s := m.taxpayers[id].survey; s != nil && !p.surveyed[id] {
			text := fmt.Sprintf("reading NAV's books of taxpayer %s: %d calls made, and at least %d left", id, s.Calls, s.Left())
			if s.Trouble != "" {
				text += " (" + results.Shorten(s.Trouble, journal.MaxTroubleBytes) + ")"
			}
			return text
		}
	}
	next := r.Until
	for _, offset := range r.Unconfirmed {
		next = min(next, offset)
	}
	switch {
	case !r.Read(p.progress.Oldest()):
		return fmt.Sprintf("sending what NAV lacks: %d%% of the queue read", percent(p.progress.Oldest()))
	case next < r.Until || p.unconfirmed > 0:
		return fmt.Sprintf("comparing what NAV holds, behind fresh invoices: %d%% of the queue read", percent(next))
	}
	return "waiting for the last records in doubt"
}
