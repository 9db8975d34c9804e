package main

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav/navsim"
)

// redrives runs dlq redrive with a patch, whose text may have spaces, and returns all that it prints.
func (d *desk) redrives(wantStatus int, flags, patch string) string {
	d.t.Helper()
	status, stdout, stderr := d.tryWords(append(strings.Fields("dlq redrive "+flags), "--patch", patch)...)
	if status != wantStatus {
		d.t.Fatalf("--patch %s: exit status %d\n%s%s", patch, status, stdout, stderr)
	}
	return stdout + stderr
}

func TestAPatchMendsManyLetters(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	// The mapping doubles each price, so a value that passed it twice would show.
	d.maps(`.lines[].unitPrice |= (tonumber * 2)`)
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "ABORTED", Times: 1})
	d.Start()
	d.ends(unreadable(invoicetest.Event{Number: "A"}), unreadable(invoicetest.Event{Number: "B"}), unreadable(invoicetest.Event{Number: "KEPT"}),
		plainEvent("ABORTED"), []byte(`{"invoiceNumber":`))
	const patch = `select(.invoiceNumber != "KEPT") | .lines[].quantity = "3"`

	d.has("the dry run", d.redrives(1, "--all --dry-run", patch), `.lines[0].quantity: "two" → "3"`, ".lines[].quantity changes in 3 letters",
		"The patch leaves out 1 letter", "only --file can mend it", "3 records would be taken in again")
	d.has("a patch of the number", d.redrives(1, "--number A", `.invoiceNumber = "Z" | .lines[].quantity = "3"`), "--other-invoice", "Nothing was written")
	d.has("a patch that does not help", d.redrives(1, "--number A", `.lines[].quantity = "three"`), "is not a number", "Nothing was written")
	d.has("a patch that fails", d.redrives(1, "--number A", `.lines | keys | ascii_downcase`), "the patch failed")
	d.has("no program", d.redrives(2, "--all", `.lines[`), "--patch: line 1")
	d.want("letters so far", len(d.letters("")), "5")

	said := d.redrives(1, "--all", patch)
	if d.has("the redrive", said, "3 records taken in again"); strings.Contains(said, `"two"`) {
		t.Error("values are shown outside a dry run:", said)
	}
	d.Await(8)
	for _, number := range []string{"A", "B", "ABORTED"} {
		d.wantAtNAV(number, "<quantity>3<", "<unitPrice>2000<", "<invoiceNetAmount>6000<")
	}
	d.wantOpen("[:MALFORMED_RECORD KEPT:INVALID_VALUE]")
	d.want("what amend makes of a patched report", d.amends("--dry-run"), "[] [:refused A:refused ABORTED:corrected_by_hand B:refused KEPT:refused]")
}

func TestAPatchIsLeftOutWhereGivenAmountsWouldNotFollowIt(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "A", Times: 1})
	d.Start()
	d.ends(plainEvent("A"))
	// Now there is only the letter's XML.
	d.expire(d.Config.Topics.Input[0])
	d.has("the redrive", d.redrives(1, "--all", `.lines[].vat.rate = "0.05"`), "no longer add up", "Nothing was written")
	d.want("its end", d.results(1, func() { d.redrives(0, "--all", `.lines[].description = "Anya"`) }), "[DONE]")
	d.wantAtNAV("A", ">Anya<", "<invoiceVatAmount>540<")
}

func TestAPatchIsJudgedByWhatItDoesToTheDocument(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.maps(`.lines[].vat.rate = "0.05"`)
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "A*", Times: 2})
	d.Start()
	withOwnNet := func(event []byte) []byte { return edited(event, `"vat":`, `"netAmount":"1900","vat":`) }
	d.ends(plainEvent("A"), withOwnNet(plainEvent("A-NET")), withOwnNet(undatedEvent("UNDATED")))
	d.has("a field that the mapping sets", d.redrives(1, "--number A", `.lines[].vat.rate = "0.18"`), "the mapping sets .lines[].vat.rate")
	d.has("a field that nothing reads", d.redrives(1, "--number A", `.colour = "red"`), "changes the record and not its document")
	d.has("beside one that works", d.redrives(1, "--number UNDATED", `.lines[].vat.rate = "0.18" | .issueDate = "`+today+`"`), "the mapping sets .lines[].vat.rate")
	d.has("a warning that gets worse", d.redrives(1, "--number A-NET", `.lines[].quantity = "200"`), "no longer add up")
	d.maps(".")
	d.redrives(0, "--number UNDATED", `.issueDate = "`+today+`"`)
	d.redrives(0, "--number A", `.lines[].vat.rate = "0.27"`)
	d.Await(5)
	d.wantBooks("[A:0.27 UNDATED:0.27]", "A", "UNDATED")
}

func TestAPatchGoesThroughAMappingThatMovesLines(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.maps(`.lines |= map(select(.description != "note"))`)
	d.Start()
	d.ends(edited(plainEvent("A"), `"lines":[`, `"lines":[{"description":"note"},{"description":"Anya","quantity":"three","unit":"PIECE","unitPrice":"10","vat":{"rate":"0.27"}},`))
	d.takesIn(`dlq redrive --all --patch .lines[1].quantity="3"`, "DONE")
}

func TestAPatchSaysWhenTodaysMappingIsNotApplied(t *testing.T) {
	d, _ := newShop(t)
	d.script(navsim.Fault{Kind: navsim.Refuse, Number: "A", Times: 1})
	d.endsInOrder(book(plainEvent("A")))
	d.expire(d.Config.Topics.Input[0])
	d.maps(booksAt5)
	d.has("no change", d.redrives(1, "--all", "."), "cannot make it anew", "Nothing was written")
	d.has("a change", d.redrives(0, "--all --dry-run", `.lines[].description = "Album"`), "Today's mapping is not applied to 1 letter")
}

func TestAPatchedRecordKeepsItsPlaceAndIsNotAskedFor(t *testing.T) {
	d := newDesk(t, approving, reportFromToday, func(c *config.Config) { c.Reporter.CorrectionWait = 200 * time.Millisecond })
	d.Start()
	now := time.Now()
	d.produce(&kgo.Record{Value: unreadable(invoicetest.Event{Number: "A"}), Timestamp: now}, &kgo.Record{Value: annulmentOf("A"), Timestamp: now}, &kgo.Record{Value: undatedEvent("EARLY")})
	d.Await(3)
	patch := `if .operation == "ANNUL" then . else .lines[].quantity = "2" | .issueDate //= "` + daysAgo(1) + `" end`
	d.want("the ends", d.results(3, func() { d.redrives(0, "--all", patch) }), "[DONE DONE REJECTED MISSING_AT_NAV]")
	d.wantHeld("[]")
}

func TestAPatchedAnnulmentDoesNotHitWhatWasIssuedSince(t *testing.T) {
	d := newDesk(t, approving)
	d.Start()
	d.endsInOrder(edited(annulmentOf("A"), "ERRATIC_DATA", "WRONG"), plainEvent("A"))
	d.has("the redrive", d.redrives(0, "--all", `.annulment.code = "ERRATIC_DATA"`), "skipped_overtaken", "Nothing was written")
	d.wantHeld("[A]")
}

func TestAHeaderMendsManyLetters(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.ends([]byte(ublForAPerson(t)), []byte(strings.Replace(ublForAPerson(t), "2026-U01", "U02", 1)))
	d.says(2, "dlq redrive --all --header nav-buyer-state=OTHER", "nav-buyer-status")
	d.says(2, "dlq redrive --all --header OTHER", "NAME=VALUE")
	d.says(0, "dlq redrive --all --header nav-buyer-status=OTHER --dry-run", `header nav-buyer-status: (none) → "OTHER"`, "changes in 2 letters", "Dry run")
	d.want("the ends", d.results(2, func() { d.run(0, "dlq redrive --all --header nav-buyer-status=OTHER") }), "[DONE DONE]")
	d.wantAtNAV("U02", "<customerVatStatus>OTHER<")
	d.wantOpen("[]")
}

func TestDismissTakesFilters(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	events := [][]byte{unreadable(invoicetest.Event{Number: "OTHER"})}
	for i := range 25 {
		events = append(events, undatedEvent(fmt.Sprint("N", i)))
	}
	d.ends(events...)
	d.ends(plainEvent("N0"))
	d.console().shows("/letters", "connector dlq dismiss --code MISSING_FIELD --dry-run", "connector dlq redrive --code INVALID_VALUE --dry-run --patch '.'")
	d.says(2, "dlq dismiss", "--all")
	d.says(0, "dlq dismiss --code missing_field --dry-run", "So will 4 more", "24 MISSING_FIELD", "Dry run")
	d.want("open after a dry run", len(d.letters("--open")), "25")
	d.run(0, "dlq dismiss --code MISSING_FIELD --reason tests")
	d.wantOpen("[OTHER:INVALID_VALUE]")
	d.says(0, "dlq dismiss --code MISSING_FIELD", "Nothing to do")
	d.run(0, "dlq dismiss --all")
	d.wantOpen("[]")
}
