package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"navstream/internal/config"
	"navstream/internal/document"
	"navstream/schemas"
)

func documentCommands() []*cobra.Command {
	return []*cobra.Command{transformCommand(), validateCommand(), importCommand()}
}

func transformCommand() *cobra.Command {
	var flags documentFlags
	var indent bool
	command := &cobra.Command{
		Use:   "transform FILE",
		Short: "Print the invoiceData XML that an event becomes",
		Long: `Print the XML that the connector would send to NAV for an event, without sending it.

FILE is a JSON or Avro event or ready XML; - is standard input. Findings go to
standard error. If the document would be rejected, nothing is printed and the
exit status is 1.`,
		Example: `  connector transform examples/events/service.json
  connector transform --indent examples/events/euro.json`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			builder, err := flags.builder()
			if err != nil {
				return err
			}
			d, err := flags.build(command, builder, args[0])
			if err != nil {
				return err
			}
			document.PrintFindings(command.ErrOrStderr(), args[0], d.Findings)
			if d.Rejected() {
				return errReported
			}
			document.PrintPlaceholders(command.ErrOrStderr(), args[0], d)
			xml := d.XML
			if indent {
				xml = document.Indent(xml)
			} else if isCharacterDevice(command.OutOrStdout()) {
				xml = append(xml, '\n') // anywhere else, the output is the exact bytes that NAV gets
			}
			_, err = command.OutOrStdout().Write(xml)
			return err
		},
	}
	flags.register(command)
	command.Flags().BoolVar(&indent, "indent", false, "lay the XML out for reading")
	return command
}

func validateCommand() *cobra.Command {
	var flags documentFlags
	var asJSON bool
	command := &cobra.Command{
		Use:   "validate FILE...",
		Short: "Check events or invoiceData XML against NAV's schema and rules",
		Long: `Check each file as the connector does before it sends, and print the findings.

A file holds one JSON or Avro event or one XML document; - is standard input. The
exit status is 1 if any file has an error. Warnings alone do not stop an invoice.
Checks that need NAV's own data, such as a number already in use, are not made.`,
		Example: `  connector validate examples/events/*.json
  connector validate --json --operation STORNO cancellation.xml`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, files []string) error {
			builder, err := flags.builder()
			if err != nil {
				return err
			}
			verdicts := make([]document.Verdict, len(files))
			for i, file := range files {
				d, err := flags.build(command, builder, file)
				verdicts[i] = document.VerdictOf(file, d, err)
				if !asJSON {
					verdicts[i].Print(command.OutOrStdout())
				}
			}
			if asJSON {
				encoder := json.NewEncoder(command.OutOrStdout())
				encoder.SetIndent("", "  ")
				encoder.SetEscapeHTML(false)
				if err := encoder.Encode(verdicts); err != nil {
					return err
				}
			}
			if slices.ContainsFunc(verdicts, func(v document.Verdict) bool { return !v.Valid }) {
				return errReported
			}
			return nil
		},
	}
	flags.register(command)
	command.Flags().BoolVar(&asJSON, "json", false, "print a JSON array with an object for each file")
	return command
}

func importCommand() *cobra.Command {
	var flags documentFlags
	command := &cobra.Command{
		Use:   "import FILE.xml",
		Short: "Turn invoiceData XML into a JSON event",
		Long: `Print the JSON event that says what the XML says; - is standard input.

The event has every amount of the XML and "asGiven": true, so transform gives the
same elements and values back. XML that refers to an original becomes a MODIFY:
it cannot show that it is a STORNO, so say so with --operation.`,
		Example: `  connector import invoice.xml > event.json
  connector import --operation STORNO cancellation.xml`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if err := flags.checkOperation(); err != nil {
				return err
			}
			value, err := readDocument(command, args[0])
			if err != nil {
				return err
			}
			event, violations, err := document.Import(value, flags.headers)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			if document.PrintFindings(command.ErrOrStderr(), args[0], violations); event == nil {
				return errReported
			}
			compact, err := schemas.NewEncoder(schemas.JSON, nil).Invoice(command.Context(), "", event)
			if err != nil {
				return err
			}
			var indented bytes.Buffer
			if err := json.Indent(&indented, bytes.TrimSpace(compact), "", "  "); err != nil {
				return err
			}
			_, err = fmt.Fprintln(command.OutOrStdout(), indented.String())
			return err
		},
	}
	flags.registerHeaders(command)
	return command
}

// documentFlags stands in for a record's headers and the connector's configuration.
type documentFlags struct {
	config  string
	headers document.Headers
}

func (f *documentFlags) register(command *cobra.Command) {
	command.Flags().StringVar(&f.config, "config", "", "take rule levels, rounding and the Schema Registry from this `file`")
	f.registerHeaders(command)
}

func (f *documentFlags) registerHeaders(command *cobra.Command) {
	command.Flags().StringVar(&f.headers.Operation, "operation", "", "the operation of XML: CREATE, MODIFY or STORNO (default: by its reference)")
	command.Flags().StringVar(&f.headers.Taxpayer, "taxpayer", "", "the tax `number` of who reports XML: needed for an annulment or a legal successor")
}

func (f *documentFlags) checkOperation() error {
	if !slices.Contains([]string{"", "CREATE", "MODIFY", "STORNO", "ANNUL"}, strings.ToUpper(f.headers.Operation)) {
		return usageError{errors.New("--operation is CREATE, MODIFY or STORNO")}
	}
	return nil
}

func (f *documentFlags) builder() (*document.Builder, error) {
	if err := f.checkOperation(); err != nil {
		return nil, err
	}
	cfg := config.Default()
	if f.config != "" {
		var err error
		if cfg, err = config.Load(f.config); err != nil {
			return nil, usageError{err}
		}
	}
	registry, err := cfg.NewRegistry()
	if err != nil {
		return nil, usageError{err}
	}
	builder, err := document.NewBuilder(document.Options{
		Decoder:         schemas.NewDecoder(registry),
		Rules:           cfg.Rules,
		ForintDecimals:  cfg.Amounts.ForintDecimals,
		ForeignDecimals: cfg.Amounts.ForeignDecimals,
	})
	if err != nil {
		return nil, usageError{err}
	}
	return builder, nil
}

func (f *documentFlags) build(command *cobra.Command, builder *document.Builder, file string) (*document.Document, error) {
	value, err := readDocument(command, file)
	if err != nil {
		return nil, err
	}
	return builder.Build(command.Context(), value, f.headers)
}

func isCharacterDevice(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

// readDocument reads a file, or standard input for -, and stops at the size limit.
func readDocument(command *cobra.Command, file string) ([]byte, error) {
	input := command.InOrStdin()
	if file != "-" {
		opened, err := os.Open(file)
		if err != nil {
			return nil, err
		}
		defer func() { _ = opened.Close() }()
		input = opened
	}
	value, err := io.ReadAll(io.LimitReader(input, document.MaxRecordBytes+1))
	if len(value) > document.MaxRecordBytes {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", file, document.MaxRecordBytes>>20)
	}
	return value, err
}
