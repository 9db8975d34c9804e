package invoice

import (
	"strconv"
	"time"
)

// Check returns a [SchemaViolation] for each place where the document breaks
// invoiceData.xsd. If it returns none, the XML of [Data.AppendXML] is valid.
func (d *Data) Check() []Finding { return check(dataRoot, d.walk) }

// Check returns a [SchemaViolation] for each place where the annulment breaks
// invoiceAnnulment.xsd.
func (a *Annulment) Check() []Finding { return check(annulmentRoot, a.walk) }

func check(root root, walk func(*walker)) []Finding {
	c := &checker{}
	c.path.push(root.name, 0)
	walk(&walker{visitor: c})
	return c.findings
}

// checker is the visitor that applies the facets of the simple types.
type checker struct {
	path     path
	findings []Finding
}

func (c *checker) open(name string, position int) { c.path.push(name, position) }
func (c *checker) close(string)                   { c.path.pop() }
func (c *checker) boolean(string, *bool)          {}
func (c *checker) fixedTrue(string, *bool)        {}

func (c *checker) violation(problem string) {
	c.findings = append(c.findings, c.path.finding(problem))
}

func (c *checker) report(name string, position int, problem string) {
	c.path.push(name, position)
	c.violation(problem)
	c.path.pop()
}

func (c *checker) text(name string, position int, value *string, t *textType) {
	if problem := t.problem(*value); problem != "" {
		c.report(name, position, problem)
	}
}

func (c *checker) decimal(name string, value *Decimal, t *decimalType) {
	if problem := t.problem(*value); problem != "" {
		c.report(name, 0, problem)
	}
}

func (c *checker) integer(name string, position int, value *int, highest int) {
	switch {
	case *value < 1:
		c.report(name, position, "must be at least 1")
	case *value > highest:
		c.report(name, position, "must be at most "+strconv.Itoa(highest))
	}
}

func (c *checker) date(name string, value *Date) {
	switch {
	case value.IsZero():
		c.report(name, 0, "is missing")
	case !value.exists():
		c.report(name, 0, "is not a day of the calendar")
	case *value < firstDate:
		c.report(name, 0, "must not be before "+firstDate.String())
	}
}

func (c *checker) timestamp(name string, value *time.Time) {
	var day Date
	if !value.IsZero() {
		day = DateOf(value.UTC())
	}
	c.date(name, &day)
}
