package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/dlq"
	"navstream/internal/commands/operator/order"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/document"
)

func dlqCommand() *cobra.Command {
	return family(&cobra.Command{
		Use:   "dlq",
		Short: "List, show, redrive and dismiss dead letters",
		Long:  "Work with the invoices that ended REJECTED or ABORTED. They are unreported until they are sent again.",
		Example: `  connector dlq list --config config.yaml --open
  connector dlq show 3:17 --config config.yaml
  connector dlq redrive 3:17 --config config.yaml --file corrected.json`,
	}, dlqListCommand(), dlqShowCommand(), dlqRedriveCommand(), dlqDismissCommand())
}

func (o *operation) letterFlags(filter *dlq.Filter) {
	o.Flags().StringSliceVar(&filter.Codes, "code", nil, "only letters whose first error has one of these codes")
	o.taxpayerFlag(&filter.Taxpayer, "only this supplier's letters")
	o.Flags().StringVar(&filter.Number, "number", "", "only letters of this invoice number")
	o.Flags().StringVar(&filter.Key, "key", "", "only letters of records with this key, as those of a failed mapping name no invoice")
	o.inputFlag(&filter.Topic, "only letters from this input topic")
	o.Flags().IntSliceVar(&filter.Partitions, "partition", nil, "only letters from these input partitions")
	o.Flags().StringVar(&filter.From, "from", "", "only letters written since this time")
	o.Flags().StringVar(&filter.To, "to", "", "only letters written until this time")
}

func dlqListCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "list",
		Short: "List dead letters, and what has become of them",
		Long: `List the latest dead letter of each input record. Its state is open, or DONE or
DUPLICATE if the record has since ended so, or replaced if another record has
since reported the number, or dismissed.

` + timesHelp,
		Example: `  connector dlq list --config config.yaml --open
  connector dlq list --config config.yaml --taxpayer 12345676 --code INVALID_VAT_DATA --from 2d`,
	})
	var filter dlq.Filter
	o.letterFlags(&filter)
	onlyOpen := o.Flags().Bool("open", false, "only letters that still need mending")
	limit := o.Flags().Uint32("limit", 100, "list the newest so many, or all with 0")
	return o.does(func(s *operator.Session, _ []string) (view.Report, bool, error) {
		listing, err := dlq.List(o.Context(), s, filter, *onlyOpen, int(*limit))
		return listing, true, err
	})
}

func dlqShowCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "show ID",
		Short: "Show a dead letter's findings, or its value",
		Long: `Show a dead letter with all its findings. ID is as "dlq list" gives it.

With --value it prints the invoice alone, to be corrected and redriven. An Avro
event comes as JSON. The value may hold a private person's data.`,
		Example: `  connector dlq show 3:17 --config config.yaml
  connector dlq show 3:17 --config config.yaml --value > invoice.json`,
		Args: cobra.ExactArgs(1),
	})
	asValue := o.Flags().Bool("value", false, "print only the value, in a form that can be edited")
	raw := o.Flags().Bool("raw", false, "print only the value, byte for byte")
	o.MarkFlagsMutuallyExclusive("json", "value", "raw")
	return o.does(func(s *operator.Session, args []string) (view.Report, bool, error) {
		if !*asValue && !*raw {
			detail, err := dlq.Show(o.Context(), s, args[0])
			return detail, true, err
		}
		value, err := dlq.Value(o.Context(), s, args[0], *raw)
		if err == nil {
			_, err = o.OutOrStdout().Write(value)
		}
		return nil, true, err
	})
}

func dlqRedriveCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "redrive [ID...]",
		Short: "Take dead letters in again, as they are or corrected",
		Long: `Take dead letters in again, beside running connectors. Select them by id, by
filters or with --all. As in a replay, no invoice is reported twice, and the new
events name the first input record as their source.

A letter that is no longer open is left out. So is one that still fails the local
checks: its errors are printed, and the exit status is 1. What was abandoned,
annulled or out of order goes only if it is selected by id, --number or --code,
and that says that it is meant now.

--patch runs a jq program on each letter's input record, before the mapping. If the
input no longer has the record, or it was corrected before, it runs on the letter's
value. XML comes to it as the event that "import" prints. Giving empty leaves a
letter out. --header sets a header of each record, or with no value removes it.
With --dry-run, both show what they change. --patch . changes nothing, and so makes
each document anew with today's mapping.

` + timesHelp,
		Example: `  connector dlq redrive --config config.yaml --code TAXPAYER_NOT_CONFIGURED --dry-run
  connector dlq redrive 3:17 --config config.yaml --file corrected.json
  connector dlq redrive --config config.yaml --code MISSING_FIELD --patch '.customer.vatStatus = "OTHER"' --dry-run
  connector dlq redrive --config config.yaml --topic ubl.issued --header nav-exchange-rate=392.5
  connector dlq redrive --config config.yaml --all`,
		Args: cobra.ArbitraryArgs,
	})
	var redrive dlq.Redrive
	o.letterFlags(&redrive.Filter)
	o.Flags().BoolVar(&redrive.All, "all", false, "every open letter")
	o.Flags().BoolVar(&redrive.IncludeResolved, "include-resolved", false, "also letters that are no longer open")
	file := o.Flags().String("file", "", "a corrected record, event or XML for the one letter selected; - is standard input")
	o.Flags().StringVar(&redrive.As, "as", "", "with a mapping, whether --file is a record or an event (default: whichever it can only be)")
	o.Flags().BoolVar(&redrive.OtherInvoice, "other-invoice", false, "let --file, --patch or --header give another number, supplier or kind than the letter has")
	o.Flags().StringVar(&redrive.Patch, "patch", "", "a `JQ` program that mends each letter's value")
	o.Flags().StringArrayVar(&redrive.Headers, "header", nil, "set the header `NAME=VALUE` on each letter's record; can be repeated")
	o.MarkFlagsMutuallyExclusive("file", "patch")
	o.MarkFlagsMutuallyExclusive("file", "header")
	o.resendFlags(&redrive.DryRun, &redrive.Show)
	return o.does(func(s *operator.Session, ids []string) (_ view.Report, _ bool, err error) {
		redrive.IDs = ids
		if o.Flags().Changed("patch") && strings.TrimSpace(redrive.Patch) == "" {
			return nil, false, usage.Errorf("--patch is empty")
		}
		if o.Flags().Changed("file") {
			if redrive.Corrected, err = readCorrection(*file, o.InOrStdin()); err != nil {
				return nil, false, usage.Errorf("--file: %w", err)
			}
		}
		return redrive.Run(o.Context(), s)
	})
}

func readCorrection(path string, input io.Reader) ([]byte, error) {
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		input = file
	}
	value, err := io.ReadAll(io.LimitReader(input, document.MaxRecordBytes+1))
	if len(value) > document.MaxRecordBytes {
		return nil, fmt.Errorf("it has more than the %d MiB that one record may have", document.MaxRecordBytes>>20)
	}
	return value, err
}

func dlqDismissCommand() *cobra.Command {
	o := newOperation(&cobra.Command{
		Use:   "dismiss [ID...]",
		Short: "Close dead letters without reporting them",
		Long: `Close dead letters whose invoices need not be reported. They stay in the topic, no
longer count as open, and are redriven only with --include-resolved. Select them
by id, by filters or with --all.

` + timesHelp,
		Example: `  connector dlq dismiss 3:17 --config config.yaml --reason "a test record"
  connector dlq dismiss --config config.yaml --taxpayer 99999999 --to 2026-03-01 --reason "the test shop" --dry-run`,
		Args: cobra.ArbitraryArgs,
	})
	var filter dlq.Filter
	o.letterFlags(&filter)
	all := o.Flags().Bool("all", false, "every open letter")
	return o.orders(func(s *operator.Session, p *order.Plan, ids []string) error {
		filter.IDs = ids
		return dlq.Dismiss(o.Context(), s, p, filter, *all)
	})
}
