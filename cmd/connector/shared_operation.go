package main

import (
	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/order"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
)

// operation is a command that works on an installation and prints a report.
type operation struct {
	*cobra.Command
	load   func() (*config.Config, error)
	asJSON bool
}

// operationBody returns the report, if there is one to print, and whether the command succeeded.
type operationBody func(s *operator.Session, args []string) (report view.Report, ok bool, err error)

// newOperation gives a command --config and --json.
func newOperation(command *cobra.Command) *operation {
	o := &operation{Command: command, load: addConfigFlag(command)}
	command.Flags().BoolVar(&o.asJSON, "json", false, "print one JSON object")
	command.ValidArgsFunction = cobra.NoFileCompletions
	if command.Args == nil {
		command.Args = cobra.NoArgs
	}
	return o
}

// does sets the command's body.
func (o *operation) does(body operationBody) *cobra.Command {
	o.RunE = func(_ *cobra.Command, args []string) error {
		return withCluster(o.load, func(cfg *config.Config, kafka *cluster.Cluster) error {
			report, ok, err := o.perform(cfg, kafka, body, args)
			if err == nil && report != nil {
				err = view.Write(o.OutOrStdout(), report, o.asJSON)
			}
			if err == nil && !ok {
				return errReported
			}
			return err
		})
	}
	return o.Command
}

func (o *operation) perform(cfg *config.Config, kafka *cluster.Cluster, body operationBody, args []string) (view.Report, bool, error) {
	progress := view.StartProgress(o.ErrOrStderr())
	defer progress.Stop()
	session, err := operator.NewSession(cfg, kafka, progress)
	if err != nil {
		return nil, false, usage.Wrap(err)
	}
	session.Shell = shellOf(o.Command)
	report, ok, err := body(session, args)
	return report, ok, operator.Explained(err)
}

// taxpayerFlag adds --taxpayer, which completes to the configured ones.
func (o *operation) taxpayerFlag(value *string, usage string) {
	o.Flags().StringVar(value, "taxpayer", "", usage)
	o.completes("taxpayer", func(cfg *config.Config) (ids []string) {
		for _, taxpayer := range cfg.Taxpayers {
			ids = append(ids, taxpayer.ID())
		}
		return ids
	})
}

// inputFlag adds --topic, which completes to the input topics.
func (o *operation) inputFlag(value *string, usage string) {
	o.Flags().StringVar(value, "topic", "", usage)
	o.completes("topic", func(cfg *config.Config) []string { return cfg.Topics.Input })
}

func (o *operation) completes(flag string, choices func(*config.Config) []string) {
	// This fails only for a flag that does not exist.
	_ = o.RegisterFlagCompletionFunc(flag, func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		cfg, err := o.load()
		if err != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return choices(cfg), cobra.ShellCompDirectiveNoFileComp
	})
}

// requires makes flags mandatory.
func (o *operation) requires(flags ...string) {
	for _, flag := range flags {
		_ = o.MarkFlagRequired(flag) // fails only for a flag that does not exist
	}
}

// family makes a command that only groups subcommands. By default cobra exits with 0 on a misspelt subcommand.
func family(command *cobra.Command, members ...*cobra.Command) *cobra.Command {
	command.AddCommand(members...)
	command.Args = cobra.NoArgs
	command.RunE = func(c *cobra.Command, _ []string) error {
		c.PrintErr(c.UsageString())
		return usage.Errorf("%s needs a command", c.Name())
	}
	return command
}

const timesHelp = `A time is 2026-03-01 or 2026-03-01T14:30 in Budapest, 2026-03-01T13:30:00Z, or an
age such as 2h or 7d. Both ends count, and a day as --to counts whole.`

// selectionFlags adds the flags that name input records.
func (o *operation) selectionFlags(selection *operator.Selection, defaultPartitions ...string) {
	o.Flags().StringSliceVar(&selection.Partitions, "partition", defaultPartitions, "the input partition, several as 0,3,4, or all")
	o.inputFlag(&selection.Topic, "the input topic, if there are several")
	o.Flags().StringVar(&selection.From, "from", "", "the first offset or time (default: the earliest record)")
	o.Flags().StringVar(&selection.To, "to", "", "the last offset or time (default: the latest record)")
}

func (o *operation) resendFlags(dryRun *bool, show *int) {
	o.Flags().BoolVar(dryRun, "dry-run", false, "say what would happen, and write nothing")
	o.Flags().IntVar(show, "show", 20, "name up to so many records, duplicates aside")
}

// orders sets a body that prints its plan before it acts, and adds --reason and --dry-run.
func (o *operation) orders(plan func(s *operator.Session, p *order.Plan, args []string) error) *cobra.Command {
	var options order.Options
	o.Flags().StringVar(&options.Reason, "reason", "", "why; status, inspect and dlq show it, with the time")
	o.Flags().BoolVar(&options.DryRun, "dry-run", false, "say what would happen, and write nothing")
	return o.does(func(s *operator.Session, args []string) (view.Report, bool, error) {
		options.Say = o.OutOrStdout()
		if o.asJSON {
			options.Say = s.Progress
		}
		p, err := order.NewPlan(o.Context(), s, options)
		if err == nil {
			err = plan(s, p, args)
		}
		if err != nil {
			return nil, false, err
		}
		return p.Run(o.Context())
	})
}

func (o *operation) requiredTaxpayer(usage string) *string {
	taxpayer := new(string)
	o.taxpayerFlag(taxpayer, usage)
	o.requires("taxpayer")
	return taxpayer
}
