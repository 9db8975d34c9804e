package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"time"

	"navstream/internal/testkit/invoicetest"
	"navstream/nav/navsim"
	"navstream/test/internal/audit"
	"navstream/test/internal/workload"
)

// This file changes NAV's books behind the connectors' backs, for their audit and their feed to find.

const (
	auditEvery = 15 * time.Second
	// otherSupplier is none of the connectors' taxpayers.
	otherSupplier = "22222222"
	// meddleEvery is the time from one round of changes to the next.
	meddleEvery = 4 * time.Second
	// incomingAtOnce is how many invoices the supplier reports in a round.
	incomingAtOnce = 10
)

// meddler plays the supplier, and the person who annuls our invoices on the portal.
type meddler struct {
	// standing are to be annulled once NAV has them, and vanished have been.
	standing, vanished []audit.Document
	supplied           []audit.Incoming
}

// meddle goes on for as long as the faults do.
func (m *meddler) meddle(ctx context.Context, w *world, input *feeder, left func() time.Duration) error {
	// The run's own reader begins after the storm, as a disaster replaces the topics.
	reader, err := audit.NewReader(w.brokers.addrs, workload.Topics(w.box.Config))
	if err != nil {
		return err
	}
	defer reader.Close()
	for round := 0; ctx.Err() == nil && left() > 0; round++ {
		turn := round % len(invoicetest.Suppliers)
		taxpayer, prefix := invoicetest.Suppliers[turn][:8], fmt.Sprintf("IN-%d-", round)
		if err := w.box.Simulator.AddInvoices(navsim.Invoices{Supplier: otherSupplier, Customer: taxpayer, Prefix: prefix, Count: incomingAtOnce, Gzip: round%3 == 0, Old: round%7 == 0}); err != nil {
			return err
		}
		for n := range incomingAtOnce {
			m.supplied = append(m.supplied, audit.Incoming{CustomerTaxID: taxpayer, InvoiceNumber: fmt.Sprint(prefix, n+1)})
		}
		// A recovery does not know what the audit knew, and may rightly send such an invoice again.
		if input.options.disaster == "" {
			event := invoicetest.Event{Supplier: turn, Number: fmt.Sprint("VANISHES-", round)}
			if err := errors.Join(m.annulOurs(ctx, w, reader), input.client.ProduceSync(ctx, workload.Valid(event)).FirstErr()); err != nil {
				return err
			}
			input.sent.add("invoices that a person annuls on the portal", 1)
			m.standing = append(m.standing, audit.Document{Taxpayer: taxpayer, Number: event.Number})
		}
		pause(ctx, meddleEvery)
	}
	return nil
}

// annulOurs annuls the invoices that have ended. One that vanished before a connector heard of its arrival would be sent again, and rightly.
func (m *meddler) annulOurs(ctx context.Context, w *world, reader *audit.Reader) (err error) {
	reading, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_ = reader.Follow(reading, func() bool { return false }) // It ends with its time.
	for len(m.standing) > 0 && err == nil && slices.ContainsFunc(reader.Statuses, func(e audit.Event) bool { return e.Final && e.InvoiceNumber == m.standing[0].Number }) {
		err = m.annulNext(w)
	}
	return err
}

func (m *meddler) annulNext(w *world) error {
	annul, d := w.box.Simulator.AnnulOnPortal, m.standing[0]
	if len(m.vanished)%2 == 0 {
		annul = w.box.Simulator.AnnulOnPortalListed
	}
	err := annul(d.Taxpayer, d.Number)
	if err == nil {
		m.standing, m.vanished = m.standing[1:], append(m.vanished, d)
	}
	return err
}

// finish waits for the feed, has the supplier annul some invoices, and waits for their reversals and the audit's letters.
func (m *meddler) finish(ctx context.Context, w *world, reader *audit.Reader, patience time.Duration) error {
	await := func(what string) error {
		reader.Vanished, reader.Supplied = m.vanished, m.supplied
		log.Printf("waiting for %s: %d letters, %d events", what, len(reader.Unfound()), len(reader.Unpublished()))
		waiting, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		if err := reader.Follow(waiting, func() bool { return len(reader.Unfound())+len(reader.Unpublished()) == 0 }); err != nil {
			return fmt.Errorf("waiting for %s: %w", what, err)
		}
		return nil
	}
	err := await("the audit and the feed")
	for len(m.standing) > 0 && err == nil {
		err = m.annulNext(w)
	}
	for i, count := 0, len(m.supplied); i < count; i += 2*incomingAtOnce + 1 {
		reversal := m.supplied[i]
		reversal.Annulled = true
		m.supplied, err = append(m.supplied, reversal), errors.Join(err, w.box.Simulator.AnnulOnPortal(otherSupplier, reversal.InvoiceNumber))
	}
	if err != nil {
		return err
	}
	return await("the last annulments")
}
