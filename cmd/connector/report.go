package main

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/report"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
)

const daysHelp = `A DAY is 2026-03-01 or 2026.03.01. A month, such as 2026-03, is its first day as
--from and its last as --to.`

func reportCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "report --from DAY --to DAY",
		Short: "Total a period's invoices by VAT marking, and list those that need a person",
		Long: `Total the invoices of a period by VAT marking, and list those that are not
reported, still open, unread, annulled, or accepted with warnings. It ends with
whether the period can be closed. --csv, --json and --xlsx also give a row for
each invoice and marking.

The figures come from topics.reported. Without it they come from NAV's digest,
and notes say what cannot be known then. The exit status is 0 whatever it finds.

` + daysHelp,
		Example: `  connector report --config config.yaml --from 2026-03 --to 2026-03
  connector report --config config.yaml --from 2026-01 --to 2026-03 --by delivery --csv > q1.csv
  connector report --config config.yaml --from 2026-03 --to 2026-03 --xlsx march.xlsx
  connector report --config config.yaml --from 2026-03 --to 2026-03 --inbound --taxpayer 12345676`,
	})
	var q report.Query
	var sheet sheetFlags
	from := o.Flags().String("from", "", "the first `DAY`")
	to := o.Flags().String("to", "", "the last `DAY`")
	o.requires("from", "to")
	by := o.Flags().String("by", "issue", "the date that counts: issue or delivery")
	o.taxpayerFlag(&q.Taxpayer, "only this taxpayer")
	o.Flags().BoolVar(&q.Inbound, "inbound", false, "the invoices that the taxpayer received, from NAV")
	o.Flags().BoolVar(&q.FromNAV, "nav", false, "ask NAV's digest even if topics.reported is set")
	o.Flags().IntVar(&q.Limit, "limit", 100, "list so many invoices of each kind that needs a person, or all with 0")
	sheet.register(o.Command, "print a row for each invoice and VAT marking, for a spreadsheet")
	workbook := o.Flags().String("xlsx", "", "write the totals, the rows, the lists and the notes to a workbook in this `FILE`")
	for _, other := range []string{"json", "csv", "decimal-comma"} {
		o.MarkFlagsMutuallyExclusive("xlsx", other)
	}
	return o.does(func(s *operator.Session, _ []string) (_ view.Report, _ bool, err error) {
		if q.Days, err = operator.ParseDays(*from, *to); err != nil {
			return nil, false, err
		}
		q.ByDelivery = *by == "delivery"
		switch {
		case !q.ByDelivery && *by != "issue":
			return nil, false, usage.Errorf("--by: %q is neither issue nor delivery", *by)
		case q.Limit < 0:
			return nil, false, usage.Errorf("--limit: %d is negative", q.Limit)
		case o.Flags().Changed("xlsx"):
			totals, err := writeWorkbook(o.Context(), s, q, *workbook)
			return totals, true, err
		case o.asJSON:
			return nil, true, q.WriteJSON(o.Context(), s, o.OutOrStdout())
		case sheet.set():
			totals, err := q.WriteCSV(o.Context(), s, o.OutOrStdout(), sheet.decimalComma)
			if err == nil {
				totals.Print(s.Progress)
			}
			return nil, true, err
		}
		totals, err := q.Run(o.Context(), s)
		return totals, true, err
	})
}

// writeWorkbook gives the file its name only when it is whole, so that a failure leaves an earlier one as it was.
func writeWorkbook(ctx context.Context, s *operator.Session, q report.Query, path string) (*report.Report, error) {
	if info, err := os.Stat(path); path == "" || path == "-" || err == nil && !info.Mode().IsRegular() {
		return nil, usage.Errorf("--xlsx: %q is not a file's name, such as march.xlsx", path)
	}
	file, err := os.Create(path + ".part")
	if err != nil {
		return nil, usage.Errorf("--xlsx: %w", err)
	}
	defer os.Remove(file.Name())
	totals, err := q.WriteWorkbook(ctx, s, file)
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	return totals, os.Rename(file.Name(), path)
}
