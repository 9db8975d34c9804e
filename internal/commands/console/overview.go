package console

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/status"
)

// overview is the first page.
type overview struct {
	*status.Report
	// Building is set while the index is far behind.
	Building *building
	// Unfinished counts the queue's invoices. More says that this is a lower bound.
	Unfinished int
	More       bool
	InputLag   int
	Held       []*status.Taxpayer

	Tone, Headline, Summary string
}

func readOverview(ctx context.Context, v *visit) (_ *overview, err error) {
	// A NAV that hangs is named as such, and leaves the rest of the page its time.
	o, options := &overview{}, status.Options{Probe: true, Patience: v.bounds.page / 6}
	// The overview is most needed when other things fail, so it does without the index if it must.
	known, unindexed := within(ctx, v.bounds.page/3, func(ctx context.Context) (*index.View, error) {
		return index.Open(ctx, v.session, index.Need{Watch: v.watch})
	})
	if unindexed == nil {
		defer known.Close()
		options.Journal = known.Journal
	}
	if o.Report, err = status.Read(ctx, v.session, options); err != nil {
		return nil, err
	}
	if o.Building, _ = errors.AsType[*building](unindexed); unindexed != nil {
		o.CountLetters(ctx, v.session)
	} else if o.Letters, err = status.LettersIn(known); err != nil {
		return nil, err
	}
	if o.Letters.Error != "" {
		v.note("The open dead letters are not counted: %s.", o.Letters.Error)
	}
	o.sum()
	o.judge()
	if len(o.Approvals) > v.bounds.rows {
		v.note("The oldest %d of %d requests that await a person are shown. `connector status` has all.", v.bounds.rows, len(o.Approvals))
		o.Approvals = o.Approvals[:v.bounds.rows]
	}
	slices.Reverse(o.Orders)
	if len(o.Orders) > v.bounds.rows {
		v.note("The newest %d of %d orders are shown. `connector status --json` has all.", v.bounds.rows, len(o.Orders))
		o.Orders = o.Orders[:v.bounds.rows]
	}
	return o, nil
}

func (o *overview) sum() {
	for _, in := range o.Input {
		o.InputLag += int(in.Lag)
	}
	for _, q := range o.Queue {
		o.Unfinished += unfinished(q.Backlog)
		o.More = o.More || q.MoreUnread
	}
	slices.SortStableFunc(o.Taxpayers, func(a, b *status.Taxpayer) int {
		return cmp.Or(len(b.Holds)-len(a.Holds), unfinished(b.Backlog)-unfinished(a.Backlog))
	})
	for _, t := range o.Taxpayers {
		if len(t.Holds) > 0 {
			o.Held = append(o.Held, t)
		}
	}
}

func unfinished(b status.Backlog) int {
	return b.Unread + b.Ready + b.Waiting + b.Sending + b.Unknown + b.Submitted
}

// judge says that all is well only if everything was seen to be: an open dead letter is an unreported invoice.
func (o *overview) judge() {
	var causes []string
	note := func(n int, noun, predicate string) {
		if n > 0 {
			causes = append(causes, count(n, noun)+predicate)
		}
	}
	note(len(o.Problems), "problem", " with the installation")
	note(len(o.Recovery), "partition", " in recovery")
	note(len(o.Held), "taxpayer", " held up")
	note(o.Letters.Open, "open dead letter", "")
	switch o.Audit.State {
	case status.AuditFindings:
		causes = append(causes, "findings of the last audit")
	case status.AuditOverdue:
		causes = append(causes, "an overdue audit")
	}
	o.Summary = sentence(strings.Join(causes, ", "))
	switch {
	case len(o.Problems) > 0:
		o.Tone, o.Headline = bad, "Reporting is disrupted"
	case o.Sights(status.Failing) > 0:
		failing := o.NAV[slices.IndexFunc(o.NAV, func(s status.Sight) bool { return s.State == status.Failing })]
		o.Tone, o.Headline, o.Summary = bad, "Reporting is disrupted", sentence(withoutNAVText(failing.Problem))+" "+o.Summary
	case len(causes) > 0:
		o.Tone, o.Headline = warning, "Some invoices need attention"
	case o.Letters.Error != "":
		o.Tone, o.Headline = neutral, "Nothing holds invoices up"
		o.Summary = "Whether any dead letter is open is not known."
	case o.Sights(status.Unseen) > 0:
		o.Tone, o.Headline = neutral, "Nothing holds invoices up"
		o.Summary = "No dead letter is open. But not every connector has said lately what it sees of NAV, which it does within a minute of its start."
	default:
		o.Tone, o.Headline = good, "All is well"
		o.Summary = "The connectors reach NAV, nothing holds invoices up, and no dead letter is open."
	}
}
