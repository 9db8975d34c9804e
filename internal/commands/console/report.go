package console

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/report"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/usage"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

const monthLayout = "2006-01"

// period is what the report's form asks for.
type period struct {
	Month      time.Time
	Taxpayer   string
	ByDelivery bool
}

func periodOf(v *visit) (p period, err error) {
	month := cmp.Or(v.param("month"), v.month, time.Now().In(spelling.Budapest()).Format(monthLayout))
	if p.Month, err = time.Parse(monthLayout, month); err != nil || p.Month.Year() < 2010 {
		return p, usage.Errorf("%q is not a month from 2010 on, such as 2026-03", month)
	}
	if by := v.param("by"); by != "" && by != "issue" && by != "delivery" {
		return p, usage.Errorf("a report goes by issue or by delivery, not by %q", by)
	}
	p.ByDelivery = v.param("by") == "delivery"
	p.Taxpayer, err = operator.TaxpayerID(v.param("taxpayer"))
	return p, err
}

func (p period) days() operator.Days {
	last := p.Month.AddDate(0, 1, -1)
	return operator.Days{From: invoice.NewDate(last.Year(), last.Month(), 1), To: invoice.NewDate(last.Date())}
}

// Shifted returns the same period so many months later.
func (p period) Shifted(months int) period {
	p.Month = p.Month.AddDate(0, months, 0)
	return p
}

// Of returns the same month of one taxpayer.
func (p period) Of(taxpayer string) period {
	p.Taxpayer = taxpayer
	return p
}

// Link returns the address of the period under a path.
func (p period) Link(path string) string {
	query := url.Values{"month": {p.Month.Format(monthLayout)}}
	if p.Taxpayer != "" {
		query.Set("taxpayer", p.Taxpayer)
	}
	if p.ByDelivery {
		query.Set("by", "delivery")
	}
	return path + "?" + query.Encode()
}

// monthReport is the report page.
type monthReport struct {
	*report.Report
	Period     period
	Configured []string
	Chart      *chart
	// Command gives the same report.
	Command string
}

// Verdict answers whether the month can be closed.
func (m *monthReport) Verdict() (v struct{ Tone, Headline string }) {
	switch {
	case m.Closing == report.NeedsPerson:
		v.Tone, v.Headline = bad, "It cannot be closed yet"
	case m.Closing == report.Waiting:
		v.Tone, v.Headline = warning, "It cannot be closed yet"
	case m.Closing == report.Unknown:
		v.Tone, v.Headline = warning, "Whether it can be closed is not known"
	case m.Closing == report.Check:
		v.Tone, v.Headline = warning, "Look at the annulled invoices before you close it"
	case m.All.Invoices == 0:
		v.Tone, v.Headline = neutral, "There is nothing to close"
	case m.Period.days().To >= standing.DayOf(time.Now().UnixMilli()):
		v.Tone, v.Headline = good, "Everything so far is reported"
	default:
		v.Tone, v.Headline = good, "It can be closed"
	}
	return v
}

// listed is what the template "list" takes.
type listed struct {
	report.Section
	Command string
}

// Listed adds the command that gives the whole list.
func (m *monthReport) Listed(s report.Section) listed { return listed{s, m.Command} }

// sumRow is a row of a table of sums.
type sumRow struct {
	Invoices int
	Titles   []string
	Amounts  []*invoice.Decimal
}

// Row returns the cells of a sum. The marking may be empty.
func (m *monthReport) Row(marking string, sum report.Sum) sumRow {
	return sumRow{sum.Invoices, m.AmountTitles(), m.Amounts(report.MarkingSum{Marking: marking, Sum: sum})}
}

// queryOf reads the form.
func queryOf(v *visit) (period, report.Query, error) {
	p, err := periodOf(v)
	query := report.Query{Days: p.days(), Taxpayer: p.Taxpayer, ByDelivery: p.ByDelivery, Limit: v.bounds.rows, Watch: v.watch}
	v.command = query.Command()
	return p, query, err
}

func readReport(ctx context.Context, v *visit) (*monthReport, error) {
	p, query, err := queryOf(v)
	if err != nil {
		return nil, err
	}
	// What needs a person is known without NAV.
	query.Patience = v.bounds.page / 2
	page := &monthReport{Period: p, Command: query.Command()}
	if page.Report, err = query.Run(ctx, v.session); err != nil {
		return nil, err
	}
	if page.Unanswered != "" {
		v.status = http.StatusBadGateway
	}
	v.passOn(page.Notes)
	page.Chart = chartOf(p.days(), page.All.Days)
	page.Configured, err = v.session.Taxpayers("")
	return page, err
}

// file is a report to download.
type file struct {
	name    string
	content bytes.Buffer
}

// readFile makes the whole file before any of it is sent, so that a download never ends early and looks complete.
func readFile(ctx context.Context, v *visit, extension string) (*file, error) {
	p, query, err := queryOf(v)
	if err != nil {
		return nil, err
	}
	f := &file{name: fmt.Sprintf("navstream-%s-%s", p.Month.Format(monthLayout), cmp.Or(p.Taxpayer, "all"))}
	if p.ByDelivery {
		f.name += "-by-delivery"
	}
	f.name += "." + extension
	query.MostDocuments = v.bounds.documents
	if extension == "xlsx" {
		v.command += " --xlsx " + f.name
		_, err = query.WriteWorkbook(ctx, v.session, &f.content)
	} else {
		v.command += " --csv > " + f.name
		_, err = query.WriteCSV(ctx, v.session, &f.content, v.param("decimal") == "comma")
	}
	if errors.Is(err, report.ErrTooMany) {
		err = usage.Errorf("the month has more than the %s that a download may have. Choose one taxpayer, or use `%s`", count(v.bounds.documents, "document"), v.command)
	}
	return f, err
}

func (c *Console) download(extension, contentType string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := c.newVisit(r, reportTab)
		f, err := readBounded(r.Context(), c, v, func(ctx context.Context, v *visit) (*file, error) { return readFile(ctx, v, extension) })
		if err != nil {
			c.fail(w, v, err)
			return
		}
		w.Header().Set("Content-Type", contentType)
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": f.name}))
		w.Header().Set("Content-Length", strconv.Itoa(f.content.Len()))
		_, _ = f.content.WriteTo(w)
	}
}
