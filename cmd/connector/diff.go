package main

import (
	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/diff"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
)

func diffCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "diff",
		Short: "Compare what today's configuration makes of the input with what NAV holds",
		Long: `Make of input records what today's configuration would, and compare that by value
with what NAV holds. The exit status is 1 if an invoice differs, is missing at
NAV, fails our checks, or could not be compared.

It writes nothing. It needs the input topic and the right to query NAV, and no
connector or other topic, so it can rehearse a switch from another program.

100 invoices that NAV got in one request take two calls. One that it got alone
takes a call: the command then says how long it will run, and --sample helps.

--from and --to are offsets or the records' times, and not issue dates.
` + timesHelp,
		Example: `  connector diff --config config.yaml --from 7d
  connector diff --config config.yaml --sample 500 --ignore lineDescription
  connector diff --config config.yaml --partition 3 --from 1200 --to 1299 --csv > differences.csv`,
	})
	var d diff.Diff
	o.selectionFlags(&d.Selection, "all")
	o.ignoreFlag(&d.Ignore)
	o.Flags().IntVar(&d.Sample, "sample", 0, "compare only `N` invoices, the same ones each time; our checks still see all")
	var sheet sheetFlags
	sheet.register(o.Command, "print every difference as CSV for a spreadsheet")
	return o.does(func(s *operator.Session, _ []string) (_ view.Report, _ bool, err error) {
		if o.Flags().Changed("sample") && d.Sample < 1 {
			return nil, false, usage.Errorf("--sample must be at least 1")
		}
		var report *diff.Report
		switch {
		case o.asJSON:
			report, err = d.WriteJSON(o.Context(), s, o.OutOrStdout())
		case sheet.set():
			if report, err = d.WriteCSV(o.Context(), s, o.OutOrStdout(), sheet.decimalComma); err == nil {
				report.Print(s.Progress)
			}
		default:
			report, err = d.Run(o.Context(), s, func(diff.Row) error { return nil })
			return report, err == nil && report.InOrder(), err
		}
		return nil, err == nil && report.InOrder(), err
	})
}

func (o *operation) ignoreFlag(fields *[]string) {
	o.Flags().StringSliceVar(fields, "ignore", nil, "leave this `FIELD` of invoiceData out of the comparison, with all that is within it; can be repeated")
}
