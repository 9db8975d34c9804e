package main

import (
	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/resend"
	"navstream/internal/commands/operator/view"
)

func replayCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "replay --partition P",
		Short: "Take a range of the input in again",
		Long: `Take input records in again, beside running connectors. The input topic and the
group's offsets stay as they are, and the new events are marked replayed.

No invoice is reported twice: each is looked up at NAV, and one that NAV holds
ends DUPLICATE. What was annulled is left out. So is what was abandoned or
dismissed, unless --from and --to both name its offset.

--from and --to are offsets or times.
` + timesHelp,
		Example: `  connector replay --config config.yaml --partition 3 --dry-run
  connector replay --config config.yaml --partition 3 --from 1200 --to 1299
  connector replay --config config.yaml --partition all --from 2026-03-01T14:00 --not-done`,
	})
	var replay resend.Replay
	o.selectionFlags(&replay.Selection)
	o.requires("partition")
	o.Flags().BoolVar(&replay.NotDone, "not-done", false, "only the records that have not ended DONE or DUPLICATE")
	o.resendFlags(&replay.DryRun, &replay.Show)
	return o.does(func(s *operator.Session, _ []string) (view.Report, bool, error) {
		report, err := replay.Run(o.Context(), s)
		return report, true, err
	})
}
