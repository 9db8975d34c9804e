package main

import (
	"fmt"
	"html"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"navstream/internal/commands/operator/status"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

type event = invoicetest.Event

func TestAStoryKeepsItsAnnulmentHoweverLongAgoThatWas(t *testing.T) {
	d := newDesk(t, navsim.Config{SkipRules: true})
	d.Start()
	d.ends(event{Number: "A", EventID: "first"}.JSON())
	d.decides(navsim.Approve, annulmentOf("A"))
	d.ends(numberedEvents(6000)...)
	d.ends(event{Number: "A", EventID: "second", Price: 7}.JSON())

	var records []string
	for _, r := range d.story("A").Records {
		records = append(records, fmt.Sprint(r.Operation, " ", r.Standing))
	}
	d.want("the records", records, "[CREATE annulled ANNUL carried_out CREATE reported]")
	p := d.console()
	p.heads("/invoices?q=A", "good:", "An earlier report of the number was annulled")
	p.heads("/invoices?q=first", "neutral:", "This record was reported, and that report has been annulled")
	if page := wordsOf(p.source("/invoices?q=first")); strings.Contains(page, "14 HUF") {
		t.Errorf("the first record has the second's amounts: %s", page)
	}
	p.shows("/invoices?q=second", "14 HUF net")
}

func TestWhatIsMendedLeavesTheLists(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	connector := d.Start()
	nameless := func(id string) []byte {
		return edited(event{Number: "X", EventID: id}.JSON(), `"invoiceNumber":"X",`, "")
	}
	d.ends(plainEvent("CLASH"), plainEvent("OTHER"), plainEvent("KEPT"),
		edited(event{Number: "TYPO", EventID: "typo"}.JSON(), "12345676-2-42", "11111111-2-42"), nameless("nameless"), nameless("same"),
		// Two taxpayers can count their invoices and their events alike.
		unreadable(event{Number: "1", EventID: "1"}))
	d.ends(event{Number: "CLASH", Price: 5}.JSON(), event{Number: "OTHER", Price: 5}.JSON())
	d.decides(navsim.Reject, annulmentOf("KEPT"))
	d.want("at first", d.lists(monthOf(0), ""), "needs_person not-reported: TYPO   1 CLASH KEPT OTHER")

	d.decides(navsim.Approve, annulmentOf("CLASH"), annulmentOf("OTHER"), annulmentOf("KEPT"))
	d.ends(event{Number: "CLASH", Price: 5}.JSON(), event{Number: "OTHER", Price: 6}.JSON(), event{Number: "KEPT", Price: 5}.JSON(),
		event{Number: "TYPO", EventID: "typo"}.JSON(), event{Number: "NAMED", EventID: "nameless"}.JSON(),
		event{Number: "S-1", EventID: "same"}.JSON(), event{Number: "S-2", EventID: "same"}.JSON(), event{Supplier: 1, Number: "1", EventID: "1"}.JSON())
	// NAV does not hold what OTHER's letter was about, and an id that several invoices have identifies none.
	d.want("after the mends", d.lists(monthOf(0), ""), "needs_person not-reported:  1 OTHER")
	d.want("the open letters", len(d.letters("--open")), "3")
	p := d.console()
	for _, query := range []string{"CLASH", "KEPT", "TYPO", "typo", "NAMED", "nameless"} {
		if heading := p.headings("/invoices?q=" + query); !strings.HasPrefix(heading, "good:") || strings.Contains(heading, "|") {
			t.Errorf("%s is headed %s", query, heading)
		}
	}
	p.shows("/invoices?q=TYPO", "TAXPAYER_NOT_CONFIGURED", "replaced")
	d.expire(d.Config.Topics.Status, d.Config.Topics.Queue)
	d.want("by the ledger and topics.reported", len(d.letters("--open")), "3")
	connector.Stop()
	d.forgetLedger()
	d.want("once only topics.reported has the mends", len(d.letters("--open")), "3")
}

func TestWhatNoConnectorHasReadIsShownAsUnread(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	connector := d.Start()
	d.ends(plainEvent("READ"))
	connector.Stop()
	d.Send(append(numberedEvents(4), event{Number: "EARLIER", EventID: "order-1", IssueDate: invoicetest.DaysAgo(62)}.JSON())...)
	d.want("this month", d.lists(monthOf(0), ""), "waiting unread: N-000 N-001 N-002 N-003")
	d.want("the earlier one", d.lists(monthOf(62), ""), "waiting unread: EARLIER")
	d.want("the standing", d.story("N-002").Standing, "unread")
	_, totals := d.reconciled(0, reconcileYear)
	d.want("unread in reconcile", totals.Unread, "5")
	d.console().heads("/invoices?q=order-1", "warning: EARLIER", "It is unread")

	d.Send(numberedEvents(10_100)...)
	d.says(0, "report --from "+monthOf(200)+" --to "+monthOf(200), "105 offsets of the input", "may have invoices of the period")
}

func TestAHeadingTellsOfTheChainAndOfAnnulments(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "M", Code: "INVALID_VAT_DATA"})
	d.Start()
	d.ends(plainEvent("CANCELLED"), plainEvent("CORRECTED"), plainEvent("PENDING"), plainEvent("GONE"), plainEvent("ÁRU-1"))
	d.ends(event{Number: "S", Operation: "STORNO", Original: "CANCELLED", Price: -1000}.JSON(), correctionOf("CORRECTED", "M"))
	d.ends(plainEvent("KEPT"))
	d.ends(unreadable(event{Number: "BROKEN", Operation: "STORNO", Original: "KEPT"}),
		edited(correctionOf("KEPT", "ODD"), `"0.27"`, `"0.33"`))
	d.decides(navsim.Approve, annulmentOf("GONE"))
	d.Send(annulmentOf("PENDING"))
	d.awaitStatus("PENDING", "VERIFICATION_PENDING")
	p := d.console()
	p.heads("/invoices?q=CANCELLED", "neutral:", "cancelled by the storno S")
	p.heads("/invoices?q=CORRECTED", "warning:", "Its correction M is not reported: INVALID_VAT_DATA")
	p.heads("/invoices?q=KEPT", "warning:", "Its storno BROKEN is not reported", "Its correction ODD is not reported")
	p.heads("/invoices?q=PENDING", "warning:", "It is reported. But an annulment of it is pending: awaits approval")
	p.heads("/invoices?q=GONE", "It was annulled, and has not been issued again")
	p.heads("/invoices?q="+url.QueryEscape("A\u0301RU-1"), "good: ÁRU-1")
	d.has("the original's page", p.source("/invoices?offline=1&q=CORRECTED"), `href="/invoices?q=M&amp;taxpayer=12345676"`)
	d.has("the correction's page", p.source("/invoices?offline=1&q=M"), `href="/invoices?q=CORRECTED&amp;taxpayer=12345676"`)
	if _, err := d.Simulator.DecideAll(navsim.Reject); err != nil {
		t.Fatal(err)
	}
	d.awaitStatus("PENDING", "ABORTED")
	p.shows("/letters", "A person refused the annulment")
}

func TestTheOverviewShowsWhatTheConnectorsSeeOfNAVWithNothingQueued(t *testing.T) {
	password := filepath.Join(t.TempDir(), "password")
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.NAV.WatchInterval, c.NAV.Timeout = 400*time.Millisecond, time.Second })
	right, _ := d.Config.Taxpayers[0].Password.Value()
	use := func(text string) {
		if err := os.WriteFile(password, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	use(right)
	// Only the connector reads the file.
	d.Config.Taxpayers[0].Password = config.SecretFile(password)
	d.Start()
	p := d.console()
	comesTo := func(heading string) {
		t.Helper()
		kafkatest.Eventually(t, "the overview says "+heading, func() bool { return strings.Contains(p.headings("/"), heading) })
	}
	comesTo("good: All is well")
	use("not-the-password")
	comesTo("bad: Reporting is disrupted NAV refuses the login or the password")
	d.want("the holds", d.holds(""), "map[12345676:[password]]")
	p.shows("/", "failing: password", "connector check --config")
	use(right)
	comesTo("good: All is well")
	if err := d.Simulator.SetOutage(navsim.Maintenance); err != nil {
		t.Fatal(err)
	}
	comesTo("MAINTENANCE_MODE")
	if sight := reportOf[status.Report](d, 0, "status --offline").NAV[0]; sight.Answered.IsZero() || sight.At.Before(sight.Answered) {
		t.Errorf("the sight is %+v", sight)
	}
	if err := d.Simulator.SetOutage(navsim.NoOutage); err != nil {
		t.Fatal(err)
	}
	d.script(slices.Repeat([]navsim.Fault{{Kind: navsim.NoAnswer}}, 30)...)
	comesTo("NAV does not answer")
}

var pasted = regexp.MustCompile(`<code>(connector [^<]*)</code>`)

func TestEveryCommandOnThePagesRunsAsPasted(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "-R 1", Code: "INVALID_VAT_DATA"})
	before := d.Start(func(c *config.Config) { c.Topics.Reported = "" })
	d.ends(plainEvent("OLD"))
	before.Stop()
	connector := d.Start()
	d.ends(plainEvent("-R 1"), plainEvent("A"))
	const odd = "-it's `id` $HOME"
	d.Send(correctionOf("NEVER; true", odd))
	d.awaitStatus(odd, "WAITING")
	d.run(0, "pause --taxpayer 99999999")
	p := d.console()
	var commands []string
	collect := func(paths ...string) {
		for _, path := range paths {
			for _, match := range pasted.FindAllStringSubmatch(p.source(path), -1) {
				if command := html.UnescapeString(match[1]); !slices.Contains(commands, command) {
					commands = append(commands, command)
				}
			}
		}
	}
	collect("/", "/letters", "/report", "/report?by=delivery&taxpayer=12345676", "/invoices?q="+url.QueryEscape(odd), "/invoices?q=-R+1")

	dir := t.TempDir()
	if err := os.Symlink(os.Args[0], filepath.Join(dir, "connector")); err != nil {
		t.Fatal(err)
	}
	shell := func(command string) *exec.Cmd {
		run := exec.Command("sh", "-c", command)
		run.Dir, run.Env = dir, append(os.Environ(), asConnector+"=1", "PATH="+dir+":"+os.Getenv("PATH"))
		return run
	}
	for _, command := range commands {
		output, err := shell(command).CombinedOutput()
		// An original that never came is not found, and the first remedy may have closed the letter.
		if err != nil && !regexp.MustCompile(`^Nothing is known of NEVER; true\.|^Refused: dead letter`).Match(output) {
			t.Errorf("%s: %v\n%s", command, err, output)
		}
	}
	d.has("the commands", strings.Join(commands, "\n"), "connector resume", "connector abandon", "connector inspect", "--nav", "dlq redrive --code", "dlq dismiss", "--file")
	d.want("the correction", reportOf[struct {
		Letters []struct{ InvoiceNumber string }
	}](d, 0, "dlq list --code ABANDONED").Letters, "[{"+odd+"}]")

	connector.Stop()
	commands = nil
	collect("/")
	if len(commands) != 1 || !strings.HasPrefix(commands[0], "connector run --config ") {
		t.Fatalf("with no connector, the overview has %q", commands)
	}
	startProcess(t, shell("exec "+commands[0]))
	kafkatest.Eventually(t, "a connector is at work", func() bool { return len(reportOf[status.Report](d, 0, "status --offline").Instances) == 1 })
}
