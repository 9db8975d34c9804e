package audit

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"navstream/internal/pipeline/digest"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/text/spelling"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/retry"
)

// search is a run of issue dates in a taxpayer's books, or in those of its legal predecessor.
type search struct {
	taxpayer, predecessor string
	from, to              int32
	// reports counts the ledger's that it should have.
	reports int
}

// searchDays keeps a search short, since long ones have timed out.
const searchDays = 7

// recentDays are searched even if we have no report of them. Another program may have, also under a number of ours.
const recentDays = 7

// plan returns the searches that cover the ledger's issue dates, and the recent days.
func (r *run) plan(ctx context.Context) (searches []search, _ error) {
	taxpayers := r.Config.Taxpayers
	ids, days := make([]string, len(taxpayers)), make([]map[int32]int, len(taxpayers))
	for i, t := range taxpayers {
		ids[i], days[i] = t.ID(), map[int32]int{}
		for back := range recentDays {
			days[i][r.firstDay()-int32(back)] = 0
		}
	}
	for partition := range r.Config.Topics.Partitions {
		counts, err := r.countReports(ctx, partition)
		if err != nil {
			return nil, err
		}
		for group, count := range counts {
			for i, id := range ids {
				if group.taxpayer.MayBe(id) {
					days[i][int32(group.day)] += count
				}
			}
		}
	}
	for i, t := range taxpayers {
		own := searchesOf(t.ID(), days[i])
		searches = append(searches, own...)
		for _, s := range own {
			if s.predecessor = t.PredecessorID(); s.predecessor != "" {
				searches = append(searches, s)
			}
		}
	}
	return searches, nil
}

type reportGroup struct {
	taxpayer journal.TaxpayerTag
	day      uint16
}

func (r *run) countReports(ctx context.Context, partition int) (map[reportGroup]int, error) {
	type kept struct {
		reportGroup
		ended uint32
	}
	reports := map[uint64]kept{}
	err := r.scanReports(ctx, partition, func(key journal.Hash, report journal.Report) {
		if delete(reports, journal.ShortKey(key)); r.covers(report) {
			reports[journal.ShortKey(key)] = kept{reportGroup{report.Taxpayer, uint16(report.IssueDay())}, seconds(report.Finished())}
		}
	})
	counts, oldest := map[reportGroup]int{}, seconds(r.state.Began)
	for _, report := range reports {
		counts[report.reportGroup]++
		oldest = min(oldest, report.ended)
	}
	r.oldest[partition] = oldest
	return counts, err
}

// searchesOf joins consecutive days within fixed weeks, so that an audit which goes on after a restart makes the same searches.
func searchesOf(taxpayer string, reportsByDay map[int32]int) (searches []search) {
	for _, day := range slices.Sorted(maps.Keys(reportsByDay)) {
		if last := len(searches) - 1; last < 0 || searches[last].to != day-1 || day%searchDays == 0 {
			searches = append(searches, search{taxpayer: taxpayer, from: day})
		}
		s := &searches[len(searches)-1]
		s.to, s.reports = day, s.reports+reportsByDay[day]
	}
	return searches
}

// listing is the digest as far as it has been read.
type listing struct {
	// rows are in the end sorted, and have each copy of a number once.
	rows []journal.DigestRow
	// stored has the page count that each page in the journal gave.
	stored map[pageName]int
	// deletions remove those pages.
	deletions []journal.Write
}

type pageName struct {
	query  journal.Hash
	number int
}

func (r *run) queryOf(s search) journal.Hash {
	return document.Digest(fmt.Append(nil, r.state.Began.UnixMilli(), s.taxpayer, ">", s.predecessor, "/", s.from, s.to))
}

// list fails if no taxpayer's digest can be read, which is an outage. One login's trouble must not keep the others from their audit.
func (r *run) list(ctx context.Context) (*listing, error) {
	searches, err := r.plan(ctx)
	if err != nil {
		return nil, err
	}
	l, err := r.restoreListing(ctx, searches)
	if err != nil {
		return nil, err
	}
	for _, s := range searches {
		if r.failed[s.taxpayer] != nil {
			continue
		}
		// Without a predecessor's digest, its few invoices are looked up.
		if err = r.readInParts(ctx, s, l); err != nil && s.predecessor == "" {
			r.failed[s.taxpayer] = fmt.Errorf("the digest of taxpayer %s: %w", s.taxpayer, err)
		}
		if ctx.Err() != nil || len(r.failed) == len(r.Config.Taxpayers) {
			return nil, cmp.Or(ctx.Err(), r.failed[s.taxpayer])
		}
	}
	slices.SortFunc(l.rows, func(a, b journal.DigestRow) int {
		return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Transaction, b.Transaction), cmp.Compare(b.Received, a.Received))
	})
	// Pages can repeat a row, and each part of a batch modification has one.
	l.rows = slices.CompactFunc(l.rows, func(a, b journal.DigestRow) bool { return a.Key == b.Key && a.Transaction == b.Transaction })
	return l, nil
}

// mostUnreadDays bounds the lookups that stand in for the digest.
const mostUnreadDays = 3

// readInParts fails only if NAV answers no search, or fails for too many days. Otherwise it takes a search that fails day by day, and leaves the reports of a day that fails to lookups.
func (r *run) readInParts(ctx context.Context, s search, l *listing) error {
	err := r.read(ctx, s, l)
	if err == nil || ctx.Err() != nil || port.Failure(err).Cause == nav.Unauthorized {
		return err
	}
	empty := s
	empty.from = r.firstDay() + 2
	empty.to = empty.from
	if _, outage := r.fetchPage(ctx, empty, 1); outage != nil {
		return err
	}
	if s.from == s.to {
		if r.unread[s.taxpayer]++; r.unread[s.taxpayer] > mostUnreadDays {
			return err
		}
		r.Log.Warn("the audit cannot read a day's digest, and looks its reports up", "taxpayer", s.taxpayer, "day", invoice.DateFromDays(s.from), "error", err)
		r.remark = cmp.Or(r.remark, fmt.Sprintf("the digest of taxpayer %s for %s could not be read, so its reports were looked up, and other programs' are not counted", s.taxpayer, invoice.DateFromDays(s.from)))
		return nil
	}
	for day := s.from; day <= s.to; day++ {
		part := s
		part.from, part.to = day, day
		if err := r.readInParts(ctx, part, l); err != nil {
			return err
		}
	}
	return nil
}

// firstDay is the day on which the audit began.
func (r *run) firstDay() int32 { return invoice.DateOf(r.state.Began.In(spelling.Budapest())).Days() }

func (r *run) restoreListing(ctx context.Context, searches []search) (*listing, error) {
	planned, expected := map[journal.Hash]bool{}, 0
	for _, s := range searches {
		if planned[r.queryOf(s)] = true; s.predecessor == "" {
			expected += s.reports
		}
	}
	// Growing the list by doubling would take three times its size for a moment.
	l := &listing{rows: make([]journal.DigestRow, 0, expected+expected/8), stored: map[pageName]int{}}
	present := map[string]bool{}
	err := journal.Scan(ctx, r.Cluster.Client, r.Config.Topics.Journal, journal.AuditPartition, func(w journal.Write) error {
		if !journal.IsDigestPage(w) {
			return nil
		}
		if delete(present, string(w.Key)); w.Value == nil {
			return nil
		}
		page, err := journal.DecodeDigestPage(w.Value)
		if present[string(w.Key)] = true; planned[page.Query] {
			l.rows, l.stored[pageName{page.Query, page.Number}] = append(l.rows, page.Rows...), page.Available
		}
		return err
	})
	for key := range present {
		l.deletions = append(l.deletions, journal.Write{Key: []byte(key)})
	}
	return l, err
}

const (
	// pagesAtOnce hides NAV's latency.
	pagesAtOnce = 6
	// sparePages is how many more pages than the ledger has reports a search may have. Beyond that, lookups are cheaper.
	sparePages = 20
)

func (r *run) read(ctx context.Context, s search, l *listing) error {
	query, lastPage := r.queryOf(s), 0
	err := digest.Pages(ctx, pagesAtOnce, func(ctx context.Context, number int) (nav.Page[nav.Digest], error) {
		if available, stored := l.stored[pageName{query, number}]; stored {
			return nav.Page[nav.Digest]{Available: available}, nil
		}
		return r.fetchPage(ctx, s, number)
	}, func(number int, got nav.Page[nav.Digest]) bool {
		if _, stored := l.stored[pageName{query, number}]; !stored {
			page := journal.DigestPage{Query: query, Number: number, Available: got.Available, Rows: rowsOf(s, got.Items)}
			l.rows, l.deletions = append(l.rows, page.Rows...), append(l.deletions, page.Delete())
			_ = r.host.Store(ctx, journal.AuditPartition, background.Addition{Writes: []journal.Write{page.Write()}}) // It fails only when ctx has ended.
		}
		// Today's digest can grow faster than it is read, and what comes after the audit began is left to the next.
		if number == 1 && got.Available <= s.reports+sparePages {
			lastPage = got.Available + got.Available/20 + 2
		}
		return number < lastPage
	})
	return cmp.Or(err, ctx.Err())
}

// The failures after which a page is done without. At the default poll interval 3 take 3 s, and 8 two minutes.
const triesIfRefused, triesInAnOutage = 3, 8

func (r *run) fetchPage(ctx context.Context, s search, number int) (nav.Page[nav.Digest], error) {
	q := nav.DigestQuery{IssuedFrom: invoice.DateFromDays(s.from), IssuedTo: invoice.DateFromDays(s.to)}
	return persist(ctx, r, s.taxpayer, func(ctx context.Context, authority port.Authority) (nav.Page[nav.Digest], error) {
		return authority.Under(s.predecessor).Digest(ctx, q, number)
	})
}

// persist makes a call, and tries a few times if it fails.
func persist[T any](ctx context.Context, r *run, taxpayer string, query func(context.Context, port.Authority) (T, error)) (T, error) {
	for failures := 1; ; failures++ {
		answer, err := background.Query(ctx, r.host, background.Turn{Taxpayer: taxpayer, Class: calls.Audits}, query)
		if err == nil {
			return answer, nil
		}
		cause := port.Failure(err).Cause
		refused := cause == nav.BadContent || cause == nav.Unauthorized
		if refused && failures >= triesIfRefused || failures >= triesInAnOutage || retry.Sleep(ctx, r.retryDelay(failures)) != nil {
			return answer, err
		}
	}
}

func rowsOf(s search, listed []nav.Digest) []journal.DigestRow {
	rows := make([]journal.DigestRow, 0, len(listed))
	named := journal.Invoice{Document: document.Document{Supplier: s.taxpayer, OnBehalfOf: s.predecessor}}
	for i := range listed {
		d := &listed[i]
		if digest.FromTill(d) {
			continue
		}
		row := journal.DigestRow{Key: journal.ShortKey(named.KeyOf(d.Number)), Transaction: transactionHash(d.TransactionID)}
		// A predecessor's own invoices are none of our business. With no time of receipt they are not counted.
		if s.predecessor == "" {
			row.Received = seconds(d.Received)
		}
		rows = append(rows, row)
	}
	return rows
}

func seconds(t time.Time) uint32 { return uint32(max(t.Unix(), 0)) }

func transactionHash(id string) uint32 {
	if id == "" {
		return 0
	}
	return max(uint32(xxhash.Sum64String(id)), 1)
}
