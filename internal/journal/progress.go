package journal

import (
	"maps"
	"slices"
	"time"
)

// Progress is how far the reporter has read its queue partition. Every
// transaction writes it, so it is the truth; the group's offset only mirrors it.
type Progress struct {
	// Partitions is the queue's partition count, on which the place of every chain depends.
	Partitions int
	// Head is the next offset for every taxpayer that is not Behind.
	Head int64
	// Behind holds the next offset of each taxpayer whose records were passed
	// over, so that a paused taxpayer's backlog stays in the queue, not in memory.
	Behind map[string]int64
	// RebuildBelow marks the records that were queued before this journal
	// existed. They count as replayed.
	RebuildBelow int64
	// Last is the record before Head, by which a restore knows that the queue is still the same topic.
	Last Witness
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

// census is stored with the progress, to tell on restore that nothing is missing.
type census struct{ entries, reports, chains int }

// Write returns the write that stores the progress, given the partition's
// ledger and its number of unfinished entries.
func (p *Progress) Write(ledger *Ledger, entries int) Write {
	w := newWriter(64)
	w.int(p.Partitions)
	w.int64(p.Head)
	writeList(w, slices.Sorted(maps.Keys(p.Behind)), func(taxpayer string) {
		w.string(taxpayer)
		w.int64(p.Behind[taxpayer])
	})
	w.int64(p.RebuildBelow)
	w.int64(p.Last.Offset)
	w.time(p.Last.Queued)
	w.int(int(ledger.forgottenDay))
	w.int(entries)
	w.int(len(ledger.reports))
	w.int(len(ledger.chains))
	return Write{Key: []byte{progressKind}, Value: w.buf}
}

func (s *Snapshot) restoreProgress(value []byte) error {
	const what = "the progress record"
	r, err := newReader(what, value)
	if err != nil {
		return err
	}
	p := Progress{Partitions: r.int(), Head: r.int64(), Behind: map[string]int64{}}
	for n := r.int(); n > 0 && !r.broken; n-- {
		taxpayer := r.string()
		p.Behind[taxpayer] = r.int64()
	}
	p.RebuildBelow, p.Last = r.int64(), Witness{Offset: r.int64(), Queued: r.time()}
	s.Ledger.forgottenDay = r.day()
	s.Progress, s.census = p, &census{entries: r.int(), reports: r.int(), chains: r.int()}
	return r.end(what)
}
