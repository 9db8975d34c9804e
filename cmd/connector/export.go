package main

import (
	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/export"
	"navstream/internal/commands/operator/view"
)

func exportCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "export --from DAY --to DAY --output PATH",
		Short: "Write a period's invoiceData as it was reported, with a manifest",
		Long: `Write the XML of each invoice issued in a period, from topics.archive or else
from NAV, into a new or empty folder, or into a new .zip file.

manifest.csv has each file's invoice number and SHA-256, and names what is
missing or was not reported. SHA256SUMS is for sha256sum --check. The exit
status is 1 if the XML of a reported invoice is not to be had.

` + daysHelp,
		Example: `  connector export --config config.yaml --from 2026-03 --to 2026-03 --output march.zip
  connector export --config config.yaml --from 2026-01 --to 2026-12 --taxpayer 12345676 --output 2026`,
	})
	var query export.Query
	from := o.Flags().String("from", "", "the first `DAY` of issue")
	to := o.Flags().String("to", "", "the last `DAY` of issue")
	o.Flags().StringVar(&query.Output, "output", "", "the `PATH` of a folder, or of a file that ends in .zip")
	o.requires("from", "to", "output")
	o.taxpayerFlag(&query.Taxpayer, "only this taxpayer")
	return o.does(func(s *operator.Session, _ []string) (_ view.Report, _ bool, err error) {
		if query.Days, err = operator.ParseDays(*from, *to); err != nil {
			return nil, false, err
		}
		report, err := query.Run(o.Context(), s)
		if err != nil {
			return nil, false, err
		}
		return report, report.Missing == 0, nil
	})
}
