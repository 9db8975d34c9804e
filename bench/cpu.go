package main

import (
	"crypto/sha3"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"navstream/internal/config"
	"navstream/internal/document"
	"navstream/nav"
	"navstream/nav/navsim"
	"navstream/schemas"
)

// cpuOf returns the median CPU time of this process, collector included, over five runs of do.
func cpuOf(do func()) time.Duration {
	used := func() time.Duration {
		var usage syscall.Rusage
		check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	runs := make([]time.Duration, 5)
	for i := range runs {
		runtime.GC()
		before := used()
		do()
		runs[i] = used() - before
	}
	slices.Sort(runs)
	return runs[len(runs)/2]
}

func (b *bench) builder() func([]byte) *document.Document {
	builder := must(document.NewBuilder(document.Options{Decoder: schemas.NewDecoder(nil), ForeignDecimals: 2, Now: time.Now}))
	return func(event []byte) *document.Document {
		doc := must(builder.Build(b.ctx, event, document.Headers{}))
		if len(doc.Findings) > 0 {
			check(fmt.Errorf("a generated invoice has findings: %v", doc.Findings))
		}
		return doc
	}
}

// measureFloor times what NAV's signature forces on anyone, with the standard library and no allocation.
func (b *bench) measureFloor() {
	build, size := b.builder(), 0
	var documents [][]byte
	for _, event := range (load{prefix: "F", count: 5000}).events() {
		documents = append(documents, build(event).XML)
		size += len(documents[len(documents)-1])
	}
	var encoded []byte
	b.floor = cpuOf(func() {
		for _, xml := range documents {
			encoded = base64.StdEncoding.AppendEncode(append(encoded[:0], "CREATE"...), xml)
			_ = sha3.Sum512(encoded)
		}
	}) / time.Duration(len(documents))
	note("Floor: base64 and SHA3-512", "%.1f µs an invoice of %d bytes, %.0f a CPU-second", micros(b.floor), size/len(documents), 1/b.floor.Seconds())
}

// sink takes a request whole and answers as NAV does, with no network.
type sink struct{}

func (sink) RoundTrip(r *http.Request) (*http.Response, error) {
	_, err := io.Copy(io.Discard, r.Body)
	_ = r.Body.Close()
	const answer = `<ManageInvoiceResponse xmlns="http://schemas.nav.gov.hu/OSA/3.0/api" xmlns:c="http://schemas.nav.gov.hu/NTCA/1.0/common">` +
		`<c:result><c:funcCode>OK</c:funcCode></c:result><transactionId>T</transactionId></ManageInvoiceResponse>`
	return &http.Response{StatusCode: http.StatusOK, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(answer))}, err
}

// signing returns the CPU time for each event from its bytes to a signed request.
func (b *bench) signing(l load, gzip bool) time.Duration {
	build, events := b.builder(), l.events()
	client := must(nav.NewClient(nav.Config{
		URL: "http://127.0.0.1" + navsim.BasePath, Software: config.Default().NAV.Software.ForNAV(), HTTPClient: &http.Client{Transport: sink{}},
		Credentials: func() (nav.Credentials, error) { return navsim.User(supplierID(0)), nil },
	}))
	batchSize := max(min(nav.MaxItems, 4000/max(l.lines, 4)), 1)
	return cpuOf(func() {
		for batch := range slices.Chunk(events, batchSize) {
			submission := nav.Submission{Token: nav.Token{Value: "token"}, Compressed: gzip}
			for _, event := range batch {
				doc := build(event)
				if gzip {
					doc.XML = nav.Compress(doc.XML)
				}
				submission.Items = append(submission.Items, nav.Item{Operation: doc.Operation, Data: doc.XML})
			}
			must(client.ManageInvoice(b.ctx, submission))
		}
	}) / time.Duration(len(events))
}

func (b *bench) pipeline() {
	l := load{prefix: "P", count: b.count(10_000)}
	plain, packed := b.signing(l, false), b.signing(l, true)
	b.report("Avro event to signed request", "at most 1.75 ×", ratio(plain, b.floor) <= 1.75, "%.1f µs, %.2f × the floor", micros(plain), ratio(plain, b.floor))
	note("  with gzip", "%.1f µs, %.2f × the floor", micros(packed), ratio(packed, b.floor))
}

func (b *bench) lines() {
	var costs []time.Duration
	for _, lines := range []int{10, 100, 1000, 10_000} {
		// Gzipped throughout, because the largest has to be.
		cost := b.signing(load{prefix: "L", count: b.count(50_000 / lines), lines: lines}, true) / time.Duration(lines)
		if costs = append(costs, cost); len(costs) > 1 {
			b.reportGrowth(fmt.Sprintf("Lines: %d to %d", lines/10, lines), "line", costs[len(costs)-2], cost)
		}
	}
}

func (b *bench) reportGrowth(what, unit string, before, after time.Duration) {
	b.report(what, "within 1.3 ×", ratio(after, before) <= 1.3, "%.1f to %.1f µs for each %s, %.2f ×", micros(before), micros(after), unit, ratio(after, before))
}
