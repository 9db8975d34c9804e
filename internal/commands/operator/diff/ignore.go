package diff

import (
	"slices"
	"strings"

	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/document"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// operationField stands for CREATE, MODIFY or STORNO, which is in the request and not in invoiceData.
const operationField = "operation"

// ignored has, for each field that is left out, the names of elements that lie within each other.
type ignored [][]string

// parseIgnored refuses a name that the schema lacks. After a typing mistake, amend would annul what was to be left alone.
func parseIgnored(fields []string) (all ignored, _ error) {
	known := append(invoice.ElementNames(), operationField)
	for _, field := range fields {
		var names []string
		for name := range strings.SplitSeq(field, "/") {
			if strings.Contains(name, "[") {
				return nil, usage.Errorf("--ignore: %q has a position, but a field is left out wherever it occurs: give only names", field)
			}
			i := slices.IndexFunc(known, func(element string) bool { return spelling.Fold(element) == spelling.Fold(name) })
			if i >= 0 {
				names = append(names, known[i])
			} else if nearest := spelling.Nearest(name, known); nearest != "" {
				return nil, usage.Errorf("--ignore: invoiceData has no element %q. Is it %s?", name, nearest)
			} else {
				return nil, usage.Errorf("--ignore: invoiceData has no element %q: give a field as `connector diff` names it", name)
			}
		}
		all = append(all, names)
	}
	return all, nil
}

func (all ignored) has(d document.Difference) bool {
	path := d.Elements()
	return slices.ContainsFunc(all, func(names []string) bool {
		for _, element := range path {
			if len(names) > 0 && names[0] == element {
				names = names[1:]
			}
		}
		return len(names) == 0
	})
}
