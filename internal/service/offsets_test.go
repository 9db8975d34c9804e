package service_test

import (
	"testing"
	"time"

	"navstream/internal/config"
	"navstream/internal/testkit/rig"
)

// anotherGroup has the effect of offsets that expired or were deleted.
func anotherGroup(c *config.Config) { c.Kafka.Group += ".another" }

func TestAGroupWithoutOffsetsGoesOnWhereReadingEnded(t *testing.T) {
	t.Parallel()
	for _, start := range []string{"earliest", "latest"} {
		t.Run(start, func(t *testing.T) {
			t.Parallel()
			r := rig.New(t, approving, func(c *config.Config) { c.Input.Start = start })
			first := r.Start()
			awaitReady(t, first)
			sendTo(t, r, 0, time.Now(), invoice("A"), annulment("A"))
			// The last record of this partition leaves no trace in the queue, and partition 2 has none at all.
			sendTo(t, r, 1, time.Now(), invoice("B"), []byte("{"))
			r.Await(4)
			first.Stop()
			r.Send(invoices(0, "C", 6)...)
			r.Start(anotherGroup)
			ended := expect(t, r, tally{"DONE": 9, "REJECTED": 2})
			for _, event := range ended {
				if event.Replayed && event.Status != "REJECTED" {
					t.Errorf("%s counts as a replay", event.InvoiceNumber)
				}
			}
			wantHeld(t, r, "B", "C0", "C1", "C2", "C3", "C4", "C5")
		})
	}
}

func TestLatestHoldsForTheFirstStartOnlyEvenIfNothingWasRead(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless, fromLatest)
	sendTo(t, r, 0, time.Now().Add(-time.Second), invoice("BEFORE-THE-START"))
	first := r.Start()
	awaitReady(t, first)
	first.Stop()
	r.Send(invoices(0, "A", 3)...)
	r.Start(anotherGroup)
	r.Await(3)
	wantHeld(t, r, "A0", "A1", "A2")
}
