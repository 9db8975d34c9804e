package console

import (
	"context"
	"slices"

	"navstream/internal/commands/operator/dlq"
	"navstream/internal/commands/operator/inspect"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
)

// maxFindings bounds an event's findings: NAV may have one for each of 10,000 lines.
const maxFindings = 25

// invoices is the search page.
type invoices struct {
	Found     []foundInvoice
	ByEventID bool
	// Offline and OnlyEventID are the form's boxes.
	Offline, OnlyEventID bool
	// NAVError is why NAV could not say whether it holds a number that our topics lack.
	NAVError string
	// Incomplete says that the search did not reach everything.
	Incomplete bool
}

type foundInvoice struct {
	*inspect.Story
	// Asked is the record with the eventId that was searched for, or nil.
	Asked *inspect.Record
}

// step is an event on the timeline.
type step struct {
	inspect.Event
	// OtherRecord says that the event before it is about another input record.
	OtherRecord bool
}

// Steps returns the timeline.
func (f foundInvoice) Steps() []step {
	steps := make([]step, len(f.Events))
	for i, event := range f.Events {
		steps[i] = step{event, i == 0 || event.Source != f.Events[i-1].Source}
	}
	return steps
}

// Tone is green only if NAV holds the invoice, and there is nothing more to know of it.
func (f foundInvoice) Tone() string {
	cancelled := slices.ContainsFunc(f.Corrections, func(c inspect.Correction) bool { return c.Operation == "STORNO" && c.Standing == standing.Reported })
	switch tone := toneOf(f.Verdict); {
	case f.Superseded():
		return toneOf(string(f.Asked.Standing))
	case tone == bad && slices.Contains([]standing.State{standing.Replaced, standing.Dismissed, standing.Skipped}, f.Standing) && f.Verdict == "not_reported",
		f.Standing == standing.Skipped && f.Verdict == "only_at_nav":
		return neutral
	case tone != bad && f.Open:
		return warning
	case tone == good && cancelled:
		return neutral
	default:
		return tone
	}
}

// Superseded tells whether the record that was asked for is not the one by which the number stands.
func (f foundInvoice) Superseded() bool {
	return f.Asked != nil && f.Asked.Standing != f.Standing && f.Asked.Standing != standing.Duplicate
}

// Command returns the one that tells the same story.
func (f foundInvoice) Command() string {
	return "`connector inspect " + view.Invoice(f.Taxpayer, f.Number) + "`"
}

// closing is the ways to close one letter.
type closing struct {
	ID   dlq.ID
	Ways []string
}

func remedies(letter string, ofAmendment bool) (closing, error) {
	id, err := dlq.ParseID(letter)
	return closing{id, dlq.Remedies(id, ofAmendment)}, err
}

// readInvoices takes the query for a number, and for an eventId if no invoice has that number.
func readInvoices(ctx context.Context, v *visit) (*invoices, error) {
	query := v.param("q")
	page := &invoices{Offline: v.param("offline") != "", OnlyEventID: v.param("eventId") != ""}
	if query == "" {
		return page, nil
	}
	search := inspect.Search{
		Number: query, EventID: query, Taxpayer: v.param("taxpayer"), Offline: page.Offline, Patience: v.bounds.page / 3, Watch: v.watch,
	}
	if page.OnlyEventID {
		search.Number = ""
	}
	v.command = "connector inspect " + view.Invoice(search.Taxpayer, query)
	report, err := search.Run(ctx, v.session)
	if err != nil {
		return nil, err
	}
	v.passOn(report.Notes)
	page.Incomplete = len(report.Notes) > 0
	for _, story := range report.Stories {
		found := foundInvoice{Story: story}
		switch {
		case story.Verdict == "unknown" && story.NAV != nil:
			page.NAVError = story.NAV.Error
			continue
		case story.Number != report.Number || page.OnlyEventID:
			page.ByEventID, found.Asked = true, story.RecordOf(query)
		}
		found.shorten(v)
		page.Found = append(page.Found, found)
	}
	return page, nil
}

func (f foundInvoice) shorten(v *visit) {
	rows := v.bounds.rows
	if len(f.Events) > rows || len(f.Records) > rows || len(f.Corrections) > rows {
		v.note("The newest %d of %d events are shown, and no more records or corrections than that. %s has all.", min(rows, len(f.Events)), len(f.Events), f.Command())
		f.Events, f.Records, f.Corrections = newest(f.Events, rows), newest(f.Records, rows), newest(f.Corrections, rows)
	}
	for i, event := range f.Events {
		if total := len(event.Findings); total > maxFindings {
			f.Events[i].Findings = event.Findings[:maxFindings]
			v.note("The first %d of an event's %d findings are shown. %s has all.", maxFindings, total, f.Command())
		}
	}
}

func newest[T any](all []T, count int) []T { return all[max(len(all)-count, 0):] }
