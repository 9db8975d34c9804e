package main

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

// guide hands out a page's commands in their order. The test fails if any is left at its end.
type guide struct {
	*desk
	page     string
	commands []string
}

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

func (d *desk) follows(name string) *guide {
	page, err := os.ReadFile("../../docs/" + name)
	if err != nil {
		d.t.Fatal(err)
	}
	g := &guide{desk: d, page: string(page)}
	for _, block := range shellBlock.FindAllStringSubmatch(g.page, -1) {
		g.commands = append(g.commands, strings.Split(strings.TrimSpace(block[1]), "\n")...)
	}
	d.t.Cleanup(func() { d.want("the commands that were not run", g.commands, "[]") })
	return g
}

// next runs the next command, whose output must have the parts. It returns that output.
func (g *guide) next(wantStatus int, parts ...string) string {
	g.t.Helper()
	line, _, _ := strings.Cut(g.commands[0], " > ")
	g.commands = g.commands[1:]
	if line == "connector run" {
		connector := g.Start()
		kafkatest.Eventually(g.t, "the connector is ready", func() bool { return connector.Ready() == nil })
		return ""
	}
	// A shell splits the words.
	words, err := exec.Command("sh", "-c", `printf '%s\n' `+strings.TrimPrefix(line, "connector ")).Output()
	if err != nil {
		g.t.Fatal(line, err)
	}
	status, stdout, stderr := g.tryWords(strings.Split(strings.TrimSpace(string(words)), "\n")...)
	if status != wantStatus {
		g.t.Fatalf("%s: exit status %d\n%s%s", line, status, stdout, stderr)
	}
	g.has(line, stdout, parts...)
	return stdout
}

func TestTheGuideToGoingLive(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true})
	d.keepOnlyTheInput()
	for i := range 40 {
		event := yesterdays(fmt.Sprint("N", i)).JSON()
		d.reportElsewhere(edited(event, "Csavar", "CSAVAR"))
		d.Send(event)
	}
	d.Send(yesterdays("MISSED").JSON())
	g := d.follows("going-live.md")
	g.next(1, "lineDescription CSAVAR → Csavar on 40 invoices", "Missing at NAV: 1 invoice: MISSED")
	g.next(1, "40       same")
	g.next(1, "missing_at_nav,12345676,MISSED,")

	reportFromToday(d.Config)
	reportFromToday(&d.settings)
	d.Send(plainEvent("FIRST"), correctionOf("N7", "RETURN"))
	g.next(0)
	g.next(0)
	g.next(0)
	d.Await(43)
	g.next(0, "1 open dead letter")
	g.next(0, "MISSED")
	g.next(0, "1 record taken in again")
	d.Await(44)
	g.next(0, "43       same")
	d.want("the copies at NAV", len(d.Simulator.Copies()), "43")
	d.wantOpen("[]")
}

func TestTheGuideToAWrongMapping(t *testing.T) {
	d, connector := newShop(t)
	var events [][]byte
	for i := range 300 {
		events = append(events, book(plainEvent(fmt.Sprint("B-", i+1))))
	}
	for i := range 30 {
		sold := invoicetest.Event{Number: fmt.Sprint("R-", i+1), Operation: "MODIFY", Original: fmt.Sprint("B-", 1+i/2*20)}
		events = append(events, edited(book(sold.JSON()), `"quantity":"2"`, `"quantity":"-2"`))
	}
	d.sendInOrder(append(events, numberedEvents(50)...)...)
	d.Await(380)
	connector.Stop()
	d.maps(booksAt5)

	g := d.follows("wrong-mapping.md")
	g.next(0)
	g.next(0, "Nothing is seen to hold invoices up")
	_, shown, _ := strings.Cut(g.page, "```text\n")
	shown, _, _ = strings.Cut(shown, "```")
	g.next(1, strings.Split(strings.Replace(shown, "B-1, B-2, B-3\n", "", 1), "...\n")...)
	g.next(1, "differs,12345676,R-30,")
	g.next(0, "annul 300 reports, in about 3 requests", "330 documents anew")
	g.next(0, "The amendment is stored")
	d.awaitApprovals(300)
	g.next(0, "Requests that await a person", "0 of 330 documents have ended")
	d.settles(navsim.Approve)
	g.next(0, "All 330 documents have ended")
	g.next(0, "No dead letter matches")
	g.next(0, "380      same")
	d.want("the VAT", d.wantTopicEqualsNAV("afterwards", "").VatHUF, "54000")
}
