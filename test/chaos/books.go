package main

import (
	"context"
	"fmt"

	"navstream/internal/testkit/invoicetest"
	"navstream/nav"
	"navstream/test/internal/audit"
)

// readBooks sums the forint VAT in the simulator's digest, of the transactions that the connectors sent.
func readBooks(ctx context.Context, clients map[string]*nav.Client, copies []audit.Copy) (audit.Books, error) {
	ours := map[string]bool{}
	for _, c := range copies {
		ours[c.TransactionID] = true
	}
	// Every invoice of the workload is issued on this day.
	query := nav.DigestQuery{IssuedFrom: invoicetest.Today, IssuedTo: invoicetest.Today}
	books := audit.Books{}
	for taxpayer, client := range clients {
		for number, last := 1, 1; number <= last; number++ {
			page, err := client.QueryInvoiceDigest(ctx, query, number)
			if err != nil {
				return nil, fmt.Errorf("the digest of %s: %w", taxpayer, err)
			}
			last = page.Available
			for _, row := range page.Items {
				if !ours[row.TransactionID] || row.VatHUF == nil {
					continue
				}
				if err := books.Add(taxpayer, row.VatHUF.String()); err != nil {
					return nil, err
				}
			}
		}
	}
	return books, nil
}
