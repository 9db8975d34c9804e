package main

import (
	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/inspect"
	"navstream/internal/commands/operator/view"
)

func inspectCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "inspect NUMBER",
		Short: "Tell one invoice's story, with NAV's view beside ours",
		Long: `Show every event and dead letter of an invoice number, where it stands now, and
what NAV holds under it.

The first run builds an index of the topics. --from spares that, and leaves out
what was written earlier. The exit status is 1 if neither side knows the number,
or if NAV could not be asked.`,
		Example: `  connector inspect 2026/000123 --config config.yaml
  connector inspect 2026/000123 --config config.yaml --taxpayer 12345676 --from 2d --json`,
		Args: cobra.ExactArgs(1),
	})
	search := inspect.Search{Relations: true}
	o.taxpayerFlag(&search.Taxpayer, "only this supplier's invoice")
	o.Flags().StringVar(&search.From, "from", "", "read only what was written since this time, such as 2026-03-01 or 2h")
	o.Flags().Bool("all", false, "tell the whole story, as it does anyway without --from")
	o.Flags().BoolVar(&search.Offline, "offline", false, "do not call NAV")
	return o.does(func(s *operator.Session, args []string) (view.Report, bool, error) {
		search.Number = args[0]
		report, err := search.Run(o.Context(), s)
		return report, err == nil && report.Complete(), err
	})
}
