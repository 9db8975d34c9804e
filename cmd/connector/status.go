package main

import (
	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/status"
	"navstream/internal/commands/operator/view"
)

func statusCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "status",
		Short: "Show each partition's owner and backlog, and what holds a taxpayer up",
		Long: `Show what holds each taxpayer up and how many dead letters are open, the last
audit, then the owner and lag of each partition, and the unfinished invoices by state.

It reads Kafka, so it works with no connector running. It shows what the running
connectors see of NAV. For a taxpayer with unfinished invoices it also asks NAV
itself, to name a wrong key, throttling or an outage. The exit status is 0 whatever it finds.`,
		Example: `  connector status --config config.yaml
  connector status --config config.yaml --json | jq '.taxpayers[].holds'`,
	})
	offline := o.Flags().Bool("offline", false, "do not call NAV")
	return o.does(func(s *operator.Session, _ []string) (view.Report, bool, error) {
		report, err := status.Read(o.Context(), s, status.Options{Probe: !*offline})
		if err == nil {
			report.CountLetters(o.Context(), s)
		}
		return report, true, err
	})
}
