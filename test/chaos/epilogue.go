package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os/exec"
	"time"

	"navstream/test/internal/audit"
)

// smallLedger has room for ten reports in each partition, and no correction waits long for an original that will not come.
var smallLedger = []string{fmt.Sprint("CONNECTOR_LEDGER_MAX_ENTRIES=", 10*queuePartitions), "CONNECTOR_REPORTER_CORRECTION_WAIT=5s"}

// epilogue restarts the connectors with a ledger that drops nearly all that the storm has reported. Stories
// then go on from what it dropped, and an operator redrives the dead letters.
func epilogue(ctx context.Context, w *world, input *feeder, reader *audit.Reader, o options) error {
	err := w.stopConnectors()
	for _, c := range w.connectors {
		c.env = append(c.env, smallLedger...)
		err = errors.Join(err, c.start())
	}
	if err := errors.Join(err, input.tellAll(ctx, input.epilogue)); err != nil {
		return err
	}
	if err := awaitEnds(ctx, reader, o.patience, "the stories that go on with a small ledger", func(audit.Input) bool { return false }); err != nil {
		return err
	}
	log.Print("redriving the dead letters")
	_, err = output(w.connectors[0].command(ctx, "dlq", "redrive", "--all"))
	// The status is 1 because the broken records are still broken.
	if exit, ran := errors.AsType[*exec.ExitError](err); err != nil && (!ran || exit.ExitCode() != 1) {
		return err
	}
	if o.disaster != "" {
		// The operator finds that these are meant. Status 1 says that some are left out.
		_ = w.connectors[0].command(ctx, "dlq", "redrive", "--code=RECOVERY_UNDECIDED").Run()
	}
	if err := w.redriveWhatThePortalAnnulled(ctx, &reader.Evidence); err != nil {
		return err
	}
	return w.awaitIdle(ctx, o.patience)
}

// redriveWhatThePortalAnnulled plays the operator who finds that those invoices stand, unlike those that their producer annulled.
func (w *world) redriveWhatThePortalAnnulled(ctx context.Context, evidence *audit.Evidence) error {
	annulled := map[string]bool{}
	for _, input := range evidence.Inputs {
		annulled[input.Number] = annulled[input.Number] || input.Step.Portal
	}
	text, err := output(w.connectors[0].command(ctx, "dlq", "list", "--json", "--open", "--code=MISSING_AT_NAV", "--limit=0"))
	var list struct {
		Letters []struct{ ID, InvoiceNumber string }
	}
	if err := errors.Join(err, json.Unmarshal([]byte(text), &list)); err != nil {
		return err
	}
	var ids []string
	for _, letter := range list.Letters {
		if annulled[letter.InvoiceNumber] {
			ids = append(ids, letter.ID)
		}
	}
	if len(ids) > 0 {
		_, err = output(w.connectors[0].command(ctx, append([]string{"dlq", "redrive"}, ids...)...))
	}
	return err
}

// awaitIdle returns once connector status shows no unfinished record.
func (w *world) awaitIdle(ctx context.Context, patience time.Duration) error {
	for deadline := time.Now().Add(patience); ; pause(ctx, 500*time.Millisecond) {
		var status struct {
			Taxpayers []struct{ Unread, Ready, Waiting, Sending, Unknown, Submitted int }
		}
		text, _ := w.connectors[0].command(ctx, "status", "--offline", "--json").Output()
		err := json.Unmarshal(text, &status)
		unfinished := 0
		for _, t := range status.Taxpayers {
			unfinished += t.Unread + t.Ready + t.Waiting + t.Sending + t.Unknown + t.Submitted
		}
		if err == nil && unfinished == 0 {
			return nil
		}
		if ctx.Err() != nil || time.Now().After(deadline) {
			return errors.Join(fmt.Errorf("%d redriven records have not ended", unfinished), err)
		}
	}
}
