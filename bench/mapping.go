package main

import (
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/mapping"
)

//go:embed shop.jq
var shopMapping string

// shopLayout has other names than the event, weights in grams and prices in fillér.
var shopLayout = layout{
	head: `{"type":"invoice.issued","invoice_no":"%s/%08d","id":"%016x","issued_on":%q,"delivered_on":%[4]q,"due_on":%[4]q,"payment":"WIRE",`,
	supplier: `"seller":{"tax_id":"%s-2-42","name":"Minta Áruház Kft.","account":"11111111-22222222-33333333",` +
		`"zip":"1011","city":"Budapest","street":"Fő","kind":"utca","house":"1"},`,
	customer: `"buyer":{"tax_id":"%s-2-02","name":"Példa %s %d Kft.","zip":"%d","city":%q,"street":"Király","kind":"utca","house":"%d"},`,
	order:    `"order_id":%d,"items":[`,
	line:     `{"title":"%s %s","variant":%q,"tariff":"%08d","grams":%d000,"price_minor":%d00,"vat":%q},`,
	end:      `]}`,
}

// mapped compares the same invoices as events and as records that need a mapping.
func (b *bench) mapped() {
	b.mappedLines()
	dir := must(os.MkdirTemp("", "navstream-bench-"))
	defer func() { _ = os.RemoveAll(dir) }()
	file := filepath.Join(dir, "shop.jq")
	check(os.WriteFile(file, []byte(shopMapping), 0o600))
	// The runs take turns, because the machine's speed drifts.
	const rounds = 2
	var plain, mapped time.Duration
	for range rounds {
		plain += b.drain("unmapped", usualNAV, load{count: b.count(50_000), json: true}).perInvoice / rounds
		mapped += b.drain("mapped", usualNAV, load{count: b.count(50_000), own: true}, "INPUT_MAPPING="+file).perInvoice / rounds
	}
	times := ratio(mapped, plain)
	b.report("Whole process, mapped JSON", "at most 1.7 ×", times <= 1.7, "%.0f µs, %.2f × the unmapped %.0f µs", micros(mapped), times, micros(plain))
}

func (b *bench) mappedLines() {
	builder := must(document.NewBuilder(document.Options{Mapping: must(mapping.Compile(shopMapping, nil)), ForeignDecimals: 2}))
	build := func(value []byte) *document.Document {
		return must(builder.BuildRecord(b.ctx, document.Record{Value: value}))
	}
	counts := []int{10, 100, 1000, 10_000}
	var tasks []task
	for _, lines := range counts {
		l := load{prefix: "M", count: b.count(50_000 / lines), lines: lines, own: true}
		records := l.events()
		l.own = false
		if build(records[0]).Content != b.builder()(l.event(0)).Content {
			check(errors.New("the mapping does not give the invoice that the event does"))
		}
		tasks = append(tasks, task{units: len(records) * lines, do: func() {
			for _, record := range records {
				build(record)
			}
		}})
	}
	costs := cpuOf(tasks...)
	for i := 1; i < len(counts); i++ {
		b.reportGrowth(fmt.Sprintf("Mapped lines: %d to %d", counts[i-1], counts[i]), "line", costs[i-1], costs[i])
	}
}
