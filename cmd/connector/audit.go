package main

import (
	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/order"
	"navstream/internal/pipeline/audit"
)

func auditCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "audit",
		Short: "Have the ledger compared with NAV's digest now",
		Long: `Have a running connector begin the audit that it makes every audit.every. A report
that NAV lacks gets a MISSING_AT_NAV dead letter, unless more than --max-missing are
lacking. "status" shows the result.`,
		Example: `  connector audit --config config.yaml
  connector audit --config config.yaml --max-missing 250 --reason "annulled on the portal by mistake"`,
	})
	most := o.Flags().Int("max-missing", audit.MostLetters, "write dead letters only if no more than so many reports are missing")
	return o.orders(func(_ *operator.Session, p *order.Plan, _ []string) error { return p.Audit(*most) })
}
