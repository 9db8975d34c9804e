package reporter

import (
	"cmp"
	"slices"
	"time"

	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/nav/invoice"
)

// item is an unfinished invoice: its journal entry, and what lives in memory only.
type item struct {
	journal.Entry
	part *partition
	// payer is nil if the configuration no longer has the supplier.
	payer *taxpayer
	// xml is held only while a send is near. Otherwise it is read from the queue when needed.
	xml []byte
	// firstRefused is when NAV first called a request with the item invalid.
	firstRefused time.Time
	// batchLimit shrinks while NAV refuses the requests that the item is in; 0 is no limit.
	batchLimit int32
	// tries counts repeats of the present step: lookups that found nothing, refusals of it alone.
	tries    int32
	ready    bool
	dirty    bool
	finished bool
}

// gone tells that the item is no longer this machine's business.
func (it *item) gone() bool { return it.finished || it.part.lost.Load() }

func (it *item) isAnnulment() bool { return it.Operation == invoice.Annul }

func (it *item) isCorrection() bool {
	return it.Operation == invoice.Modify || it.Operation == invoice.Storno
}

func (it *item) numberKey(number string) journal.Hash { return journal.NumberKey(it.Supplier, number) }

func present(items []*item) []*item { return slices.DeleteFunc(items, (*item).gone) }

func inQueueOrder(a, b *item) int { return cmp.Compare(a.Offset, b.Offset) }

func (m *machine) hold(it *item, xml []byte) {
	change := len(xml) - len(it.xml)
	it.xml = xml
	m.heldBytes += change
	if it.payer != nil {
		it.payer.heldBytes += change
	}
}

// save has the entry written with the partition's next transaction.
func (m *machine) save(it *item) {
	if !it.dirty {
		it.dirty = true
		it.part.dirty = append(it.part.dirty, it)
	}
	m.commitWithin(it.part, lazyCommit)
}

// publish has the notice go out with the entry as it is then.
func (m *machine) publish(it *item, notice *results.Notice) {
	notice.Invoice, notice.Time = it.Invoice, m.now()
	it.part.notices = append(it.part.notices, notice)
	m.save(it)
	m.commitWithin(it.part, 0)
}

// announce publishes a status that is not final, if it is news.
func (m *machine) announce(it *item, status string) {
	if it.Status != status {
		it.Status = status
		m.publish(it, &results.Notice{Status: status, TransactionID: it.TransactionID})
	}
}
