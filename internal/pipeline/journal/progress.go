package journal

import (
	"time"
)

// Progress is how far the reporter has read its queue partition. Every
// transaction writes it, and a restore goes by it. The group's offset is only a copy.
type Progress struct {
	// Partitions is the queue's partition count, on which the place of every chain depends.
	Partitions int
	// Head is the next offset for every taxpayer that is not Behind.
	Head int64
	// Behind has the next offset of each taxpayer whose records were passed
	// over, so that a paused taxpayer's backlog stays in the queue, not in memory.
	Behind map[string]int64
	// Last is the record before Head, by which a restore knows that the queue is still the same topic.
	Last Witness
	// Inputs is how far intake had come, by the queue records from InputsFrom up to Head.
	// Nothing is known of the records before InputsFrom, which is usually 0.
	Inputs     Inputs
	InputsFrom int64
	// Stamp rises with every transaction. The group's offset has it too, so an older copy of the journal shows.
	Stamp int64
	NAV   Binding
	// Answers counts those that have been stored.
	Answers int64
	// Recovery is nil unless one is under way.
	Recovery *Recovery
	// Audit is zero in every partition but AuditPartition.
	Audit Audit
}

// Witness identifies a queue record.
type Witness struct {
	Offset int64
	Queued time.Time
}

// Oldest returns the lowest offset that is still to be read.
func (p *Progress) Oldest() int64 {
	oldest := p.Head
	for _, offset := range p.Behind {
		oldest = min(oldest, offset)
	}
	return oldest
}

// Next returns the offset from which the taxpayer's records are still to be read.
func (p *Progress) Next(taxpayer string) int64 {
	if next, behind := p.Behind[taxpayer]; behind {
		return next
	}
	return p.Head
}

// census is stored with the progress, to tell on restore that nothing is missing.
type census struct{ entries, reports, chains, notes int }

func (l *Ledger) census(entries int) census {
	return census{entries: entries, reports: l.Len(), chains: len(l.chains), notes: len(l.histories) + len(l.clashes) + len(l.traces)}
}

// Write returns the write that stores the progress, given the partition's
// ledger and its number of unfinished entries.
func (p *Progress) Write(ledger *Ledger, entries int) Write {
	return Write{Key: []byte{progressKind}, Value: p.encode(ledger, ledger.census(entries))}
}

func (p *Progress) encode(ledger *Ledger, counted census) []byte {
	w := newWriter(256 + 48*len(p.Inputs))
	w.int(p.Partitions)
	w.int64(p.Head)
	w.offsets(p.Behind)
	w.int64(p.Last.Offset)
	w.time(p.Last.Queued)
	w.inputs(p.Inputs)
	w.int64(p.InputsFrom)
	w.int64(p.Stamp)
	w.binding(p.NAV)
	w.int64(p.Answers)
	w.recovery(p.Recovery)
	w.audit(p.Audit)
	w.int(int(ledger.forgottenDay))
	w.int(int(ledger.unseenDay))
	w.int(int(ledger.historyForgottenDay))
	w.position(ledger.forgottenUntil)
	for _, count := range [...]int{counted.entries, counted.reports, counted.chains, counted.notes} {
		w.int(count)
	}
	return w.buf
}

func (s *Snapshot) restoreProgress(stored Write) error {
	const what = "the progress record"
	r, err := newReader(what, stored.Value)
	if err != nil {
		return err
	}
	s.Progress = Progress{
		Partitions: r.int(), Head: r.int64(), Behind: r.offsets(),
		Last: Witness{Offset: r.int64(), Queued: r.time()}, Inputs: r.inputs(), InputsFrom: r.int64(),
		Stamp: r.int64(), NAV: r.binding(), Answers: r.int64(), Recovery: r.recovery(), Audit: r.audit(),
	}
	s.Ledger.forgottenDay, s.Ledger.unseenDay = r.day(), r.day()
	s.Ledger.historyForgottenDay, s.Ledger.forgottenUntil = r.day(), r.position()
	s.census = &census{entries: r.int(), reports: r.int(), chains: r.int(), notes: r.int()}
	return r.end(what)
}

// StampIn returns the Stamp of the progress that a record of the journal stores, if it stores one.
func StampIn(stored Write) (stamp int64, found bool) {
	if stored.kind() != progressKind {
		return 0, false
	}
	s := Snapshot{Ledger: &Ledger{}}
	_ = s.restoreProgress(stored) // One that cannot be read has the stamp 0, and a restore says why.
	return s.Progress.Stamp, true
}
