package books

import (
	"cmp"
	"context"
	"hash/maphash"
	"slices"

	"navstream/internal/pipeline/reporter/calls"
	"navstream/nav"
)

// reading is one pass through the digest of an issue date, for the requests of one group.
//
// NAV promises no order and no snapshot, so a row can slip between two pages. A number counts as absent if a
// steady pass lacks it: one whose page count never moved, whose last page begins as before, and that showed no row twice.
// Otherwise it takes two passes.
type reading struct {
	group *group
	// perCall is how many of the requests a call would answer without this reading.
	perCall int
	// began is the desk's count of requests at the first page. One that came later has not seen all the pages.
	began    uint64
	byNumber map[string][]*Request
	// parked are the requests whose own turn for a call came meanwhile.
	parked []*Request
	// hits are answered together at the end, so that the originals of a transaction are asked for together.
	hits []hit
	// listing is nil unless the digest is to go on the shelf.
	listing *listing

	// pages is the page count as last seen, next the page to ask for, and underWay counts those asked for.
	pages, next, underWay int
	stage                 readingStage
	// firstOfLastPage is as it was before the pass.
	firstOfLastPage    rowKey
	seen               map[uint64]struct{}
	unsteady, cutShort bool
}

// readingStage is how far a reading has come. An annulment moves rows forward and shows none twice, so a digest
// of several pages has its last page read before the pass, and again after all the others.
type readingStage uint8

const (
	countingPages readingStage = iota
	markingLastPage
	passing
)

type hit struct {
	request *Request
	holding Holding
}

var rowSeed = maphash.MakeSeed()

type rowKey struct {
	number, transactionID string
	batchIndex            int
}

func keyOfRow(row nav.Digest) rowKey { return rowKey{row.Number, row.TransactionID, row.BatchIndex} }

func firstOf(rows []nav.Digest) rowKey {
	if len(rows) == 0 {
		return rowKey{}
	}
	return keyOfRow(rows[0])
}

const (
	// pagesAtOnce hides NAV's latency, and leaves half of a class's slots to other calls.
	pagesAtOnce = 4
	// worthProbing is how many calls a day's requests must be about to take before a call is spent on its page count.
	worthProbing = 4
	// longestGathering is in poll intervals.
	longestGathering = 10
	// failuresOfAPage ends a reading.
	failuresOfAPage = 4
	// shortReading is in pages. bulkPagesPerCall keeps a replay nearly as cheap as its digest.
	shortReading     = 10
	bulkPagesPerCall = 10
)

func (d *Desk) worthReading(day *group, perCall int) bool {
	pages, known := d.pages[day.key.issueDay]
	if !known {
		pages = worthProbing - 1
	}
	return !d.avoided[day.key.issueDay] && max(pages, 1)*perCall < day.open && day.canWaitFor(pages)
}

// canWaitFor tells whether the requests may wait for a reading of that many pages. It answers nothing until its end, and a
// rebalance loses it. So a long one has to be earned with other calls, and a process that dies young has still answered some.
func (g *group) canWaitFor(pages int) bool {
	earned := g.otherCalls
	if g.key.class == calls.BulkLookups {
		earned *= bulkPagesPerCall
	}
	return pages <= shortReading+earned
}

func (rd *reading) add(r *Request) { rd.byNumber[r.Number] = append(rd.byNumber[r.Number], r) }

// read begins a reading, and returns the call for its first page, or nil if that comes later.
func (d *Desk) read(first *Request, perCall int) calls.Call {
	rd := &reading{
		group: first.day, perCall: perCall, began: d.arrived, byNumber: map[string][]*Request{}, parked: []*Request{first},
		next: 1, underWay: 1, seen: map[uint64]struct{}{},
	}
	for _, r := range rd.group.requests {
		if !r.taken {
			rd.add(r)
		}
	}
	rd.group.reading = rd
	if day := first.IssueDay; first.Shelve {
		if d.shelf.days[day] == nil {
			d.shelf.days[day] = d.shelf.newListing(day)
		}
		rd.listing = d.shelf.days[day]
	}
	if first.Class == calls.BulkLookups {
		d.gather(rd, longestGathering)
		return nil
	}
	return d.page(rd, 1, 0)
}

// gather holds a reading back while a replay's requests keep coming. Those that came after its first page would need another.
func (d *Desk) gather(rd *reading, waits int) {
	before := rd.group.open
	d.after(1, func() {
		if rd.began = d.arrived; rd.group.open > before && waits > 1 {
			d.gather(rd, waits-1)
		} else {
			d.enqueuePage(rd, 1, 0)
		}
	})
}

func (d *Desk) page(rd *reading, number, failures int) calls.Call {
	asked := d.arrived
	return func(ctx context.Context) (func(), error) {
		page, err := d.nav.Digest(ctx, digestOf(rd.group.key.issueDay, ""), number)
		return func() {
			if err != nil {
				d.pageFailed(rd, number, failures, failure(err))
				return
			}
			d.takePage(rd, number, page, asked)
			d.pageEnded(rd)
		}, err
	}
}

func (d *Desk) enqueuePage(rd *reading, number, failures int) {
	class := calls.Streak(failures).Class(calls.RetriedLookups, rd.group.key.class)
	d.calls.Enqueue(class, true, func() calls.Call { return d.page(rd, number, failures) })
}

func (d *Desk) pageFailed(rd *reading, number, failures int, e *nav.Error) {
	switch {
	case e.Cause == nav.Throttled:
		d.enqueuePage(rd, number, failures)
	case e.Cause != nav.BadContent && failures+1 < failuresOfAPage && !rd.cutShort:
		d.after(failures+1, func() { d.enqueuePage(rd, number, failures+1) })
	default:
		rd.cutShort = true
		d.avoid(rd.group.key.issueDay, e)
		d.pageEnded(rd)
	}
}

// takePage notes the rows of the requests that had come when the page was asked for.
func (d *Desk) takePage(rd *reading, number int, page nav.Page[nav.Digest], asked uint64) {
	rd.unsteady = rd.unsteady || rd.stage != countingPages && page.Available != rd.pages
	rd.pages, d.pages[rd.group.key.issueDay] = page.Available, page.Available
	for _, row := range page.Items {
		if rd.listing != nil {
			rd.listing.add(row)
			rd.listing.idle = 0
		}
		for _, r := range rd.byNumber[row.Number] {
			if !r.taken && r.arrived <= asked {
				d.take(r)
				rd.hits = append(rd.hits, hit{r, holdingOfRow(row)})
			}
		}
	}
	rd.advance(number, page.Items)
}

// advance moves on to the next stage, or looks for signs that the pages have shifted.
func (rd *reading) advance(number int, rows []nav.Digest) {
	switch {
	case rd.stage == countingPages && rd.pages > 1:
		rd.stage = markingLastPage
	case rd.stage == countingPages:
		rd.stage, rd.next = passing, 2
	case rd.stage == markingLastPage:
		rd.stage, rd.firstOfLastPage = passing, firstOf(rows)
	default:
		rd.unsteady = rd.unsteady || number == rd.pages && firstOf(rows) != rd.firstOfLastPage
		for _, row := range rows {
			// A day can have a million rows, so only a hash of each is kept.
			key := maphash.Comparable(rowSeed, keyOfRow(row))
			_, repeated := rd.seen[key]
			rd.seen[key], rd.unsteady = struct{}{}, rd.unsteady || repeated
		}
	}
}

// pageEnded asks for more pages while that is cheaper than asking for the remaining numbers otherwise.
func (d *Desk) pageEnded(rd *reading) {
	rd.underWay--
	// A digest for the shelf is finished once it is begun, for the sake of the requests that are still to come.
	shelved := rd.listing != nil && rd.stage == passing
	if left := rd.pages - rd.next + 1; left > 0 && left*rd.perCall > rd.group.open && !shelved {
		rd.cutShort = true
	}
	if rd.stage == markingLastPage && !rd.group.canWaitFor(rd.pages) {
		rd.cutShort = true
	}
	if !rd.cutShort && rd.stage == markingLastPage {
		rd.underWay++
		d.enqueuePage(rd, rd.pages, 0)
		return
	}
	for ; !rd.cutShort && (rd.next < rd.pages && rd.underWay < pagesAtOnce || rd.next == rd.pages && rd.underWay == 0); rd.next++ {
		rd.underWay++
		d.enqueuePage(rd, rd.next, 0)
	}
	if rd.underWay == 0 {
		d.endReading(rd)
	}
}

func (d *Desk) endReading(rd *reading) {
	rd.group.reading = nil
	if l := rd.listing; l != nil && !rd.cutShort {
		l.passes++
		l.complete = l.complete || !rd.unsteady || l.passes >= 2
	}
	slices.SortStableFunc(rd.hits, func(a, b hit) int { return cmp.Compare(a.holding.TransactionID, b.holding.TransactionID) })
	answered := rd.hits
	for _, r := range rd.group.requests {
		if r.taken || rd.cutShort || r.arrived > rd.began {
			continue
		}
		if r.misses++; !rd.unsteady || r.misses == 2 {
			d.take(r)
			answered = append(answered, hit{request: r})
		}
	}
	for _, r := range rd.parked {
		if !r.taken {
			d.enqueue(r)
		}
	}
	for _, h := range answered {
		a := Answer{Question: h.request.Question, Holding: h.holding}
		a.Topic = Row
		h.request.answer(a)
	}
}
