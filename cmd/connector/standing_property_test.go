package main

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/dlq"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/inspect"
	"navstream/internal/commands/operator/report"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

var histories = flag.Int("histories", 4, "how many random histories the commands and pages are held to")

// chronicle is a random history being played.
type chronicle struct {
	*pages
	random *rand.Rand
	// numbers are all that were used, and sent has the records of each.
	numbers []string
	sent    map[string][][]byte
}

func (c *chronicle) pick(among []string) string { return among[c.random.IntN(len(among))] }

// held returns the numbers in the simulator's books.
func (c *chronicle) held() (numbers []string) {
	for _, copy := range c.Simulator.Copies() {
		if copy.Stored {
			numbers = append(numbers, copy.Number)
		}
	}
	slices.Sort(numbers)
	return numbers
}

// next returns a record: a new invoice, a repeat, a clash, a correction or an annulment, or one that fails.
func (c *chronicle) next() []byte {
	e := event{
		Number: fmt.Sprint("N-", c.random.IntN(10)), Price: 1000 * (1 + c.random.IntN(2)), EventID: fmt.Sprint("e", c.random.Uint32()),
		IssueDate: invoicetest.DaysAgo(int32(62 * c.random.IntN(2))), DeliveryDate: daysAgo(int32(62 * c.random.IntN(3))),
	}
	originals := slices.DeleteFunc(c.held(), func(number string) bool { return !strings.HasPrefix(number, "N-") })
	record := e.JSON()
	switch kind := c.random.IntN(10); {
	case kind == 0:
		record = unreadable(e)
	case kind == 1:
		c.script(navsim.Fault{Kind: navsim.Refuse, Number: e.Number, Code: "INVALID_VAT_DATA"})
	case kind == 2 && len(c.sent[e.Number]) > 0:
		record = c.sent[e.Number][c.random.IntN(len(c.sent[e.Number]))]
	case kind <= 4 && len(c.held()) > 0:
		e = event{Number: c.pick(c.held()), Operation: "ANNUL", EventID: e.EventID}
		record = e.JSON()
	case kind == 5 && len(originals) > 0:
		e.Number, e.Operation, e.IssueDate, e.Original = fmt.Sprint("M-", len(c.numbers)), "MODIFY", invoicetest.Today, c.pick(originals)
		if other := c.pick(originals); other != e.Original && c.random.IntN(2) == 0 {
			e.AlsoOriginal, e.DeliveryDate = other, ""
		}
		record = e.JSON()
	}
	if c.sent[e.Number] = append(c.sent[e.Number], record); len(c.sent[e.Number]) == 1 {
		c.numbers = append(c.numbers, e.Number)
	}
	return record
}

// settle waits until nothing is in progress, while a person decides on the annulments.
func (c *chronicle) settle() {
	var open []report.Item
	defer func() {
		if len(open) > 0 {
			c.t.Logf("still open: %+v", open)
		}
	}()
	kafkatest.Eventually(c.t, "all has ended", func() bool {
		_, err := c.Simulator.DecideAll([]navsim.Decision{navsim.Approve, navsim.Approve, navsim.Reject}[c.random.IntN(3)])
		r := reportOf[report.Report](c.desk, 0, reportYear)
		open = slices.Concat(r.Open.Items, r.Unread.Items)
		for _, item := range open {
			// A correction whose original was annulled waits for a new one, which this history may never send.
			if original, waits := strings.CutPrefix(item.Detail, "waiting for "); waits && !slices.Contains(c.held(), original) {
				c.try("abandon " + item.Number + " --taxpayer " + item.Taxpayer)
			}
		}
		return err == nil && len(open) == 0
	})
}

func (c *chronicle) play() {
	open := c.letters("--open")
	switch kind := c.random.IntN(10); {
	case kind == 0 && len(open) > 0:
		c.try(fmt.Sprint("dlq redrive ", open[c.random.IntN(len(open))].ID))
	case kind == 1 && len(open) > 0:
		c.run(0, fmt.Sprint("dlq dismiss ", open[c.random.IntN(len(open))].ID))
	case kind == 2:
		c.run(0, fmt.Sprint("replay --partition ", c.random.IntN(3)))
	default:
		c.Send(c.next())
	}
	c.settle()
}

// check holds every answer to the stories, and those to the simulator's books and the input.
func (c *chronicle) check() {
	records, held, states := map[operator.Place]inspect.Record{}, []string(nil), map[standing.State]int{}
	for _, number := range c.numbers {
		s := c.story(number)
		for _, r := range s.Records {
			// A correction that fell with an original in another partition has a letter that names no input record.
			if r.Source.Offset < 0 {
				r.Source.Topic = number
			}
			if _, twice := records[r.Source]; twice || r.Standing == standing.NoOutcome {
				c.t.Errorf("%s has a second standing, or none: %+v", r.Source, r)
			}
			records[r.Source] = r
			states[r.Standing]++
		}
		if s.NAV.Held {
			held = append(held, number)
		}
		if slices.Contains([]string{"missing_at_nav", "only_at_nav", "differs"}, s.Verdict) {
			c.t.Errorf("%s: %s\n%+v", number, s.Summary, s.Events)
		}
		heading := c.headings("/invoices?q=" + url.QueryEscape(number))
		if !strings.HasSuffix(heading, s.Summary) || strings.HasPrefix(heading, "good") && (!s.NAV.Held || s.Open) {
			c.t.Errorf("%s is headed %q, and inspect says %q", number, heading, s.Summary)
		}
	}
	slices.Sort(held)
	c.want("what NAV holds", held, fmt.Sprint(c.held()))
	known := slices.DeleteFunc(slices.Collect(maps.Keys(records)), func(p operator.Place) bool { return p.Offset < 0 })
	c.want("the records with a standing", len(known), fmt.Sprint(len(c.Read(c.Config.Topics.Input[0]))))
	c.want("the records that stand as reported", states[standing.Reported], fmt.Sprint(len(held)))

	var failed, listed, letters []string
	for r := range maps.Values(records) {
		if r.Letter != "" {
			failed = append(failed, r.Letter)
		}
	}
	for _, l := range c.letters("--open") {
		letters = append(letters, fmt.Sprint(l.ID))
	}
	invoices := 0
	for _, month := range []string{monthOf(0), monthOf(62)} {
		r := reportOf[report.Report](c.desk, 0, "report --from "+month+" --to "+month)
		for _, item := range r.NotReported.Items {
			listed = append(listed, item.Letter)
		}
		invoices, states[standing.Unread] = invoices+r.Taxpayers[0].Invoices, states[standing.Unread]-r.Unread.Count
		c.heads("/report?month="+month, r.Summary)
		if c.Config.Topics.Reported != "" && !r.Complete {
			c.t.Errorf("%s is incomplete: %q", month, r.Notes)
		}
	}
	sorted := func(ids []string) string { return fmt.Sprint(slices.Sorted(slices.Values(ids))) }
	c.want("the open letters", sorted(letters), sorted(failed))
	c.want("those of the months", sorted(listed), sorted(failed))
	c.want("the months' documents", invoices, fmt.Sprint(len(held)))
	c.want("the unread records that no month lists", states[standing.Unread], "0")
	exported := 0
	for _, match := range regexp.MustCompile(`letters_open\{.*\} (\d+)`).FindAllStringSubmatch(c.source("/metrics"), -1) {
		count, _ := strconv.Atoi(match[1])
		exported += count
	}
	c.want("the metrics", exported, fmt.Sprint(len(failed)))
	c.want("status", reportOf[struct{ DeadLetters dlq.Listing }](c.desk, 0, "status --offline").DeadLetters.Open, fmt.Sprint(len(failed)))
	c.shows("/", fmt.Sprint("Open dead letters ", len(failed)))
	if c.Config.Topics.Reported != "" {
		c.wantTopicEqualsNAV("by issue", "")
		c.wantTopicEqualsNAV("by delivery", " --by delivery")
	}
	differences, totals := c.reconciled(0, reconcileYear)
	c.want("reconciled", fmt.Sprint(differences, totals.Agree+totals.Unfinished), fmt.Sprint("[] ", len(held)))
}

func TestTheCommandsAndPagesAgreeWithEachOtherAndWithNAVsBooks(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*histories) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			d := newDesk(t, navsim.Config{}, func(c *config.Config) {
				if seed%4 == 3 {
					c.Topics.Reported, c.Topics.Archive = "", ""
				}
			})
			connector := d.Start()
			c := &chronicle{pages: d.console(), random: rand.New(rand.NewPCG(seed, 0)), sent: map[string][][]byte{}}
			for step := range 40 {
				if c.play(); step%20 == 19 {
					c.check()
				}
			}
			connector.Stop()
			c.Send(c.next(), c.next())
			c.check()

			// The index that grew with the history answers as a new one does, and as none.
			lines, file := append(slices.Clone(questions[:3]), "inspect --offline --json "+cmp.Or(c.numbers...), reconcileYear), d.configFile()
			grown := d.answers(os.Getenv(index.DirVariable), file, lines...)
			d.wantSame("with a new index", d.answers(t.TempDir(), file, lines...), grown)
			d.wantSame("with none", d.answers(noFolder, file, lines...), grown)
		})
	}
}
