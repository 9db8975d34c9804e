package books

import (
	"context"
	"slices"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
	"navstream/nav/invoice"
)

// Request is a question on its way to NAV. Its answer comes from calls that began after it was asked.
type Request struct {
	Question
	Class    calls.Class
	FollowUp bool
	// Moot tells whether the answer is no longer wanted.
	Moot func() bool
	// Compare, unless nil, tells whether XML from NAV is the asker's document. It runs away from the machine.
	Compare func(ctx context.Context, xml []byte) (bool, error)
	// WantsGist has a Copy's Gist worked out.
	WantsGist bool
	// Shelve has a digest that is read for it kept on the shelf, since many more such requests will follow.
	Shelve   bool
	Answered func(Answer)

	// taken says that a call will answer it, or that it is moot.
	taken bool
	// arrived is the desk's count of requests when this one came.
	arrived uint64
	// day and transaction are the groups that it could be answered with, or nil.
	day, transaction *group
	// misses counts the unsteady readings of its day that did not have its number.
	misses int
}

// Caller starts calls to NAV. It is the taxpayer's calls.Scheduler.
type Caller interface {
	Enqueue(class calls.Class, followUp bool, build func() calls.Call)
}

// Desk puts one taxpayer's questions to NAV. It runs on the reporter's machine, and never waits.
//
// How to answer is chosen when a request's turn for a call comes, because by then others have gathered that one call could
// answer too. A digest has 100 rows a page, of a whole issue date or of one transaction, and a transaction has 100 originals.
type Desk struct {
	nav   port.Authority
	calls Caller
	shelf *Shelf
	// after runs a function on the machine, after the wait that fits so many failures.
	after func(failures int, do func())

	groups map[groupKey]*group
	// pages has the length of each issue date's digest, as last seen. It only guides the choice.
	pages map[int32]int
	// avoided has the issue dates whose digest has just kept failing.
	avoided map[int32]bool
	arrived uint64
	waiting int
}

// NewDesk returns a desk with no questions. after is to run do when it is time to retry after so many failures.
func NewDesk(authority port.Authority, caller Caller, shelf *Shelf, after func(failures int, do func())) *Desk {
	return &Desk{
		nav: authority, calls: caller, shelf: shelf, after: after,
		groups: map[groupKey]*group{}, pages: map[int32]int{}, avoided: map[int32]bool{},
	}
}

// Waiting counts the requests that no call has been made for yet.
func (d *Desk) Waiting() int { return d.waiting }

// group is the requests that one listing would answer. They are of one class, so that an urgent one never waits for a long listing.
type group struct {
	key groupKey
	// requests has taken ones too, until open drops to 0 and the group is forgotten.
	requests []*Request
	open     int
	// otherCalls counts those that a day's requests have had in place of a reading.
	otherCalls int
	// reading is set while a day's digest is being read.
	reading *reading
}

type groupKey struct {
	topic         Topic
	class         calls.Class
	issueDay      int32
	transactionID string
}

// Ask puts a question. Its Answered is called once, unless it is moot by then.
func (d *Desk) Ask(r *Request) {
	d.arrived++
	d.waiting++
	r.arrived = d.arrived
	if r.Topic == Presence {
		r.day = d.join(r, groupKey{topic: Presence, class: r.Class, issueDay: r.IssueDay})
	}
	if r.TransactionID != "" && (r.Topic == Presence || r.Topic == Original || r.Topic == Progress) {
		r.transaction = d.join(r, groupKey{r.Topic, r.Class, r.IssueDay, r.TransactionID})
	}
	d.enqueue(r)
}

func (d *Desk) enqueue(r *Request) {
	d.calls.Enqueue(r.Class, r.FollowUp, func() calls.Call { return d.build(r) })
}

func (d *Desk) join(r *Request, key groupKey) *group {
	g := d.groups[key]
	if g == nil {
		g = &group{key: key}
		d.groups[key] = g
	}
	if len(g.requests) > 2*g.open+64 {
		g.requests = slices.DeleteFunc(g.requests, func(r *Request) bool { return r.taken })
	}
	g.requests = append(g.requests, r)
	g.open++
	if g.reading != nil {
		g.reading.add(r)
	}
	return g
}

func (d *Desk) take(r *Request) {
	r.taken = true
	d.waiting--
	for _, g := range [...]*group{r.day, r.transaction} {
		if g == nil {
			continue
		}
		if g.open--; g.open == 0 {
			delete(d.groups, g.key)
		}
	}
}

// takeAll takes a group's requests that are still wanted.
func (d *Desk) takeAll(g *group) (taken []*Request) {
	for _, r := range g.requests {
		if r.taken {
			continue
		}
		if d.take(r); !r.Moot() {
			taken = append(taken, r)
		}
	}
	return taken
}

// build returns a call that leads to the request's answer, or nil if it needs none of its own.
func (d *Desk) build(r *Request) calls.Call {
	switch {
	case r.taken:
		return nil
	case r.Moot():
		d.take(r)
		return nil
	case r.Topic == Original:
		return d.originals(r.TransactionID, d.takeAll(r.transaction))
	case r.Topic == Progress:
		return d.progress(r.TransactionID, d.takeAll(r.transaction))
	case r.Topic != Presence:
		d.take(r)
		return d.single(r, r.Question)
	case r.day.reading != nil:
		r.day.reading.parked = append(r.day.reading.parked, r)
		return nil
	}
	perCall := 1
	if r.transaction != nil {
		perCall = r.transaction.open
	}
	if d.worthReading(r.day, perCall) {
		return d.read(r, perCall)
	}
	r.day.otherCalls++
	if perCall > 1 && !d.avoided[r.IssueDay] {
		return d.rowsOf(r.Question, d.takeAll(r.transaction))
	}
	d.take(r)
	return d.single(r, Question{Topic: Copy, Name: r.Name})
}

func (d *Desk) single(r *Request, q Question) calls.Call {
	authority := d.nav.Under(q.Predecessor)
	switch q.Topic {
	case Row, Operation:
		return d.rowsOf(q, []*Request{r})
	case Chain:
		return listed(d, r, func(ctx context.Context, page int) (nav.Page[nav.ChainElement], error) {
			return authority.Chain(ctx, q.Number, page)
		}, func(all []nav.ChainElement, e *nav.Error) { r.answer(Answer{Question: q, Err: e, Chain: all}) })
	case Corrections:
		return listed(d, r, func(ctx context.Context, page int) (nav.Page[nav.Digest], error) {
			return authority.Digest(ctx, nav.DigestQuery{OriginalNumber: q.Number}, page)
		}, func(all []nav.Digest, e *nav.Error) { r.answer(Answer{Question: q, Err: e, Rows: all}) })
	case Transactions:
		return listed(d, r, func(ctx context.Context, page int) (nav.Page[nav.Transaction], error) {
			return authority.Transactions(ctx, q.From, q.To, page)
		}, func(all []nav.Transaction, e *nav.Error) { r.answer(Answer{Question: q, Err: e, Transactions: all}) })
	}
	return func(ctx context.Context) (func(), error) {
		a := Answer{Question: q}
		var err error
		if q.Topic == Existence {
			a.Holding.Found, err = authority.Exists(ctx, q.Number)
		} else {
			err = r.readCopy(ctx, authority, &a)
		}
		a.Err = failure(err)
		return func() { r.answer(a) }, UnlessDenied(q.Predecessor, err)
	}
}

func (r *Request) readCopy(ctx context.Context, authority port.Authority, a *Answer) error {
	stored, err := authority.Invoice(ctx, r.Number)
	switch {
	case err != nil && port.Failure(err).Code == CodeMultipleResults:
		a.Holding = Holding{Found: true, Several: true, Unreadable: "NAV holds the number more than once"}
		return nil
	case err != nil || stored == nil:
		return err
	}
	a.Holding = holdingOfCopy(stored)
	if r.WantsGist {
		a.Holding.Gist = document.GistOf(stored.XML)
	}
	if r.Compare != nil {
		a.Holding.Same, a.Uncompared = r.Compare(ctx, stored.XML)
	}
	return nil
}

func (r *Request) answer(a Answer) {
	if !r.Moot() {
		r.Answered(a)
	}
}

func failure(err error) *nav.Error {
	if err == nil {
		return nil
	}
	return port.Failure(err)
}

// listed returns the first call of a short list, whose other pages follow up.
func listed[T any](d *Desk, r *Request, fetch func(context.Context, int) (nav.Page[T], error), done func([]T, *nav.Error)) calls.Call {
	var all []T
	var page func(number int) calls.Call
	next := func(number int) { d.calls.Enqueue(r.Class, true, func() calls.Call { return page(number) }) }
	page = func(number int) calls.Call {
		return func(ctx context.Context) (func(), error) {
			got, err := fetch(ctx, number)
			return func() {
				switch all = append(all, got.Items...); {
				case err == nil && number < got.Available:
					next(number + 1)
				case err != nil && number > 1 && calls.WorthRepeating(err, 0):
					next(number)
				default:
					done(all, failure(err))
				}
			}, UnlessDenied(r.Predecessor, err)
		}
	}
	return page(1)
}

func digestOf(issueDay int32, transactionID string) nav.DigestQuery {
	day := invoice.DateFromDays(issueDay)
	return nav.DigestQuery{IssuedFrom: day, IssuedTo: day, TransactionID: transactionID}
}

// rowsOf answers the requests from the digest of the question's transaction.
func (d *Desk) rowsOf(q Question, requests []*Request) calls.Call {
	authority := d.nav.Under(q.Predecessor)
	fetch := func(ctx context.Context, page int) (nav.Page[nav.Digest], error) {
		return authority.Digest(ctx, digestOf(q.IssueDay, q.TransactionID), page)
	}
	return listed(d, requests[0], fetch, func(rows []nav.Digest, e *nav.Error) {
		if e != nil && q.Topic == Presence {
			d.avoid(q.IssueDay, e)
			for _, r := range requests {
				d.askAgain(r)
			}
			return
		}
		for _, r := range requests {
			a := Answer{Question: r.Question, Err: e}
			if a.Topic == Presence {
				a.Topic = Row
			}
			if i := slices.IndexFunc(rows, func(row nav.Digest) bool { return row.Number == r.Number }); i >= 0 {
				a.Holding = holdingOfRow(rows[i])
			}
			r.answer(a)
		}
	})
}

// askAgain puts a taken request back. It is a new one to the groups that still list the old.
func (d *Desk) askAgain(r *Request) {
	again := *r
	again.taken, again.day, again.transaction = false, nil, nil
	d.Ask(&again)
}

// avoidAfter is the count of failures whose wait is how long an issue date's digest is avoided: a minute by default.
const avoidAfter = 7

// avoid has an issue date's numbers looked up one by one for a while, so that they do not depend on a digest that fails.
func (d *Desk) avoid(issueDay int32, e *nav.Error) {
	if e.Cause != nav.Throttled && !d.avoided[issueDay] {
		d.avoided[issueDay] = true
		d.after(avoidAfter, func() { delete(d.avoided, issueDay) })
	}
}

// originals answers the requests from what was submitted in a transaction.
func (d *Desk) originals(transactionID string, requests []*Request) calls.Call {
	return func(ctx context.Context) (func(), error) {
		status, err := d.nav.Status(ctx, transactionID, true)
		answers := make([]Answer, len(requests))
		for i, r := range requests {
			a := Answer{Question: r.Question, Err: failure(err)}
			place := slices.IndexFunc(status.Results, func(result nav.Result) bool { return r.isOriginal(result) })
			switch a.Holding.Found = place >= 0; {
			case place < 0:
			case r.Compare != nil:
				a.Holding.Same, a.Uncompared = r.Compare(ctx, status.Results[place].Original)
			default:
				a.XML = status.Results[place].Original
			}
			answers[i] = a
		}
		return func() {
			for i, r := range requests {
				r.answer(answers[i])
			}
		}, err
	}
}

func (d *Desk) progress(transactionID string, requests []*Request) calls.Call {
	return func(ctx context.Context) (func(), error) {
		status, err := d.nav.Status(ctx, transactionID, false)
		return func() {
			for _, r := range requests {
				r.answer(Answer{Question: r.Question, Err: failure(err), Standing: standingOf(status, r.Index)})
			}
		}, err
	}
}

// isOriginal goes by the number where the index is not known.
func (r *Request) isOriginal(result nav.Result) bool {
	return result.Original != nil && (result.Index == r.Index || r.Index == 0 && document.NumberOf(result.Original) == r.Number)
}
