package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"navstream/internal/commands/operator/amend"
	"navstream/internal/commands/operator/status"
	"navstream/internal/config"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

// booksAt5 is the mended mapping of a shop whose records are our events with a wrong rate for books.
const booksAt5 = `(.lines[]? | select(.description == "Könyv") | .vat.rate) = "0.05"`

const amendAll = "amend --partition all --reason mapping"

func book(event []byte) []byte {
	return []byte(strings.ReplaceAll(string(event), "Csavar", "Könyv"))
}

// maps gives the commands, and the connectors that start from now on, another mapping.
func (d *desk) maps(program string) {
	path := fileWith(d.t, "mapping.jq", program)
	d.settings.Input.Mapping, d.Config.Input.Mapping = path, path
}

// newShop returns a desk whose NAV awaits approvals and takes a number twice.
func newShop(t *testing.T, adjust ...func(*config.Config)) (*desk, *rig.Connector) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true}, adjust...)
	d.maps(".")
	return d, d.Start()
}

// amends runs the command, and returns what it amends and leaves alone.
func (d *desk) amends(flags string) string {
	d.t.Helper()
	report := reportOf[amend.Report](d, 0, amendAll+" "+flags)
	var amended, left []string
	for _, i := range report.Amended {
		amended = append(amended, i.Number)
	}
	for _, group := range report.LeftAlone {
		for _, i := range group.Invoices {
			left = append(left, fmt.Sprint(i.Number, ":", group.Cause))
		}
	}
	slices.Sort(amended)
	slices.Sort(left)
	return fmt.Sprint(amended, left)
}

type amendStatus struct {
	Amendments []status.Amendment
	Approvals  []status.Approval
}

// awaitApprovals waits until that many annulments await a person.
func (d *desk) awaitApprovals(annulments int) (now amendStatus) {
	d.t.Helper()
	kafkatest.Eventually(d.t, fmt.Sprint(annulments, " annulments await approval"), func() bool {
		now = reportOf[amendStatus](d, 0, "status --offline")
		count := 0
		for _, a := range now.Approvals {
			count += a.Annulments
		}
		return count == annulments
	})
	return now
}

// settles has a person decide on every request, until nothing is unfinished.
func (d *desk) settles(decision navsim.Decision) {
	d.t.Helper()
	kafkatest.Eventually(d.t, "all has ended", func() bool {
		_, err := d.Simulator.DecideAll(decision)
		brief := d.briefStatus()
		return err == nil && brief.unfinished()+len(brief.Recovery) == 0
	})
}

var reportedTerms = regexp.MustCompile(`<(?:modificationIndex|lineNumberReference)>(\d+)<|<lineVatRate><vatPercentage>([\d.]+)<`)

// wantBooks lists what NAV holds of the numbers: a correction's index and line reference, and the line's rate.
func (d *desk) wantBooks(want string, numbers ...string) {
	d.t.Helper()
	var books []string
	for _, number := range numbers {
		_, xml, _ := d.try("nav invoice --taxpayer 12345676 " + number)
		for _, match := range reportedTerms.FindAllStringSubmatch(xml, -1) {
			number += ":" + match[1] + match[2]
		}
		books = append(books, number)
	}
	d.want("NAV's books", books, want)
}
