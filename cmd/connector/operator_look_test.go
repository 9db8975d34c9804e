package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"navstream/internal/commands/operator/inspect"
	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/status"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

// holds returns the reasons that status gives, by taxpayer.
func (d *desk) holds(flags string) map[string][]string {
	d.t.Helper()
	reasons := map[string][]string{}
	for _, taxpayer := range reportOf[status.Report](d, 0, "status "+flags).Taxpayers {
		for _, hold := range taxpayer.Holds {
			reasons[taxpayer.ID] = append(reasons[taxpayer.ID], hold.Reason)
		}
	}
	return reasons
}

func (d *desk) awaitHolds(want string) {
	d.t.Helper()
	kafkatest.Eventually(d.t, "status says "+want, func() bool { return fmt.Sprint(d.holds("")) == want })
}

func TestStatusNamesWhatHoldsEachTaxpayerUp(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) {
		c.Taxpayers[2].SigningKey, c.NAV.SettleTime = config.SecretValue("not-the-signing-key"), time.Hour
	})
	d.script(navsim.Fault{Kind: navsim.Reset, Operation: "manageInvoice", Taxpayer: "99999999"})
	d.Start()
	d.Send(plainEvent("FINE"))
	d.Await(1)
	d.says(0, "status", "1 instance", d.Config.Kafka.ClientID, "Nothing is seen to hold invoices up")

	d.Send(invoicetest.Event{Number: "EARLY", Operation: "MODIFY", Original: "LATE"}.JSON(),
		invoicetest.Event{Number: "FINE", Operation: "ANNUL"}.JSON(),
		invoicetest.Event{Supplier: 1, Number: "LOST"}.JSON(), invoicetest.Event{Supplier: 2, Number: "PAUSED"}.JSON())
	d.awaitHolds("map[12345676:[waiting awaiting_approval] 98765432:[signing_key] 99999999:[unknown_outcome]]")
	d.says(0, "status", "EARLY (", "waiting for LATE", "the signing key is wrong", "Oldest: PAUSED", "submitted, VERIFICATION_PENDING")
	d.says(0, "inspect EARLY", "not finished: waiting for LATE")
	d.says(0, "inspect LOST", "not finished: unknown", "attempted ")
	d.says(0, "inspect FINE", "NAV's transaction", "DONE, VERIFICATION_PENDING")
	d.says(1, "inspect PAUSED", "the signing key is wrong")
}

func TestStatusShowsABacklogAndItsCauseWithNoConnectorRunning(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Send(numberedEvents(7)...)
	d.run(0, "replay --partition 0")
	report := reportOf[status.Report](d, 0, "status")
	d.want("input lag", []int64{report.Input[0].Lag, report.Input[1].Lag, report.Input[2].Lag}, "[3 2 2]")
	d.want("unread", report.Taxpayers[0].Unread, "3")
	d.want("the problems", report.Problems, "[no connector owns a partition: none is running]")
	d.want("with NAV well", d.holds(""), "map[12345676:[no_connector]]")
	d.says(0, "inspect N-000", "not finished: unread")

	d.script(navsim.Fault{Kind: navsim.Throttle})
	d.want("when throttled", d.holds(""), "map[12345676:[throttled no_connector]]")
	if err := d.Simulator.SetOutage(navsim.Maintenance); err != nil {
		t.Fatal(err)
	}
	d.want("in an outage", d.holds(""), "map[12345676:[outage]]")
	d.want("offline", d.holds("--offline"), "map[12345676:[no_connector]]")
	d.settings.Taxpayers = d.settings.Taxpayers[1:]
	d.want("with the taxpayer removed", d.holds(""), "map[12345676:[not_configured]]")

	d.expire(d.Config.Topics.Input[0], d.Config.Topics.Queue)
	end := kafkatest.Begin(t, d.Brokers, &kgo.Record{Topic: d.Config.Topics.Input[0], Value: plainEvent("OPEN")})
	defer end(false)
	d.says(0, "status --offline", "offsets_expired", "a producer's transaction is open")
}

func TestStatusCountsOnlyTheStartOfALongBacklog(t *testing.T) {
	d := newDesk(t, navsim.Config{}, func(c *config.Config) { c.Topics.Partitions = 1 })
	const backlog = 6000
	d.Send(numberedEvents(backlog)...)
	d.want("written", reportOf[resend.Report](d, 0, "replay --partition 0").Written, fmt.Sprint(backlog))
	report := reportOf[status.Report](d, 0, "status --offline")
	if q := report.Queue[0]; !q.MoreUnread || !report.Taxpayers[0].MoreUnread || q.Unread >= backlog || q.Lag < backlog || q.Oldest.Number != "N-000" {
		t.Errorf("the queue shows as %+v", q)
	}
}

func (d *desk) verdicts(wantStatus int, arguments string) (verdicts []string) {
	d.t.Helper()
	for _, story := range reportOf[inspect.Report](d, wantStatus, "inspect "+arguments).Stories {
		verdicts = append(verdicts, story.Taxpayer+":"+story.Verdict)
	}
	return verdicts
}

func TestInspectSetsNAVsViewBesideOurs(t *testing.T) {
	d := newDesk(t, navsim.Config{NoDuplicateCheck: true, Annulments: navsim.Approve})
	d.Start()
	d.Send(plainEvent("A/1"), invoicetest.Event{Supplier: 1, Number: "A/1"}.JSON(), undatedEvent("BAD"), plainEvent("GONE"), plainEvent("TWICE"),
		invoicetest.Event{Number: "M", Operation: "MODIFY", Original: "A/1"}.JSON())
	d.Await(6)
	d.Send(invoicetest.Event{Number: "GONE", Operation: "ANNUL"}.JSON())
	d.Await(7)
	d.reportElsewhere(plainEvent("FOREIGN"))
	d.reportElsewhere(plainEvent("TWICE"))

	for arguments, want := range map[string]string{
		"A/1":                     "[12345676:reported 99999999:reported]",
		"A/1 --taxpayer 99999999": "[99999999:reported]",
		"BAD":                     "[12345676:not_reported]",
		"GONE":                    "[12345676:annulled]",
		"TWICE":                   "[12345676:twice_at_nav]",
		"FOREIGN":                 "[12345676:only_at_nav]",
	} {
		d.want("inspect "+arguments, d.verdicts(0, arguments), want)
	}
	d.says(1, "inspect a/1", "Nothing is known")
	d.says(0, "inspect M", "the same as ours", "A/1, CREATE", "M, MODIFY")
	d.says(0, "inspect BAD", "issueDate is required", "dead letter")
	var kinds []string
	for _, event := range reportOf[inspect.Report](d, 0, "inspect A/1").Stories[0].Events {
		kinds = append(kinds, event.Kind)
	}
	d.want("the events", slices.DeleteFunc(kinds, func(kind string) bool { return kind == "validation" }), "[queued submitted status archived]")

	d.moveToAnotherNAV(navsim.Config{})
	d.reportElsewhere(invoicetest.Event{Number: "A/1", Price: 7}.JSON())
	d.want("at another NAV", d.verdicts(0, "A/1"), "[12345676:differs 99999999:missing_at_nav]")
	d.says(0, "inspect A/1 --offline", "not confirmed with NAV")
}

func TestStatusBeginsWithTheOpenDeadLetters(t *testing.T) {
	d := newDesk(t, navsim.Config{})
	d.Start()
	d.ends(undatedEvent("BAD"), undatedEvent("MENDED"))
	d.ends(plainEvent("MENDED"))
	text, _ := d.run(0, "status")
	if top, _, _ := strings.Cut(text, "INPUT"); !strings.Contains(top, "Not reported: 1 open dead letter") || strings.Contains(text, "Nothing is seen") {
		t.Error(text)
	}
}

func TestStatusTellsARebalanceFromAnEmptyGroup(t *testing.T) {
	d := newDesk(t, approving)
	d.says(0, "status --offline", "none is running")
	// A member that joins and never asks for its share keeps the group from settling.
	peer, id := kafkatest.Peer(t, d.Brokers), ""
	for range 2 {
		joined, err := (&kmsg.JoinGroupRequest{
			Group: d.Config.Kafka.Group, MemberID: id, SessionTimeoutMillis: 60_000, RebalanceTimeoutMillis: 60_000,
			ProtocolType: "consumer", Protocols: []kmsg.JoinGroupRequestProtocol{{Name: "p", Metadata: new(kmsg.ConsumerMemberMetadata).AppendTo(nil)}},
		}).RequestWith(t.Context(), peer)
		if err != nil {
			t.Fatal(err)
		}
		id = joined.MemberID
	}
	d.says(0, "status --offline", "the group is rebalancing")
}
