package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"navstream/internal/commands/verdict"
	"navstream/internal/text/printable"
)

func mapCommand() *cobra.Command {
	var flags documentFlags
	command := &cobra.Command{
		Use:   "map FILE",
		Short: "Print the event that a mapping makes of a record",
		Long: `Run the mapping on a record, and print the event as JSON; - is standard input.

The mapping is --mapping, or else the topic's own, or input.mapping. With none, it prints the record
as a mapping would get it: unwrapped, with decimals and dates spelt out.

It does not check the event: validate does. A record that would be skipped or
rejected prints nothing, and the reason goes to standard error. The exit status is
1 if the mapping fails. A file named .jsonl or .ndjson has one record on each line.`,
		Example: `  connector map examples/mappings/debezium.jsonl
  connector map --mapping examples/mappings/shop.jq examples/mappings/shop.json`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			builder, err := flags.builder(command)
			if err != nil {
				return err
			}
			rejected := false
			err = flags.records(command, args[0], func(name string, value []byte) error {
				event, ended, err := builder.Show(command.Context(), flags.recordOf(value))
				if err != nil {
					return err
				} else if ended == nil {
					return printJSON(command.OutOrStdout(), event)
				}
				verdict.PrintFindings(command.ErrOrStderr(), name, ended.Findings)
				rejected = rejected || ended.Rejected()
				return nil
			})
			if err == nil && rejected {
				return errReported
			}
			return err
		},
	}
	flags.register(command)
	return command
}

// printJSON lays JSON out for reading.
func printJSON(w io.Writer, compact []byte) error {
	var indented bytes.Buffer
	if err := json.Indent(&indented, bytes.TrimSpace(compact), "", "  "); err != nil {
		return err
	}
	_, err := fmt.Fprintln(w, printable.Escape(indented.String()))
	return err
}
