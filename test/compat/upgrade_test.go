//go:build compat

package compat

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
	"navstream/test/internal/audit"
	"navstream/test/internal/workload"
)

// status is what the tests read of connector status.
type status struct {
	Input []struct {
		Owner string
		Lag   int
	}
	Queue     []struct{ Owner string }
	Taxpayers []struct {
		Taxpayer string
		counts
	}
}

type counts struct{ Unread, Ready, Waiting, Sending, Unknown, Submitted int }

const unreadRecords = 8

// leftBehind is what the release's own status command must show of a deployment before it is upgraded.
var leftBehind = map[string]counts{
	healthy:       {},
	paused:        {Ready: 1, Unread: backlog},
	orphaned:      {Waiting: 1},
	unanswered:    {Submitted: 1, Waiting: 1},
	annulling:     {Submitted: 1},
	unknownStored: {Unknown: 1},
	unknownLost:   {Unknown: 1},
	sendingStored: {Sending: 1},
	sendingLost:   {Sending: 1},
	unread:        {Unread: unreadRecords},
}

func TestTodaysBinaryFinishesWhatAReleaseLeft(t *testing.T) {
	eachRelease(t, func(t *testing.T, release build) {
		r := round{deploy(t, release), "OLD"}
		old := r.start(release)
		r.awaitStatus("an example", audit.Done, r.send(0, examples(t, release)...)...)
		r.leaveDeadLetters()
		r.leaveUnfinished(old)
		r.leaveUnknown(unknownLost, navsim.Reset, "UNKNOWN-LOST", 0)
		r.leaveSending(sendingStored, navsim.StoredTimeout, "SENDING-STORED", 1)
		r.leaveSending(sendingLost, navsim.NoAnswer, "SENDING-LOST", 0)
		old.kill()
		r.leaveUnread(release)
		r.wantLeftBehind(release)
		letters := r.letters(release)
		if got := r.letters(today); len(letters) != 3 || !slices.Equal(got, letters) {
			t.Fatalf("of three dead letters, the release lists\n%+v\nand today's binary\n%+v", letters, got)
		}

		current := r.start(today)
		r.finish()
		r.awaitStatus("a repeat of an example", audit.Duplicate, r.send(1, examples(t, release)...)...)
		r.audit()
		r.redrive(letters)
		current.awaitReady()
		r.operate(today, "check")
		current.terminate()
	})
}

// examples returns the release's example events. A repeat of one is a DUPLICATE
// only while the same event still means the same report.
func examples(t *testing.T, release build) (records []*kgo.Record) {
	files := release.files(t, "examples/events/*.json")
	for _, path := range slices.Sorted(maps.Keys(files)) {
		records = append(records, workload.Record(invoicetest.Redated(files[path]), audit.Done))
	}
	return records
}

func (r round) leaveDeadLetters() {
	r.arm(navsim.Fault{Kind: navsim.Refuse, Number: r.number("ABORTED")})
	aborted := workload.Record(value(healthy, invoicetest.Event{Number: r.number("ABORTED")}), audit.Aborted)
	sources := r.send(2, aborted, withoutIssueDate(r.number("REJECTED")), workload.Record([]byte(`{"invoiceNumber":`), audit.Rejected))
	r.awaitStatus("an invoice that NAV refuses", audit.Aborted, sources[0])
	r.awaitStatus("a broken record", audit.Rejected, sources[1:]...)
}

// leaveUnread leaves records in the queue and in the input. For the first, the
// release runs without the right to write its journal, so that only intake works.
func (r round) leaveUnread(release build) {
	denial := kadm.NewACLs().Deny(r.principal(connectorUser)).DenyHosts("*").
		Topics(r.topic("journal")).Operations(kadm.OpWrite).ResourcePatternType(kadm.ACLPatternLiteral)
	r.createACL(denial)
	r.send(2, invoices(unread, r.number("QUEUED"), unreadRecords)...)
	intake := r.start(release)
	eventually(r.t, func() error {
		if got := r.backlogs(release)[unread]; got != leftBehind[unread] {
			return fmt.Errorf("intake has queued %+v", got)
		}
		return nil
	})
	intake.terminate()
	r.deleteACL(denial)
	r.send(3, invoices(unread, r.number("INPUT"), unreadRecords)...)
}

func (d *deployment) status(b build) status { return report[status](d, b, "status", "--offline") }

func (d *deployment) backlogs(b build) map[string]counts {
	byTaxpayer := map[string]counts{}
	for _, taxpayer := range d.status(b).Taxpayers {
		byTaxpayer[taxpayer.Taxpayer] = taxpayer.counts
	}
	return byTaxpayer
}

func (r round) wantLeftBehind(release build) {
	got := r.backlogs(release)
	// How much of the backlog a release takes up before it sees the pause depends on timing.
	if taken := got[paused]; taken.Ready > 1 && taken.Unread > 0 {
		taken.Ready, taken.Unread = 1, taken.Unread+taken.Ready-1
		got[paused] = taken
	}
	if !maps.Equal(got, leftBehind) {
		r.t.Fatalf("the release has left\n%+v, not\n%+v", got, leftBehind)
	}
	lag := 0
	for _, partition := range r.status(release).Input {
		lag += partition.Lag
	}
	if lag != unreadRecords {
		r.t.Fatalf("the release has left %d input records unread, not %d", lag, unreadRecords)
	}
	if !r.backlogWasPassedOver() {
		r.t.Fatal("no reported invoice is behind the paused taxpayer's backlog in its queue partition")
	}
}

func (r round) backlogWasPassedOver() bool {
	hasBacklog := map[int32]bool{}
	for _, record := range kafkatest.Read(r.t, kafkatest.Brokers(r.t), r.topic("queue")) {
		key := string(record.Key)
		if strings.Contains(key, r.number("BACKLOG")) {
			hasBacklog[record.Partition] = true
		}
		if strings.Contains(key, r.number("DONE")) && hasBacklog[record.Partition] {
			return true
		}
	}
	return false
}

// letter is what the tests read of connector dlq list.
type letter struct {
	ID, Time, Taxpayer, InvoiceNumber, Status, Code, Message, TransactionID, State string
	Source                                                                         audit.Source
}

func (d *deployment) letters(b build) []letter {
	return report[struct{ Letters []letter }](d, b, "dlq", "list").Letters
}

// redrive has today's binary take the release's dead letters in again: one as it is, and one corrected.
func (r round) redrive(letters []letter) {
	corrected := filepath.Join(r.t.TempDir(), "corrected.json")
	must(r.t, os.WriteFile(corrected, invoice(healthy, r.number("REJECTED")).Value, 0o600))
	for suffix, flags := range map[string][]string{"ABORTED": nil, "REJECTED": {"--file", corrected}} {
		i := slices.IndexFunc(letters, func(l letter) bool { return l.InvoiceNumber == r.number(suffix) })
		if i < 0 {
			r.t.Fatalf("%s has no dead letter among %+v", r.number(suffix), letters)
		}
		before := r.copies(r.number(suffix))
		r.operate(today, append([]string{"dlq", "redrive", letters[i].ID}, flags...)...)
		r.awaitStatus("a redriven letter", audit.Done, letters[i].Source)
		r.wantCopies(suffix, before+1)
	}
}
