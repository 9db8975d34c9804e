package books

import (
	"context"
	"slices"
	"strings"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/nav"
)

// stage is a part of a survey. Each needs the one before: a transaction that is listed first has its rows in the digest by then.
type stage uint8

const (
	listingTransactions stage = iota
	digesting
	attributing
	inspecting
	stageCount
)

// task is one call of a survey.
type task struct {
	stage stage
	// from and to are the days of a list, and from that of a digest.
	from, to int32
	page     int
	// pass is shared by the pages of one reading of a list.
	pass        *pass
	transaction nav.Transaction
	// shown has the indexes of the transaction whose originals NAV has given.
	shown map[int]bool
	// failures counts all, and refusals those in which NAV answered.
	failures, refusals int
}

type pass struct {
	pages         int
	seen          map[string]bool
	second, shaky bool
}

// tasks is the calls that a survey still needs. They outlast the desk that makes them, so a rebalance loses no work.
type tasks struct {
	desk    *Desk
	waiting [stageCount][]*task
	// underWay includes those that wait to be tried again.
	underWay []*task
	// unplanned says that the inspections are still to be chosen.
	unplanned bool
}

func (ts *tasks) add(t *task) {
	ts.waiting[t.stage] = append(ts.waiting[t.stage], t)
	ts.unplanned = ts.unplanned || t.stage != inspecting
}

// Left counts the calls that are known to be needed.
func (ts *tasks) Left() int {
	left := len(ts.underWay)
	for _, waiting := range ts.waiting {
		left += len(waiting)
	}
	return left
}

// surveyCallsAtOnce hides NAV's latency.
const surveyCallsAtOnce = 8

// Conduct makes the calls that a survey still needs. It is to be called again after Cover.
func (d *Desk) Conduct(s *Survey) {
	if s.desk != d {
		for _, t := range s.underWay {
			s.add(t)
		}
		s.desk, s.underWay = d, nil
	}
	for at := range stageCount {
		if at == inspecting && s.unplanned {
			s.unplanned = false
			if s.plan(); s.unplanned {
				d.Conduct(s)
				return
			}
		}
		for len(s.waiting[at]) > 0 && len(s.underWay) < surveyCallsAtOnce {
			t := s.waiting[at][0]
			s.waiting[at], s.underWay = s.waiting[at][1:], append(s.underWay, t)
			d.start(s, t)
		}
		if len(s.waiting[at]) > 0 || slices.ContainsFunc(s.underWay, func(t *task) bool { return t.stage == at }) {
			return
		}
	}
}

func (d *Desk) start(s *Survey, t *task) {
	call := [...]func(context.Context, *Survey, *task) (func() bool, error){d.listPage, d.digestPage, d.attribute, d.inspect}[t.stage]
	d.calls.Enqueue(calls.Streak(t.failures).Class(calls.RetriedLookups, calls.BulkLookups), true, func() calls.Call {
		return func(ctx context.Context) (func(), error) {
			take, err := call(ctx, s, t)
			return func() {
				if s.desk != d {
					return
				}
				if err == nil && take() {
					s.Calls, s.Trouble = s.Calls+1, ""
				} else if !d.givesUp(s, t, failure(err)) {
					d.after(max(t.failures, 1), func() { d.start(s, t) })
					return
				}
				s.underWay = slices.DeleteFunc(s.underWay, func(other *task) bool { return other == t })
				d.Conduct(s)
			}, err
		}
	})
}

// The failures after which a call is done without. At the default poll interval 4 take 7 s, 6 half a minute and 14 half an hour.
const (
	triesOfAnOptionalCall = 4
	triesOfOurTransaction = 6
	triesOfANeededCall    = 14
)

// givesUp counts a failure, and tells whether the survey goes on without the call. e is nil if the answer was incomplete.
func (d *Desk) givesUp(s *Survey, t *task, e *nav.Error) bool {
	s.Trouble = "NAV does not show what transaction " + t.transaction.ID + " holds"
	if e != nil {
		s.Trouble = e.Error()
		if e.Cause == nav.Throttled {
			return false
		}
	}
	t.failures++
	if e == nil || e.Cause == nav.BadContent {
		t.refusals++
	}
	tx, triedEnough := t.transaction, t.refusals >= triesOfAnOptionalCall || t.failures >= triesOfANeededCall
	switch {
	case s.OnlyAnnulments:
		// A first start goes by the digest's word.
		return triedEnough
	case t.stage == attributing:
		// One answer can be empty by mistake.
		if triedEnough && e == nil {
			s.own[tx.ID] = false
		}
		return triedEnough
	case t.stage == listingTransactions:
		// Nothing else shows what NAV is still processing.
		return false
	case t.stage == digesting:
		if !triedEnough {
			return false
		}
		s.listings[t.from] = nil
		s.waiting[digesting] = slices.DeleteFunc(s.waiting[digesting], func(other *task) bool { return other.from == t.from })
		return true
	case tx.User != "" && !strings.EqualFold(tx.User, d.nav.Login()):
		if tx.Annulment && ByProgram(tx.Source) {
			// It may be ours, from before a change of the technical user.
			break
		}
		return t.refusals >= 2 || t.failures >= triesOfAnOptionalCall
	case tx.Status == nav.StatusReceived || tx.Status == nav.StatusProcessing:
		if t.refusals >= triesOfANeededCall {
			s.Undecided = tx.ID
		}
		return t.refusals >= triesOfANeededCall
	}
	switch {
	case t.refusals >= triesOfOurTransaction:
		if !s.HidesAnnulments {
			s.Gap, s.HidesAnnulments = "NAV does not show what transaction "+tx.ID+" holds", tx.Annulment
		}
	case t.failures >= triesOfANeededCall:
		s.Undecided = tx.ID
	default:
		return false
	}
	return true
}

// listPage reads a list page by page, and once more if it was not steady.
func (d *Desk) listPage(ctx context.Context, s *Survey, t *task) (func() bool, error) {
	page, err := d.nav.Transactions(ctx, journal.StartOf(t.from), journal.StartOf(t.to), t.page)
	return func() bool {
		if now, known := d.nav.Now(); known && s.listedAt.IsZero() {
			s.listedAt = now.Add(-2 * time.Second)
		}
		if t.pass == nil {
			t.pass = &pass{}
		}
		p := t.pass
		if t.page == 1 {
			p.pages, p.seen, p.shaky = page.Available, map[string]bool{}, false
		}
		for _, tx := range page.Items {
			p.shaky = p.shaky || p.seen[tx.ID]
			if p.seen[tx.ID] = true; s.transactions[tx.ID] == nil && (tx.Annulment || !s.OnlyAnnulments) {
				s.transactions[tx.ID] = &surveyed{Transaction: tx}
			}
		}
		next := task{stage: listingTransactions, from: t.from, to: t.to, page: t.page + 1, pass: p}
		switch {
		case t.page < page.Available:
			s.add(&next)
		case (p.shaky || page.Available != p.pages) && !p.second && !s.OnlyAnnulments:
			next.page, p.second = 1, true
			s.add(&next)
		}
		return true
	}, err
}

// digestPage needs no second pass: a row that slips between two pages leaves its transaction unexplained.
func (d *Desk) digestPage(ctx context.Context, s *Survey, t *task) (func() bool, error) {
	page, err := d.nav.Digest(ctx, digestOf(t.from, ""), t.page)
	return func() bool {
		l := s.listings[t.from]
		if l == nil {
			return true
		}
		for _, row := range page.Items {
			l.add(row)
		}
		for l.pages = max(l.pages, 1); l.pages < page.Available; {
			l.pages++
			s.add(&task{stage: digesting, from: t.from, page: l.pages})
		}
		return true
	}, err
}

// attribute takes a transaction for another taxpayer's if NAV keeps answering without its results.
func (d *Desk) attribute(ctx context.Context, _ *Survey, t *task) (func() bool, error) {
	status, err := d.nav.Status(ctx, t.transaction.ID, false)
	return func() bool { return len(status.Results) > 0 }, err
}

func (d *Desk) inspect(ctx context.Context, s *Survey, t *task) (func() bool, error) {
	tx := t.transaction
	status, err := d.nav.Status(ctx, tx.ID, true)
	numbers, sendings := map[int]string{}, map[int]Sending{}
	for _, result := range status.Results {
		if result.Original == nil || numbers[result.Index] != "" {
			continue
		}
		seen := document.FingerprintOf(result.Original)
		numbers[result.Index] = seen.Number
		sendings[result.Index] = Sending{
			TransactionID: tx.ID, Received: tx.Received, Annulment: tx.Annulment, ByProgram: ByProgram(tx.Source),
			Supplier: seen.Supplier, Chain: seen.Chain, Value: seen.Value, Gist: document.GistOf(result.Original), Standing: standingOf(status, result.Index),
		}
	}
	return func() bool {
		if t.shown == nil {
			t.shown = map[int]bool{}
		}
		// NAV may leave other originals out each time.
		for index, sending := range sendings {
			if !t.shown[index] {
				t.shown[index] = true
				s.noteSending(numbers[index], sending)
			}
		}
		return len(t.shown) >= max(tx.Items, 1)
	}, err
}

// standingOf merges the parts of a batch modification: one abort voids it, and it is done when all of them are.
func standingOf(status nav.TransactionStatus, index int) Standing {
	s := Standing{Verification: status.AnnulmentStatus}
	for _, part := range status.Results {
		if part.Index == index && (s.Result.Status == "" || s.Result.Status == nav.StatusDone || part.Status == nav.StatusAborted) {
			s.Result = part
		}
	}
	s.Result.Original = nil
	return s
}
