package books

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"

	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
)

// counter is a NAV with one issue date, and a scheduler that makes the calls in order.
type counter struct {
	port.Authority
	desk *Desk
	rows []nav.Digest
	// beforePage, unless nil, runs before each page of the day's digest, which fails with its error.
	beforePage func(page int) error

	// class is that of the questions.
	class      calls.Class
	due, later []func()
	calls      map[string]int
	// found has each number's answers.
	found map[string][]bool
}

// newCounter has NAV hold the numbers from 0 on, in transactions of that size.
func newCounter(held, perTransaction int) *counter {
	c := &counter{class: calls.BulkLookups, calls: map[string]int{}, found: map[string][]bool{}}
	for i := range held {
		c.rows = append(c.rows, nav.Digest{Number: fmt.Sprint(i), TransactionID: fmt.Sprint("T", i/perTransaction), Index: 1 + i%perTransaction})
	}
	c.desk = NewDesk(c, c, NewShelf("12345676", func([]byte) int { return 0 }), func(_ int, do func()) { c.later = append(c.later, do) })
	return c
}

func (c *counter) Under(string) port.Authority { return c }

func (c *counter) Digest(_ context.Context, q nav.DigestQuery, page int) (nav.Page[nav.Digest], error) {
	kind, rows := "day", c.rows
	if q.TransactionID != "" {
		kind, rows = "transaction", slices.DeleteFunc(slices.Clone(rows), func(row nav.Digest) bool { return row.TransactionID != q.TransactionID })
	}
	c.calls[kind]++
	if kind == "day" && c.beforePage != nil {
		if err := c.beforePage(page); err != nil {
			return nav.Page[nav.Digest]{}, err
		}
		rows = c.rows
	}
	return nav.Page[nav.Digest]{Items: rows[min(100*(page-1), len(rows)):min(100*page, len(rows))], Current: page, Available: (len(rows) + 99) / 100}, nil
}

func (c *counter) Invoice(_ context.Context, number string) (*nav.StoredInvoice, error) {
	c.calls["copy"]++
	if slices.ContainsFunc(c.rows, func(row nav.Digest) bool { return row.Number == number }) {
		return &nav.StoredInvoice{}, nil
	}
	return nil, nil
}

func (c *counter) Status(_ context.Context, id string, _ bool) (status nav.TransactionStatus, _ error) {
	c.calls["originals"]++
	for _, row := range c.rows {
		if row.TransactionID == id {
			status.Results = append(status.Results, nav.Result{Index: row.Index, Original: []byte(row.Number)})
		}
	}
	return status, nil
}

func (c *counter) Enqueue(_ calls.Class, _ bool, build func() calls.Call) {
	c.due = append(c.due, func() {
		if call := build(); call != nil {
			then, _ := call(context.Background())
			then()
		}
	})
}

// ask asks whether NAV holds every step'th number of a range, naming the transaction if that is recorded.
func (c *counter) ask(from, to, step int, recorded bool) {
	for i := from; i < to; i += step {
		q := Question{Topic: Presence, Name: Name{Number: fmt.Sprint(i)}, IssueDay: 1}
		if recorded {
			q.TransactionID = c.rows[i].TransactionID
		}
		c.desk.Ask(&Request{Question: q, Class: c.class, Moot: func() bool { return false }, Answered: func(a Answer) {
			c.found[q.Number] = append(c.found[q.Number], a.Err == nil && a.Holding.Found)
		}})
	}
}

// run lets time pass only when no call is due.
func (c *counter) run() {
	for len(c.due)+len(c.later) > 0 {
		if len(c.due) == 0 {
			c.due, c.later = c.later, nil
		}
		next := c.due[0]
		c.due = c.due[1:]
		next()
	}
}

func (c *counter) want(t *testing.T, answers int, calls map[string]int) {
	t.Helper()
	c.run()
	for number, found := range c.found {
		held := slices.ContainsFunc(c.rows, func(row nav.Digest) bool { return row.Number == number })
		if !slices.Equal(found, []bool{held}) {
			t.Fatalf("%s got the answers %v, and NAV holds it: %t", number, found, held)
		}
	}
	if len(c.found) != answers || calls != nil && !maps.Equal(c.calls, calls) || c.desk.Waiting()+len(c.desk.groups) > 0 {
		t.Errorf("%d answers took the calls %v, and %d requests in %d groups are left", len(c.found), c.calls, c.desk.Waiting(), len(c.desk.groups))
	}
}

func TestTheDeskChoosesTheWayWithFewerCalls(t *testing.T) {
	for name, test := range map[string]struct {
		from, to, step int
		recorded       bool
		want           map[string]int
	}{
		"one number":                   {0, 1, 1, false, map[string]int{"copy": 1}},
		"a whole day, and more":        {0, 6000, 1, false, map[string]int{"day": 53, "copy": 4}},
		"a few of a long day":          {1000, 6000, 500, false, map[string]int{"day": 1, "copy": 10}},
		"the first pages have them":    {0, 300, 1, false, map[string]int{"day": 9, "copy": 4}},
		"those of two transactions":    {1000, 1200, 1, true, map[string]int{"transaction": 2}},
		"one of each of many requests": {0, 5000, 250, true, map[string]int{"day": 1, "copy": 19}},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCounter(5000, 100)
			c.ask(test.from, test.to, test.step, test.recorded)
			c.want(t, (test.to-test.from+test.step-1)/test.step, test.want)
		})
	}
}

// A process may not live to the end of a long reading, which would then have answered nothing.
func TestSomeQuestionsAreAnsweredBeforeALongDigestIsRead(t *testing.T) {
	const asked = 2000
	for _, test := range []struct {
		class               calls.Class
		pages, first, calls int
	}{{calls.Confirmations, 300, 250, 600}, {calls.Confirmations, 50, 30, 100}, {calls.BulkLookups, 300, 25, 335}} {
		c := newCounter(100*test.pages, 100)
		c.class = test.class
		c.beforePage = func(page int) error {
			if page == 2 && len(c.found) < test.first {
				t.Errorf("%+v: the calls %v have given %d answers", test, c.calls, len(c.found))
			}
			return nil
		}
		c.ask(100*test.pages, 100*test.pages+asked, 1, false)
		c.want(t, asked, nil)
		if c.calls["day"]+c.calls["copy"] > test.calls {
			t.Errorf("%+v: they took the calls %v", test, c.calls)
		}
	}
}

func TestARowThatSlipsBetweenPagesIsNotTakenForAbsent(t *testing.T) {
	// With 1001 rows the annulment changes the page count, and with 1050 it does not. A new row hides that the digest has shrunk.
	for _, test := range []struct{ held, added int }{{1001, 0}, {1050, 0}, {1050, 1}} {
		for annulledBeforeCall := range 14 {
			c := newCounter(test.held, 100)
			c.beforePage = func(int) error {
				if c.calls["day"] == 1+annulledBeforeCall {
					c.rows = append(c.rows[1:], make([]nav.Digest, test.added)...)
				}
				return nil
			}
			c.ask(1, 1100, 1, false)
			c.want(t, 1099, nil)
		}
	}
}

func TestAnAnswerComesFromPagesReadAfterItsQuestion(t *testing.T) {
	c := newCounter(1000, 100)
	c.beforePage = func(page int) error {
		if page == 5 && c.rows[0].Number == "0" {
			// The first is annulled and another takes its place, both behind the reading.
			c.rows[0].Number = "1000"
			c.ask(0, 1001, 1000, false)
		}
		return nil
	}
	c.ask(1, 1000, 1, false)
	c.want(t, 1001, nil)
}

func TestNumbersDoNotDependOnADigestThatFails(t *testing.T) {
	c := newCounter(1000, 100)
	c.beforePage = func(int) error { return down.Err }
	c.ask(900, 1100, 1, false)
	c.want(t, 200, map[string]int{"day": failuresOfAPage, "copy": 200})
}

func TestATransactionsOriginalsAreComparedInOneCall(t *testing.T) {
	c, same := newCounter(200, 100), 0
	for _, row := range c.rows {
		c.desk.Ask(&Request{
			Question: Question{Topic: Original, Name: Name{Number: row.Number}, TransactionID: row.TransactionID, Index: row.Index},
			Moot:     func() bool { return row.Number == "7" },
			Compare:  func(_ context.Context, xml []byte) (bool, error) { return string(xml) == row.Number, nil },
			Answered: func(a Answer) {
				if a.Holding.Same {
					same++
				}
			},
		})
	}
	if c.want(t, 0, map[string]int{"originals": 2}); same != 199 {
		t.Errorf("%d are the same", same)
	}
}
