package dlq

import (
	"fmt"
	"slices"

	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/findingcode"
)

const amendAgain = "NAV holds the earlier report. To ask for the annulment once more, run the same amend command again. `connector diff` shows what still differs."

// Remedies returns the ways to close an open letter, each with its command.
func Remedies(id ID, ofAmendment bool) []string {
	if ofAmendment {
		return []string{amendAgain, fmt.Sprintf("If that report is to stay: `connector dlq dismiss %s`. Add --reason to record why.", id)}
	}
	file := fmt.Sprintf("letter-%d-%d.txt", id.Partition, id.Offset)
	return []string{
		fmt.Sprintf("If the cause is gone: `connector dlq redrive %s`.", id),
		fmt.Sprintf("To correct it: `connector dlq show %[1]s --value > %[2]s`, edit that file, then `connector dlq redrive %[1]s --file %[2]s`.", id, file),
		fmt.Sprintf("If it need not be reported: `connector dlq dismiss %s`. Add --reason to record why.", id),
	}
}

// redriveWhen has the condition for a redrive, for the codes whose letters need no change of their values.
var redriveWhen = map[string]string{
	results.CodeUnknownTaxpayer:    "Once the taxpayer is in the configuration",
	results.CodeVoided:             "Once their originals are reported again, and if they still apply",
	results.CodeMissing:            "If they are meant to be reported",
	results.CodeOutOfOrder:         "If they are meant",
	results.CodeAnnulmentAmbiguous: "If they are meant for what NAV holds now",
	results.CodeUndecided:          "If NAV lacks them and they are meant",
	results.CodeAbandoned:          "If they are to be reported after all",
	results.CodeAnnulmentRefused:   "To ask for the annulments once more",
}

// BulkRemedies returns the ways to close all the open letters of one code.
func BulkRemedies(code string, letters []*standing.Letter) (ways []string) {
	selection := " --code " + view.Word(code)
	redrive := "`connector dlq redrive" + selection
	if slices.ContainsFunc(letters, (*standing.Letter).IsAmending) {
		ways = append(ways, "For those of an amendment: "+amendAgain)
	}
	switch when, known := redriveWhen[code]; {
	case !slices.ContainsFunc(letters, func(l *standing.Letter) bool { return !l.IsAmending() }):
	case known:
		ways = append(ways, when+": "+redrive+"`")
	case code == findingcode.MalformedRecord || code == findingcode.UnknownSchema:
		ways = append(ways, "These cannot be read, so no patch applies. Have the producer send them again, or once a missing schema is registered: "+redrive+"`")
	case code == decide.CodeNotUnique:
		ways = append(ways, "NAV holds other content under these numbers, so a redrive as they are does not help. `connector diff` shows how they differ.")
	default:
		ways = append(ways, "Once the mapping or a setting is mended: "+redrive+"`",
			"To mend their values, put a jq program in place of the dot, and leave out --dry-run when the changes are right: "+redrive+" --dry-run --patch '.'`")
	}
	return append(ways, "To close them all as they are, give --reason in place of --dry-run: `connector dlq dismiss"+selection+" --dry-run`")
}
