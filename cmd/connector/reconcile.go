package main

import (
	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/reconcile"
	"navstream/internal/commands/operator/reconcile/issued"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
)

func reconcileCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "reconcile --from DAY --to DAY",
		Short: "Compare what was published, or the ERP's list, with what NAV holds",
		Long: `Compare the invoices issued in a period with NAV's digest, and list those that
are missing on either side, differ in an amount or date, or are at NAV twice,
and the input records that have no outcome. Invoices of tills and of a VAT
group's other members are set aside.

--issued compares the ERP's own list too: a CSV file or a workbook with a column
of invoice numbers, and any of issue date, currency, net, VAT and gross, headed
in English or Hungarian. If it has dates, --from and --to may be left out.

Our amounts come from topics.reported, or else the queue and the archive. Notes
say what could not be compared. The exit status is 1 if there is a difference
or a gap.

` + daysHelp,
		Example: `  connector reconcile --config config.yaml --from 2026-03-01 --to 2026-03-31
  connector reconcile --config config.yaml --from 2026-03 --to 2026-03 --issued march.csv --gaps
  connector reconcile --config config.yaml --from 2026-01-01 --to 2026-03-31 --taxpayer 12345676 --csv > q1.csv`,
	})
	var query reconcile.Query
	from := o.Flags().String("from", "", "the first `DAY` of issue")
	to := o.Flags().String("to", "", "the last `DAY` of issue")
	list := o.Flags().String("issued", "", "the `FILE` with the ERP's list of the invoices that it has issued")
	o.Flags().BoolVar(&query.Gaps, "gaps", false, "find the numbers that are missing in each series")
	o.MarkFlagsRequiredTogether("from", "to")
	o.MarkFlagsOneRequired("from", "issued")
	o.taxpayerFlag(&query.Taxpayer, "only this taxpayer")
	var sheet sheetFlags
	sheet.register(o.Command, "print the differences as CSV for a spreadsheet")
	return o.does(func(s *operator.Session, _ []string) (view.Report, bool, error) {
		var err error
		if o.Flags().Changed("issued") {
			if query.Issued, err = issued.ReadFile(*list); err != nil {
				return nil, false, usage.Errorf("--issued %s: %v", *list, err)
			}
		}
		if o.Flags().Changed("from") {
			query.Days, err = operator.ParseDays(*from, *to)
		} else {
			query.Days, err = reconcile.DaysOf(query.Issued)
		}
		if err != nil {
			return nil, false, err
		}
		report, err := query.Run(o.Context(), s)
		if err != nil {
			return nil, false, err
		}
		if !sheet.set() {
			return report, report.Sound(), nil
		}
		report.PrintSummary(s.Progress)
		return nil, report.Sound(), report.WriteCSV(o.OutOrStdout(), sheet.decimalComma)
	})
}
