package main

import (
	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/amend"
	"navstream/internal/commands/operator/view"
)

func amendCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "amend --partition P --reason TEXT",
		Short: "Annul the reports that diff shows to differ, and report them anew",
		Long: `Mend wrong reports of right invoices. Each selected invoice that differs from NAV's
copy is annulled, and reported anew as today's configuration makes it. So are its
corrections, in their order, even if they are not selected.

A technical annulment is the lawful way only if the invoice is right, and its
report was wrong through a technical error, such as a wrong mapping. If the
invoice that the buyer got is wrong itself, do not amend it: issue a correction,
a MODIFY or a STORNO.

The command prints its plan, asks nothing, and returns when the work is stored.
The running connectors do it. A person must approve each request of annulments
on NAV's portal, and "connector status" lists those. A refusal leaves the old
reports, with a dead letter each.

A report is touched only if it was made from that very input record, and only if
all that falls with it can be reported anew. The plan lists the others, with the
way out. --ignore keeps a field from counting as a difference: a report that is
made anew has today's value there too.

--from and --to are offsets or the records' times, and not issue dates.
` + timesHelp,
		Example: `  connector amend --config config.yaml --partition all --from 7d --reason "books were reported at 27%" --dry-run
  connector amend --config config.yaml --partition 3 --from 1200 --to 1299 --reason "wrong delivery dates"`,
	})
	var a amend.Amend
	o.selectionFlags(&a.Selection)
	o.ignoreFlag(&a.Ignore)
	o.Flags().StringVar(&a.Reason, "reason", "", "what was wrong; NAV gets it with each annulment, so keep private data out of it")
	o.Flags().BoolVar(&a.DryRun, "dry-run", false, "print the plan, and write nothing")
	o.Flags().BoolVar(&a.IncludeDismissed, "include-dismissed", false, "also the reports whose last amendment failed, and had its dead letter dismissed")
	o.requires("partition", "reason")
	return o.does(func(s *operator.Session, _ []string) (view.Report, bool, error) {
		if !o.asJSON {
			a.Say = o.OutOrStdout()
		}
		report, err := a.Run(o.Context(), s)
		return report, true, err
	})
}
