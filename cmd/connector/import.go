package main

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"navstream/internal/commands/operator/report"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/commands/verdict"
	"navstream/internal/pipeline/document"
	"navstream/nav/invoice"
	"navstream/schemas"
)

func importCommand() *cobra.Command {
	var sheet sheetFlags
	var flags documentFlags
	command := &cobra.Command{
		Use:   "import FILE.xml | --csv FILE...",
		Short: "Turn invoiceData XML or a UBL invoice into a JSON event",
		Long: `Print the JSON event that says what the XML says; - is standard input.

The event has every amount of the XML and "asGiven": true, so transform gives the
same elements and values back. XML that refers to an original becomes a MODIFY:
it cannot show that it is a STORNO, so say so with --operation.

A UBL invoice or credit note gives the event that the connector makes of it, which
is not asGiven. Use --header for what UBL cannot say.

With --csv, print the rows of "report --csv" for invoiceData files, and for the
.xml files in a folder and below it. A file that cannot be read is named on
standard error, and makes the exit status 1.`,
		Example: `  connector import invoice.xml > event.json
  connector import --operation STORNO cancellation.xml
  connector import --csv invoices/ > invoices.csv`,
		Args: func(command *cobra.Command, args []string) error {
			if sheet.set() {
				return cobra.MinimumNArgs(1)(command, args)
			}
			return cobra.ExactArgs(1)(command, args)
		},
		RunE: func(command *cobra.Command, args []string) error {
			if sheet.set() {
				return importRows(command, args, flags.operation, sheet.decimalComma)
			}
			builder, err := flags.builder(command)
			if err != nil {
				return err
			}
			value, err := readDocument(command, args[0])
			if err != nil {
				return err
			}
			event, violations, err := document.Import(value, builder.WithDefaults(flags.recordOf(value)).DocumentHeaders())
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			verdict.PrintFindings(command.ErrOrStderr(), args[0], violations)
			if event == nil {
				return errReported
			}
			compact, err := schemas.NewEncoder(schemas.JSON, nil).Invoice(command.Context(), "", event)
			if err != nil {
				return err
			}
			return printJSON(command.OutOrStdout(), compact)
		},
	}
	flags.registerHeaders(command)
	sheet.register(command, "print a row for each invoice and VAT marking, for a spreadsheet")
	return command
}

// importRows writes the rows of `report --csv` for invoiceData files, and for the .xml files in folders.
// A file that cannot be read is named on standard error, and the rest are still written.
func importRows(command *cobra.Command, names []string, operation string, decimalComma bool) error {
	correction := cmp.Or(invoice.Operation(strings.ToUpper(operation)), invoice.Modify)
	if correction != invoice.Modify && correction != invoice.Storno {
		return usage.Errorf("with --csv, --operation says what the corrections are: MODIFY or STORNO, not %s", correction)
	}
	files, err := xmlFilesIn(names)
	if err != nil {
		return err
	}
	sheet, skipped := report.NewSheet(command.OutOrStdout(), decimalComma), 0
	for _, file := range files {
		data, err := readInvoiceData(command, file)
		if err != nil {
			skipped++
			command.PrintErrf("%s: %s\n", view.Text(file), view.Text(err.Error()))
			continue
		}
		if err := sheet.Add(report.DocumentOf(data, correction)); err != nil {
			return err
		}
	}
	if err := sheet.End(); err != nil || skipped == 0 {
		return err
	}
	return fmt.Errorf("the rows lack %d of the %s", skipped, view.Count(len(files), "file"))
}

func readInvoiceData(command *cobra.Command, file string) (*invoice.Data, error) {
	value, err := readDocument(command, file)
	if err != nil {
		return nil, err
	}
	return document.ReadInvoiceData(value)
}

func xmlFilesIn(names []string) (files []string, err error) {
	for _, name := range names {
		if info, err := os.Stat(name); err != nil || !info.IsDir() {
			files = append(files, name)
			continue
		}
		before := len(files)
		// The separator makes WalkDir follow a folder's name that is a link.
		err := filepath.WalkDir(name+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && strings.EqualFold(filepath.Ext(path), ".xml") {
				files = append(files, path)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		if len(files) == before {
			return nil, fmt.Errorf("the folder %s has no .xml file", name)
		}
	}
	return files, nil
}
