package journal

import (
	"maps"
	"slices"
	"time"
)

// Recovery is the state of a partition whose journal has missed what became of some records. Each of those
// may be at NAV, or have been annulled or abandoned. It is part of the progress, so any owner can go on with it.
type Recovery struct {
	// ID is unlike that of any other recovery of the partition.
	ID int64
	// Cause and Activity tell operators why it began, and what it is doing.
	Cause, Activity string
	// Whole says that the queue is read from its beginning, and that intake reads the input again unless
	// this queue has all of it. Otherwise the journal is only old, and Since is when the records in doubt begin.
	Whole bool
	Since time.Time
	// Abandoned has the keys of the numbers whose abandon was still to be carried out when the queue was read anew.
	Abandoned []Hash
	// Stranded says that the journal's entries are still those of another queue.
	Stranded bool

	// Wait is what is left of the settle time. It is counted down, since the next owner's clock may differ.
	// Settled is when it ran out.
	Wait    time.Duration
	Settled time.Time

	// The records from From up to Below were in the queue when the loss was noticed. Until, unless NoOffset,
	// is the queue's end once intake has added those that it read again.
	From, Below, Until int64
	// Surveyed names the taxpayers whose recent numbers at NAV have been left in the ledger as traces.
	Surveyed []string
	// Unconfirmed has, by taxpayer, the first record that was passed over because NAV holds its number.
	// Those are compared with NAV's copies afterwards, so that they delay nothing that must be sent.
	Unconfirmed map[string]int64
}

// Recover makes the snapshot that of a recovery, which begins with the records that it has as unread or unfinished.
// One that is under way goes on as part of the new one.
func (s *Snapshot) Recover(r Recovery) {
	p := &s.Progress
	r.Until, r.Unconfirmed = NoOffset, map[string]int64{}
	if earlier := p.Recovery; earlier != nil && !r.Whole {
		r.Whole, r.Stranded, r.Since, r.Unconfirmed = earlier.Whole, earlier.Stranded, earlier.Since, earlier.Unconfirmed
	}
	if earlier := p.Recovery; earlier != nil {
		r.Abandoned = append(r.Abandoned, earlier.Abandoned...)
	}
	r.From = p.Oldest()
	p.Recovery = &r
}

// StartOver drops all that points into the queue, which is to be read from that offset. The reports and the histories
// stay: they are no worse than before. The entries stay too, so that none is lost if its record does not come again.
// It returns the recovery that this takes.
func (s *Snapshot) StartOver(first int64) Recovery {
	r := Recovery{Whole: true, Stranded: len(s.entries) > 0}
	for _, o := range s.Orders.All() {
		if _, answered := s.Orders.Receipt(o); o.Action == Abandon && !answered {
			r.Abandoned = append(r.Abandoned, NumberKey(o.Taxpayer, o.Number))
		}
	}
	p := &s.Progress
	p.Head, p.Behind, p.Last = first, map[string]int64{}, Witness{}
	p.Inputs, p.InputsFrom = Inputs{}, 0
	l := s.Ledger
	for _, key := range oldestFirst(l.chains, func(c chain) uint32 { return c.touched }) {
		c := l.chains[key]
		for i := range c.corrections {
			c.corrections[i].Offset = NoOffset
		}
		l.putChain(key, c)
	}
	l.writes = append(l.writes, s.Orders.dropOnRecords(func(Order) bool { return true })...)
	return r
}

// Doubts tells whether the entry's record may have been dealt with unknown to the journal, and has not been cleared of that.
func (r *Recovery) Doubts(e *Entry) bool {
	// A forwarded annulment was cleared by the partition that forwarded it.
	marked := e.Source.InRecovery() && !e.Forwarded
	return r != nil && (e.Offset < r.Below && e.Cleared != r.ID || marked && e.Cleared == 0)
}

// Read tells whether a reader that has come to that offset has passed all the records in doubt.
func (r *Recovery) Read(next int64) bool { return r.Until != NoOffset && next >= r.Until }

func (w *writer) recovery(r *Recovery) {
	if w.bool(r != nil); r == nil {
		return
	}
	w.int64(r.ID)
	w.string(r.Cause)
	w.string(r.Activity)
	w.bool(r.Whole)
	w.time(r.Since)
	writeList(w, r.Abandoned, w.hash)
	w.bool(r.Stranded)
	w.int64(r.Wait.Milliseconds())
	w.time(r.Settled)
	w.int64(r.From)
	w.int64(r.Below)
	w.int64(r.Until)
	writeList(w, r.Surveyed, w.string)
	w.offsets(r.Unconfirmed)
}

func (r *reader) recovery() *Recovery {
	if !r.bool() {
		return nil
	}
	return &Recovery{
		ID: r.int64(), Cause: r.string(), Activity: r.string(), Whole: r.bool(), Since: r.time(), Abandoned: readList(r, r.hash), Stranded: r.bool(),
		Wait: time.Duration(r.int64()) * time.Millisecond, Settled: r.time(),
		From: r.int64(), Below: r.int64(), Until: r.int64(), Surveyed: readList(r, r.string), Unconfirmed: r.offsets(),
	}
}

// offsets writes an offset for each of some taxpayers.
func (w *writer) offsets(byTaxpayer map[string]int64) {
	writeList(w, slices.Sorted(maps.Keys(byTaxpayer)), func(taxpayer string) {
		w.string(taxpayer)
		w.int64(byTaxpayer[taxpayer])
	})
}

func (r *reader) offsets() map[string]int64 {
	byTaxpayer := map[string]int64{}
	for n := r.int(); n > 0 && !r.broken; n-- {
		taxpayer := r.string()
		byTaxpayer[taxpayer] = r.int64()
	}
	return byTaxpayer
}
