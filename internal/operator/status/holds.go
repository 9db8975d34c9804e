package status

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"navstream/internal/journal"
	"navstream/internal/operator"
	"navstream/internal/operator/view"
	"navstream/internal/results"
	"navstream/nav"
)

// Taxpayer is a taxpayer's unfinished invoices, and what holds them up.
type Taxpayer struct {
	ID string `json:"taxpayer"`
	Backlog
	Holds []Hold `json:"holds"`

	unsent, waiting, unknown, stuck, approval group
}

// Hold is one thing that holds invoices up.
type Hold struct {
	// Reason is one word for scripts.
	Reason string `json:"reason"`
	Detail string `json:"detail"`
	Mend   string `json:"mend"`
	// Oldest is the invoice that has been held longest.
	Oldest *operator.Unfinished `json:"oldest,omitempty"`
}

// group is the invoices that share a reason.
type group struct {
	count  int
	oldest *operator.Unfinished
}

const (
	// slowAtNAV is far longer than NAV takes as a rule.
	slowAtNAV = 5 * time.Minute
	// slowToSend is far longer than batching takes.
	slowToSend = time.Minute
)

func (t *Taxpayer) note(u operator.Unfinished, now time.Time) {
	t.add(u)
	var g *group
	switch {
	case u.State == operator.StateUnread || u.State == operator.StateReady || u.State == journal.Sending.String():
		g = &t.unsent
	case u.State == journal.Waiting.String():
		g = &t.waiting
	case u.State == journal.Unknown.String():
		g = &t.unknown
	case u.Status == results.VerificationPending:
		g = &t.approval
	case now.Sub(u.Attempted) > slowAtNAV:
		g = &t.stuck
	default:
		return
	}
	if g.count++; g.oldest == nil || u.Since.Before(g.oldest.Since) {
		g.oldest = &u
	}
}

func (v *survey) explain(ctx context.Context, probe bool) {
	v.explainInput(ctx)
	v.session.Progress.Step("asking NAV", 0)
	var probes errgroup.Group
	probes.SetLimit(8)
	for _, t := range v.Taxpayers {
		if t.Oldest == nil {
			continue
		}
		probes.Go(func() error {
			v.explainUnsent(ctx, t, probe)
			v.explainStates(t)
			return nil
		})
	}
	_ = probes.Wait() // A failed probe is a finding, not an error.
}

func (v *survey) explainInput(ctx context.Context) {
	late := 0
	for _, in := range v.Input {
		if in.Owner != "" && in.Oldest.Unix() > 0 && v.Time.Sub(in.Oldest) > slowToSend {
			late++
		}
	}
	if late == 0 {
		return
	}
	v.problem("intake is over %s behind on %s", view.Span(slowToSend), view.Count(late, "input partition"))
	if registry := v.session.Registry; registry != nil {
		if err := registry.Check(ctx); err != nil {
			v.problem("%v", err)
		}
	}
}

// explainUnsent asks NAV itself: why a connector has paused a taxpayer is not in Kafka.
func (v *survey) explainUnsent(ctx context.Context, t *Taxpayer, probe bool) {
	hold := func(reason, detail, mend string) {
		t.Holds = append(t.Holds, Hold{reason, detail, mend, t.unsent.oldest})
	}
	authority := v.session.NAV(t.ID)
	if authority == nil {
		hold("not_configured", "the taxpayer is not in this configuration", "Add it to taxpayers, or its invoices end REJECTED.")
		return
	}
	if probe {
		err := authority.Probe(ctx)
		if err == nil {
			err = authority.ProbeQueries(ctx)
		}
		if err != nil {
			d := operator.Diagnose(err)
			hold(d.Cause, d.Problem, d.Mend)
			if operator.Failure(err).Cause != nav.Throttled {
				return
			}
		}
	}
	switch {
	case len(v.Instances) == 0:
		hold("no_connector", "no connector is at work", "Start one with `connector run`.")
	case len(t.Holds) == 0 && t.unsent.count > 0 && v.Time.Sub(t.unsent.oldest.Since) > slowToSend:
		detail := "invoices are not sent yet"
		if probe {
			detail += ", though NAV takes this configuration's keys from this machine"
		}
		hold("backlog", detail, "If the counts do not fall, read the connector's log: its keys or its network may differ from these.")
	}
}

func (v *survey) explainStates(t *Taxpayer) {
	cfg := v.session.Config
	hold := func(g group, reason, what, mend string) {
		if g.count > 0 {
			t.Holds = append(t.Holds, Hold{reason, view.Count(g.count, "document") + " " + what, mend, g.oldest})
		}
	}
	hold(t.waiting, "waiting", "waiting for an original, or for an earlier document of the same chain", fmt.Sprintf(
		"Look at the awaited number with `connector inspect`. A correction whose original does not come within %s ends REJECTED.",
		view.Span(cfg.Reporter.CorrectionWait)))
	hold(t.unknown, "unknown_outcome", "sent with no definite answer", fmt.Sprintf(
		"The connector is searching NAV's transactions, and sends again only after %s. Do not report them another way.",
		view.Span(cfg.NAV.SettleTime)))
	hold(t.stuck, "stuck_at_nav", "at NAV for over "+view.Span(slowAtNAV)+" without a result",
		"The connector keeps polling. If it lasts, give NAV's support the transaction id from `connector inspect`.")
	hold(t.approval, "awaiting_approval", "of technical annulment awaiting a decision", "A person must approve or refuse it on NAV's portal.")
}
