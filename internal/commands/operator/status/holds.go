package status

import (
	"context"
	"fmt"
	"slices"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/watch"
	"navstream/nav"
)

// Taxpayer is a taxpayer's unfinished invoices, and what delays them.
type Taxpayer struct {
	ID string `json:"taxpayer"`
	Backlog
	Holds []Hold `json:"holds"`

	// Pause is the order that keeps it paused, if there is one.
	Pause *operator.Order `json:"pause,omitempty"`

	unsent group
	// stuck has the other groups, by their index in waysOut.
	stuck map[int]*group
}

// Hold is one cause that delays invoices.
type Hold struct {
	// Reason is one word for scripts.
	Reason string `json:"reason"`
	Detail string `json:"detail"`
	Mend   string `json:"mend"`
	// Oldest is the invoice that has waited longest.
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

func (g *group) add(u operator.Unfinished) {
	g.count++
	if g.oldest == nil || u.Since.Before(g.oldest.Since) {
		g.oldest = &u
	}
}

func (t *Taxpayer) note(u operator.Unfinished, now time.Time) {
	t.add(u)
	way := slices.IndexFunc(waysOut, func(w wayOut) bool { return w.applies(&u, now) })
	switch {
	// An amendment's documents wait by design, and NAV has their invoices meanwhile.
	case !u.Amendment.IsZero() && u.Trouble == "" && u.Attempted.IsZero() && u.RetryAt.IsZero():
	case way >= 0:
		if t.stuck[way] == nil {
			t.stuck[way] = &group{}
		}
		t.stuck[way].add(u)
	case u.State != journal.Submitted.String():
		t.unsent.add(u)
	}
}

func (v *survey) explain(ctx context.Context) {
	v.explainInput(ctx)
	if v.Patience > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, v.Patience)
		defer cancel()
	}
	v.session.Progress.Step("asking NAV", 0)
	// A failed probe is a finding, not an error.
	_ = operator.Concurrently(len(v.Taxpayers), func(i int) error {
		t := v.Taxpayers[i]
		if t.Pause != nil {
			t.Holds = append(t.Holds, Hold{"paused", "paused by an operator " + t.Pause.Occasion(),
				fmt.Sprintf("Let it go on with `connector resume --taxpayer %s`.", t.ID), t.unsent.oldest})
		}
		if failing := v.explainSights(t); t.Oldest != nil {
			v.explainUnsent(ctx, t, v.Probe && !failing)
			v.explainStates(t)
		}
		for j := range t.Holds {
			t.Holds[j].Mend = v.session.Shell.Complete(t.Holds[j].Mend)
		}
		return nil
	})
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
	v.problem(checkIt, "intake is over %s behind on %s", view.Span(slowToSend), view.Count(late, "input partition"))
	if registry := v.session.Registry; registry != nil {
		if err := registry.Check(ctx); err != nil {
			v.problem(checkIt, "%v", err)
		}
	}
}

// explainUnsent asks NAV itself, which also works with no connector running.
func (v *survey) explainUnsent(ctx context.Context, t *Taxpayer, probe bool) {
	hold := func(reason, detail, mend string) {
		t.Holds = append(t.Holds, Hold{reason, detail, mend, t.unsent.oldest})
	}
	authority := v.session.NAV(t.ID)
	if authority == nil {
		hold("not_configured", "the taxpayer is not in this configuration", "Add it to taxpayers on every instance. Its queued invoices wait until then; "+
			"`connector abandon "+view.Invoice(t.ID, t.Oldest.Number)+"` ends the oldest.")
		return
	}
	if probe {
		err := authority.Probe(ctx)
		if err == nil {
			err = authority.ProbeQueries(ctx)
		}
		if err != nil {
			d := watch.Diagnose(err)
			hold(d.Cause, d.Problem, d.Mend+" `connector check` shows whether that has helped.")
			if port.Failure(err).Cause != nav.Throttled {
				return
			}
		}
	}
	switch {
	case v.rebalancing:
		hold("rebalancing", "the group is rebalancing", "Wait: a member that has died holds it up for kafka.session_timeout. See `connector status` after that.")
	case len(v.Instances) == 0:
		hold("no_connector", "no connector is at work", startOne)
	case len(t.Holds) == 0 && len(v.Recovery) == 0 && t.unsent.count > 0 && v.Time.Sub(t.unsent.oldest.Since) > slowToSend:
		detail := "invoices are not sent yet"
		if probe {
			detail += ", though NAV takes this configuration's keys from this machine"
		}
		hold("backlog", detail, "If the counts do not fall, read the connector's log: its keys or its network may differ from these. `connector inspect "+
			view.Invoice(t.ID, t.unsent.oldest.Number)+"` tells of the oldest.")
	}
}

func (v *survey) explainStates(t *Taxpayer) {
	for i, way := range waysOut {
		if g := t.stuck[i]; g != nil {
			detail := view.Count(g.count, "document") + " " + way.detail
			if g.oldest.Trouble != "" {
				detail += ": " + g.oldest.Trouble
			}
			t.Holds = append(t.Holds, Hold{way.reason, detail, way.mendFor(g.oldest, v.session.Config), g.oldest})
		}
	}
}
