package resend

import (
	"fmt"
	"io"
	"slices"

	"navstream/internal/commands/feed"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/intake"
)

// Report says what a replay or a redrive did, or would do.
type Report struct {
	DryRun bool `json:"dryRun"`
	// Ranges are those of a replay.
	Ranges []Range `json:"ranges,omitempty"`
	// Written counts the input records whose outcome is committed.
	Written int              `json:"written"`
	Counts  map[Prospect]int `json:"counts"`
	// Records names the first that are neither duplicates nor done, and More counts the others.
	Records []Record `json:"records"`
	More    int      `json:"more"`
	Notes   []string `json:"notes"`
}

// Range is the offsets of a partition that a replay read, both ends included.
type Range struct {
	Topic     string `json:"topic"`
	Partition int    `json:"partition"`
	First     int64  `json:"first"`
	Last      int64  `json:"last"`
	Records   int    `json:"records"`
}

// Record is one input record and what awaits it.
type Record struct {
	Source   operator.Place `json:"source"`
	Taxpayer string         `json:"taxpayer"`
	Number   string         `json:"invoiceNumber"`
	Prospect Prospect       `json:"prospect"`
	// Errors are why intake rejects it.
	Errors []string `json:"errors,omitempty"`
}

func (r *Report) add(outcome intake.Outcome, prospect Prospect, show int) {
	r.Counts[prospect]++
	if prospect == Duplicate || prospect == StillNoInvoice || prospect == Early {
		return
	}
	if len(r.Records) >= show {
		r.More++
		return
	}
	inv := outcome.Invoice
	record := Record{Source: operator.SourceOf(inv), Taxpayer: inv.Supplier, Number: inv.Number, Prospect: prospect}
	record.Errors, _ = feed.ErrorLines(inv.Findings)
	r.Records = append(r.Records, record)
}

// Print writes the report for a person.
func (r *Report) Print(w io.Writer) {
	if len(r.Ranges) > 0 {
		table := view.NewTable(w, "TOPIC", "PARTITION", "FIRST", "LAST", "RECORDS")
		for _, read := range r.Ranges {
			table.Row(read.Topic, read.Partition, read.First, read.Last, read.Records)
		}
		table.End()
		fmt.Fprintln(w)
	}
	r.printRecords(w)
	wanted := 0
	if len(r.Counts) > 0 {
		table := view.NewTable(w, "RECORDS", "PROSPECT", "MEANING")
		for _, meaning := range meanings {
			if count := r.Counts[meaning.prospect]; count > 0 {
				table.Row(count, meaning.prospect, meaning.text)
				if !meaning.prospect.skipped() {
					wanted += count
				}
			}
		}
		table.End()
		fmt.Fprintln(w)
	}
	switch {
	case len(r.Counts) == 0:
		fmt.Fprintln(w, "No record matches. Nothing was written.")
	case r.DryRun:
		fmt.Fprintf(w, "Dry run: %s would be taken in again. Nothing was written.\n", view.Count(wanted, "record"))
	case r.Written == 0:
		fmt.Fprintln(w, "Nothing was written.")
	default:
		fmt.Fprintf(w, "%s taken in again. Follow the results with `connector tail` or `connector status`.\n", view.Count(r.Written, "record"))
	}
	view.Notes(w, r.Notes)
}

func (r *Report) printRecords(w io.Writer) {
	if len(r.Records) == 0 {
		return
	}
	table := view.NewTable(w, "SOURCE", "TAXPAYER", "INVOICE", "PROSPECT")
	for _, record := range r.Records {
		table.Row(record.Source, record.Taxpayer, record.Number, record.Prospect)
	}
	table.End()
	if r.More > 0 {
		fmt.Fprintf(w, "and %d more: raise --show to see them\n", r.More)
	}
	if slices.ContainsFunc(r.Records, func(record Record) bool { return len(record.Errors) > 0 }) {
		fmt.Fprintln(w)
	}
	for _, record := range r.Records {
		for _, text := range record.Errors {
			fmt.Fprintf(w, "%s: %s\n", view.Text(record.Source.String()), text)
		}
	}
	fmt.Fprintln(w)
}
