package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/testkit/invoicetest"
	"navstream/nav/navsim"
	"navstream/test/internal/audit"
	"navstream/test/internal/workload"
)

const (
	// poisonPrefix begins the numbers that fail every request that contains them, with an unknown outcome.
	poisonPrefix = "POISON-"
	// barredPrefix and a code of barringCodes begin the numbers whose every request NAV refuses with that code.
	barredPrefix = "BARRED-"
	// unreadablePrefix begins the numbers whose copy NAV holds and never shows.
	unreadablePrefix = "UNREADABLE-"
	// poisonSpacing is the number of documents from one poisoned batch to the next.
	poisonSpacing = 20_000
)

// barringCodes are those that blame the taxpayer's login, and not the invoice.
var barringCodes = []string{"FORBIDDEN", "INVALID_REQUEST_SIGNATURE"}

// lastingFaults are armed for as long as the connectors run.
func lastingFaults(o options) []navsim.Fault {
	faults := []navsim.Fault{workload.Refusals()}
	if !o.lasting {
		return faults
	}
	for _, code := range barringCodes {
		faults = append(faults, navsim.Fault{Kind: navsim.ErrorCode, Operation: "manageInvoice", Code: code, Number: barredPrefix + code + "*", Times: navsim.Always})
	}
	return append(faults,
		navsim.Fault{Kind: navsim.ErrorCode, Operation: "manageInvoice", Number: poisonPrefix + "*", Times: navsim.Always},
		navsim.Fault{Kind: navsim.UnreadableCopy, Number: unreadablePrefix + "*", Times: navsim.Always},
		// This verdict displaces a bare abort, after which only the unreadable copy could tell how the original must end.
		navsim.Fault{Kind: navsim.Warn, Number: unreadablePrefix + "*", Times: navsim.Always},
		navsim.Fault{Kind: navsim.Reserialize, Chance: 0.2},
	)
}

// addOtherLogins has another program report for each supplier. Some of its transactions can never be read.
func (w *world) addOtherLogins(o options) (err error) {
	if !o.lasting {
		return nil
	}
	for _, supplier := range invoicetest.Suppliers {
		count := 5 * (1 + int(o.duration.Seconds()))
		traffic := navsim.Traffic{Taxpayer: supplier[:8], Count: count, Unreadable: count / 20, Over: o.duration}
		err = errors.Join(err, w.box.Simulator.AddTraffic(traffic))
	}
	return err
}

func (w *world) serveNAV(answer http.ResponseWriter, request *http.Request) {
	w.rearming.RLock()
	defer w.rearming.RUnlock()
	w.box.Simulator.ServeHTTP(answer, request)
}

// keepOnly disarms the simulator's other faults. No call slips through while none is armed.
func (w *world) keepOnly(faults []navsim.Fault) error {
	w.rearming.Lock()
	defer w.rearming.Unlock()
	w.box.Simulator.ClearFaults()
	return w.box.Simulator.Script(faults...)
}

// poisonIsDue picks an early document first, because splitting a batch takes several settle times.
func (f *feeder) poisonIsDue() bool {
	return f.options.lasting && f.documents%poisonSpacing == min(100, f.options.invoices/10)
}

// poisonedBatch returns an invoice that can never be reported, amid enough good ones to share its request.
func poisonedBatch(event invoicetest.Event, prefix string) (records []*kgo.Record) {
	const neighbours = 60
	for i := range neighbours {
		if i == neighbours/2 {
			poison := invoicetest.Event{Supplier: event.Supplier, Number: prefix + event.Number}
			records = append(records, workload.Record(poison.JSON(), audit.Rejected))
		}
		records = append(records, workload.Valid(invoicetest.Event{Supplier: event.Supplier, Number: fmt.Sprint("BESIDE-", len(prefix), event.Number, "-", i)}))
	}
	return records
}

func isPoison(input audit.Input) bool {
	return strings.HasPrefix(input.Number, poisonPrefix) || strings.HasPrefix(input.Number, barredPrefix)
}

// abandonPoison plays the operator who gives up on the invoices that fail every request.
// The command is refused while the outcome of a try is unknown, so it is repeated.
func (w *world) abandonPoison(ctx context.Context, evidence *audit.Evidence) (err error) {
	unfinished := evidence.Unfinished()
	for _, input := range evidence.Inputs {
		if !isPoison(input) {
			continue
		}
		if !slices.Contains(unfinished, input) {
			err = errors.Join(err, fmt.Errorf("%s has ended by itself", input.Number))
			continue
		}
		err = errors.Join(err, insist(ctx, "abandoning "+input.Number, func(ctx context.Context) error {
			_, err := output(w.connectors[0].command(ctx, "abandon", input.Number, "--taxpayer", input.Taxpayer, "--reason", "it fails every request"))
			return err
		}))
	}
	return err
}

// unreadableChain returns an original that NAV never shows, and two corrections.
// The one without a delivery date of its own could be reported only by guessing.
func unreadableChain(event invoicetest.Event) []*kgo.Record {
	original := invoicetest.Event{Supplier: event.Supplier, Number: unreadablePrefix + event.Number}
	correction := func(suffix, delivered string) []byte {
		return invoicetest.Event{Supplier: event.Supplier, Number: event.Number + suffix, Operation: "MODIFY", Original: original.Number, DeliveryDate: delivered}.JSON()
	}
	return []*kgo.Record{
		workload.Valid(original),
		workload.Record(correction("-DATED", invoicetest.Today.String()), audit.Done),
		workload.Record(correction("-UNDATED", ""), audit.Rejected),
	}
}
