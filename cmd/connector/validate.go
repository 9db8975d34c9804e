package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/verdict"
	"navstream/internal/pipeline/document"
)

func validateCommand() *cobra.Command {
	var flags documentFlags
	var asJSON, onlySummary bool
	command := &cobra.Command{
		Use:   "validate FILE...",
		Short: "Check events, invoiceData XML or UBL against NAV's schema and rules",
		Long: `Check each file as the connector does before it sends, and print the findings.

A file holds one JSON or Avro event or one XML document; - is standard input. The
exit status is 1 if any file has an error. Warnings alone do not stop an invoice.
Checks that need NAV's own data, such as a number already in use, are not made.

A file named .jsonl or .ndjson has one event on each line. Several records end with
a summary: the findings counted by code and field, and the totals by VAT marking.

Of the configuration, only input, rules, amounts and registry count: it needs no
broker, taxpayer or secret.`,
		Example: `  connector validate examples/events/*.json
  connector validate --config config.yaml --topic till.receipts --summary day.jsonl
  connector validate --json --operation STORNO cancellation.xml`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, files []string) error {
			out, summary := command.OutOrStdout(), verdict.NewSummary()
			list := verdict.JSONList{Out: out}
			progress := view.StartProgress(command.ErrOrStderr())
			progress.Step("records checked", 0)
			err := flags.each(command, files, func(name string, d *document.Document, err error) error {
				checked := verdict.Of(name, d, err)
				summary.Add(checked)
				if showsTotals := onlySummary || !asJSON; showsTotals && checked.Valid && !checked.Skipped {
					summary.AddFigures(d)
				}
				progress.Reach(int64(summary.Records))
				switch {
				case onlySummary:
				case asJSON:
					return list.Add(checked)
				default:
					checked.Print(out)
				}
				return nil
			})
			progress.Stop()
			switch {
			case err != nil:
			case onlySummary:
				err = view.Write(out, summary.End(), asJSON)
			case asJSON:
				err = list.End()
			case summary.Records > 1:
				fmt.Fprintln(out)
				summary.End().Print(out)
			}
			if err == nil && summary.Rejected > 0 {
				return errReported
			}
			return err
		},
	}
	flags.register(command)
	command.Flags().BoolVar(&asJSON, "json", false, "print a JSON array with an object for each document, or with --summary one object")
	command.Flags().BoolVar(&onlySummary, "summary", false, "print the summary alone")
	return command
}
