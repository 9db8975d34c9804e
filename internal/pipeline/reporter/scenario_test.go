package reporter

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav/invoice"
)

// TestScenarios runs the scripts in testdata. README.md there has their language.
func TestScenarios(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatal("no scripts", err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			synctest.Test(t, func(t *testing.T) { runScript(t, file, string(text)) })
		})
	}
}

// script is a scenario under way: one instance with three partitions, at the default settings.
type script struct {
	*model
	docs *documents
	// records has what was sent, by label.
	records map[string]scriptRecord
	// lastOrder is the operator's latest, in its partition.
	lastOrder    journal.Order
	lastOrderLog *modelLog
}

type scriptRecord struct {
	id    recordID
	event invoicetest.Event
	*journal.Invoice
}

func runScript(t *testing.T, file, text string) {
	s := &script{model: newModel(1, 3), docs: newDocuments(t), records: map[string]scriptRecord{}}
	s.restart(1, modelTaxpayers)
	for number, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		if err := s.run(words[0], words[1:]); err != nil || len(s.violations) > 0 {
			t.Fatalf("%s:%d: %s: %v %v\n%s", file, number+1, strings.TrimSpace(line), err, s.violations, s.describe())
		}
	}
}

func (s *script) run(command string, args []string) error {
	switch command {
	case "create", "modify", "annul":
		return s.send(command, args)
	case "redeliver":
		s.deliver(args[0]+"-again", s.records[args[0]].event, s.records[args[0]].Source.Partition, false)
	case "replay":
		r := s.records[args[0]]
		q := s.docs.of(r.event)
		s.records[args[0]+"-again"] = scriptRecord{s.replay(q, r.Source), r.event, q.Invoice}
	case "backlog":
		s.input.partitions[number(args[0])].lag = duration(args[1])
	case "wait":
		s.runFor(duration(args[0]))
	case "restart":
		return s.restartWith(args)
	case "clock":
		s.instances[0].clockError += duration(args[0])
		s.step(s.instances[0])
	case "commit-fails-with-attempt":
		s.failCommit = s.failsOnAttempt
	case "nav":
		return s.changeNAV(args)
	case "pause", "resume":
		s.order(journal.Order{Action: journal.Action(command), Taxpayer: modelTaxpayers[0]}, s.logs...)
	case "abandon", "resend":
		log, entry := s.unfinished(args[0])
		s.lastOrder, s.lastOrderLog = s.orderOn(journal.Action(command), log, entry), log
	case "expect":
		return s.expect(args[0], args[1:])
	default:
		return fmt.Errorf("unknown command")
	}
	return nil
}

func number(text string) int {
	n, err := strconv.Atoi(text)
	if err != nil {
		panic(err)
	}
	return n
}

func duration(text string) time.Duration {
	d, err := time.ParseDuration(text)
	if err != nil {
		panic(err)
	}
	return d
}

// expand turns A1..3 into A1, A2 and A3.
func expand(label string) (labels []string) {
	first, last, isRange := strings.Cut(label, "..")
	if !isRange {
		return []string{label}
	}
	prefix := strings.TrimRight(first, "0123456789")
	for n := number(first[len(prefix):]); n <= number(last); n++ {
		labels = append(labels, fmt.Sprint(prefix, n))
	}
	return labels
}

func (s *script) send(command string, args []string) error {
	options := map[string]string{}
	for _, arg := range args[1:] {
		key, value, _ := strings.Cut(arg, "=")
		if !slices.Contains([]string{"as", "of", "and", "price", "id", "delivered", "partition", "taxpayer", "rounded", "at-once"}, key) {
			return fmt.Errorf("unknown option %s", key)
		}
		options[key] = cmp.Or(value, "yes")
	}
	for _, n := range expand(args[0]) {
		event := invoicetest.Event{
			Number: n, Operation: strings.ToUpper(command), Original: options["of"], AlsoOriginal: options["and"],
			EventID: options["id"], DeliveryDate: options["delivered"],
			Price: number(cmp.Or(options["price"], "0")), Supplier: number(cmp.Or(options["taxpayer"], "1")) - 1,
		}
		if options["at-once"] == "" {
			s.runFor(time.Millisecond)
		}
		s.deliver(cmp.Or(options["as"], n), event, number(cmp.Or(options["partition"], "0")), options["rounded"] != "")
	}
	return nil
}

func (s *script) deliver(label string, event invoicetest.Event, partition int, rounded bool) {
	q := s.docs.of(event)
	if rounded {
		// The same input gives other amounts, as after a change of the rounding.
		other := event
		other.Price = 1001
		input := q.Invoice.Input
		q = s.docs.of(other)
		q.Invoice.Input = input
	}
	s.records[label] = scriptRecord{s.produce(q, partition), event, q.Invoice}
}

func (s *script) restartWith(args []string) error {
	taxpayers := modelTaxpayers
	for _, arg := range args {
		switch key, value, _ := strings.Cut(arg, "="); key {
		case "without-taxpayer":
			taxpayers = modelTaxpayers[1:]
		case "with-reported":
			s.cfg.Topics.Reported = "reported"
		case "login":
			s.nav.login = value
		case "max_open":
			s.cfg.Reporter.MaxOpen = number(value)
		case "ledger":
			s.cfg.Ledger.MaxEntries = number(value)
		default:
			return fmt.Errorf("unknown setting %s", key)
		}
	}
	s.restart(1, taxpayers)
	return nil
}

func (s *script) failsOnAttempt(c *port.Change) bool {
	attempted := slices.ContainsFunc(c.Writes, func(w journal.Write) bool {
		e, _ := journal.EntryIn(w)
		return e != nil && e.State == journal.Sending
	})
	if attempted {
		s.failCommit = nil
	}
	return attempted
}

func (s *script) changeNAV(args []string) error {
	n, taxpayer := s.nav, modelTaxpayers[0]
	switch args[0] {
	case "down":
		n.down = true
	case "fails-every-request":
		n.requestsFail = errNoAnswer
	case "refuses-every-request":
		n.requestsFail = errInvalidRequest
	case "gives-no-results":
		n.silent = true
	case "gives-no-results-of":
		n.silentOn = args[1]
	case "withholds-originals":
		n.withholds = true
	case "recovers":
		n.down, n.requestsFail = false, nil
		n.silent, n.withholds, n.silentOn = false, false, ""
		n.largestRequest = 0
		clear(n.calls)
		n.unstick()
	case "reserializes":
		n.reserializes = true
	case "limits":
		n.callsPerSecond = number(args[1])
	case "loses-request":
		n.next = append(n.next, lostRequest)
	case "loses-answer":
		n.next = append(n.next, lostAnswer)
	case "lists-unreadable":
		n.file(taxpayer, args[1], false, nil)
	case "awaits-approval":
		n.unattended = true
	case "approves":
		for _, tx := range n.transactions {
			if tx.verification == "VERIFICATION_PENDING" {
				n.approve(tx)
			}
		}
	case "annuls-on-portal":
		n.annul(taxpayer, args[1], true)
	default:
		return fmt.Errorf("unknown change")
	}
	return nil
}

func (s *script) expect(subject string, want []string) error {
	compare := func(got ...string) error {
		if !slices.Equal(got, want) {
			return fmt.Errorf("got %s", strings.Join(got, " "))
		}
		return nil
	}
	switch subject {
	case "nav-holds":
		return compare(s.holdings()...)
	case "voided":
		var numbers []string
		for _, n := range s.notices {
			if n.OnlyLetter {
				numbers = append(numbers, n.Invoice.Number)
			}
		}
		return compare(numbers...)
	case "reported-is-what-nav-holds":
		s.auditReported()
		return nil
	case "calls":
		return atMost(s.nav.calls[want[0]], want[1])
	case "largest-request":
		return compare(fmt.Sprint(s.nav.largestRequest))
	case "paused":
		return compare(cmp.Or(s.instances[0].paused[modelTaxpayers[0]], "no"))
	case "order":
		snapshot, _ := s.lastOrderLog.snapshot()
		receipt, answered := snapshot.Orders.Receipt(s.lastOrder)
		if outcome := cmp.Or(receipt.Refusal, "carried out"); !answered || !strings.Contains(outcome, strings.Join(want, " ")) {
			return fmt.Errorf("answered: %v, %s", answered, outcome)
		}
		return nil
	}
	for _, label := range expand(subject) {
		if _, sent := s.records[label]; !sent {
			return fmt.Errorf("no record is labelled %s", label)
		}
		if err := compare(s.standing(s.records[label].id)...); err != nil {
			return fmt.Errorf("%s: %w", label, err)
		}
	}
	return nil
}

// atMost compares with a number, or with a bound such as <=9.
func atMost(got int, want string) error {
	if bound, isBound := strings.CutPrefix(want, "<="); got > number(bound) || !isBound && got != number(bound) {
		return fmt.Errorf("got %d", got)
	}
	return nil
}

// standing returns a record's final status with the code of a failure or of each warning, or else its stored phase and last status.
func (s *script) standing(id recordID) []string {
	if n := s.finals[id]; n != nil && results.Failed(n.Status) {
		return []string{n.Status, n.Messages[0].Code}
	} else if n != nil {
		status := []string{n.Status}
		for _, finding := range n.Invoice.Findings {
			if finding.Severity == invoice.Warn {
				status = append(status, finding.Code)
			}
		}
		return status
	}
	for _, log := range s.logs {
		snapshot, _ := log.snapshot()
		entries, _ := snapshot.Entries()
		for _, e := range entries {
			if idOf(e.Invoice) == id {
				return strings.Fields(e.Phase + " " + e.Status)
			}
		}
	}
	return []string{"unread"}
}

func (s *script) holdings() (held []string) {
	for _, tx := range s.nav.transactions {
		for _, c := range validOf(tx.copies) {
			held = append(held, strings.TrimSuffix(fmt.Sprint(c.number, "@", c.price), "@1000"))
		}
	}
	if len(held) == 0 {
		return []string{"nothing"}
	}
	slices.Sort(held)
	return held
}
