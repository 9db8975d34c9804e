package schemas

import (
	"fmt"
	"slices"
	"testing"
)

func BenchmarkDecodeInvoice(b *testing.B) {
	event := decodeClean(b, readFile(b, "testdata/four-lines.json"))
	four := event.Lines
	for _, format := range []Format{Avro, JSON} {
		for _, lines := range []int{4, 1000, 10_000} {
			event.Lines = slices.Repeat(four, lines/len(four))
			value, decoder := encode(b, format, event), NewDecoder(nil)
			b.Run(fmt.Sprintf("%s/%d-lines", format, lines), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if _, findings, err := decoder.Invoice(b.Context(), value); err != nil || findings != nil {
						b.Fatal(findings, err)
					}
				}
			})
		}
	}
}

func BenchmarkEncodeStatus(b *testing.B) {
	result := sampleResults()["status"]
	for _, format := range []Format{Avro, JSON} {
		encoder := NewEncoder(format, nil)
		b.Run(string(format), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := encoder.Result(b.Context(), "status", result); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
