// Package workload makes input records that tell the auditor how they must end.
package workload

import (
	"context"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav"
	"navstream/nav/navsim"
	"navstream/test/internal/audit"
)

// RefusedPrefix begins the numbers that Refusals has NAV abort.
const RefusedPrefix = "REFUSED-"

// Refusals is the simulator's fault for the numbers with RefusedPrefix.
func Refusals() navsim.Fault {
	return navsim.Fault{Kind: navsim.Refuse, Number: RefusedPrefix + "*", Times: navsim.Always}
}

// Record returns a record without a key that must end in the given status.
func Record(value []byte, expect string) *kgo.Record {
	return &kgo.Record{Value: value, Headers: []kgo.RecordHeader{{Key: audit.ExpectHeader, Value: []byte(expect)}}}
}

// Valid returns a record that must reach NAV.
func Valid(event invoicetest.Event) *kgo.Record { return Record(event.JSON(), audit.Done) }

// AmendedPrefix begins the numbers that MendedMapping gives their right price.
const (
	AmendedPrefix = "AMENDED-"
	MendedMapping = `if .invoiceNumber | startswith("` + AmendedPrefix + `") then .lines[].unitPrice = "7" else . end`
)

// Amended returns a record that is reported at a wrong price until it is amended with MendedMapping.
func Amended(event invoicetest.Event) *kgo.Record {
	record := Valid(event)
	event.Price = 7
	record.Headers = append(record.Headers, kgo.RecordHeader{Key: audit.AmendedHeader, Value: event.JSON()})
	return record
}

// Originals gives the auditor what the taxpayers' transactions hold.
func Originals(ctx context.Context, clients map[string]*nav.Client) audit.Originals {
	return func(taxpayer, transactionID string) (map[int][]byte, error) {
		status, err := clients[taxpayer].QueryTransactionStatus(ctx, transactionID, true)
		originals := map[int][]byte{}
		for _, result := range status.Results {
			originals[result.Index] = result.Original
		}
		return originals, err
	}
}

// Topics returns the configuration's topics as the auditor wants them.
func Topics(cfg *config.Config) audit.Topics {
	t := cfg.Topics
	return audit.Topics{Input: t.Input[0], Submitted: t.Submitted, Status: t.Status, Validation: t.Validation, DLQ: t.DLQ, Reported: t.Reported}
}
