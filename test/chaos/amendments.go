package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/invoicetest"
	"navstream/nav"
	"navstream/nav/navsim"
	"navstream/test/internal/workload"
)

// amendInterval is the pause between two runs of connector amend. Each run takes up what the last could not, or was refused.
const amendInterval = 5 * time.Second

// amender plays an operator who amends wrong reports all through the storm, and a person who refuses every other request.
type amender struct {
	world *world
	// records counts the wrong ones, which are the first of input partition 0.
	records int
	decided map[string]bool
}

// newAmender writes the wrong records. It returns nil for a run with a disaster, whose audit cannot count events.
func newAmender(ctx context.Context, w *world, input *feeder, o options) (*amender, error) {
	if o.disaster != "" {
		return nil, nil
	}
	var records []*kgo.Record
	for i := range max(o.invoices/300, 30) {
		event := invoicetest.Event{Supplier: i % len(invoicetest.Suppliers), Number: fmt.Sprint(workload.AmendedPrefix, i)}
		records = append(records, workload.Amended(event))
		for j := range i % 4 {
			records = append(records, workload.Amended(invoicetest.Event{
				Supplier: event.Supplier, Number: fmt.Sprint(event.Number, "-", j), Operation: "MODIFY", Original: event.Number,
			}))
		}
	}
	input.sent.add("records to amend", len(records))
	a := &amender{world: w, records: len(records), decided: map[string]bool{}}
	return a, errors.Join(input.client.ProduceSync(ctx, records...).FirstErr(), os.WriteFile(a.mapping(), []byte(workload.MendedMapping), 0o600))
}

func (a *amender) mapping() string { return filepath.Join(a.world.dir, "mended.jq") }

// amend runs the command once. It returns true if it found no chain that is still to be taken up.
func (a *amender) amend(ctx context.Context) (bool, error) {
	command := a.world.connectors[0].command(ctx, "amend", "--json", "--partition=0", "--to="+strconv.Itoa(a.records-1), "--reason=a wrong price")
	command.Env = append(command.Env, "CONNECTOR_INPUT_MAPPING="+a.mapping())
	text, err := output(command)
	var report struct {
		LeftAlone []struct{ Cause string }
	}
	if err := errors.Join(err, json.Unmarshal([]byte(text), &report)); err != nil {
		return false, err
	}
	return !slices.ContainsFunc(report.LeftAlone, func(l struct{ Cause string }) bool { return l.Cause != "under_way" }), nil
}

// run amends until drained is closed, and then until every chain has had an amendment and the person has both refused and approved.
func (a *amender) run(ctx context.Context, drained <-chan struct{}, patience time.Duration) error {
	if a == nil {
		return nil
	}
	deciding, stop := context.WithCancel(ctx)
	defer stop()
	both := make(chan struct{})
	go a.decide(deciding, both)
	var deadline time.Time
	for ; ctx.Err() == nil; pause(ctx, amendInterval) {
		// A fault can fail the command, or hang it, at any point.
		limited, cancel := context.WithTimeout(ctx, time.Minute)
		complete, err := a.amend(limited)
		cancel()
		if !closed(drained) {
			continue
		}
		if deadline.IsZero() {
			deadline = time.Now().Add(patience)
		}
		switch {
		case complete && closed(both):
			log.Print("every wrong report has had an amendment")
			return nil
		case time.Now().After(deadline):
			return errors.Join(errors.New("connector amend has not come through"), err)
		}
	}
	return ctx.Err()
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// decide refuses every other request of amendments before the simulator approves it, and closes both after one of each.
func (a *amender) decide(ctx context.Context, both chan<- struct{}) {
	refused, approved := 0, 0
	for ; ctx.Err() == nil; pause(ctx, 200*time.Millisecond) {
		for _, request := range a.world.box.Simulator.Annulments() {
			if a.decided[request.TransactionID] || !strings.HasPrefix(request.Numbers[0], workload.AmendedPrefix) {
				continue
			}
			a.decided[request.TransactionID] = true
			hadBoth := refused > 0 && approved > 0
			if refused <= approved && a.world.box.Simulator.Decide(request.TransactionID, navsim.Reject) == nil {
				refused++
				a.world.injected.add("refused approvals", 1)
			} else if request.Status != nav.NotVerifiable {
				approved++
			}
			if !hadBoth && refused > 0 && approved > 0 {
				close(both)
			}
		}
	}
}
