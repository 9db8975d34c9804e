package status

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/journal"
)

// Sight is what one running connector sees of NAV with a taxpayer's login.
type Sight struct {
	Instance string `json:"instance"`
	Taxpayer string `json:"taxpayer"`
	// State is working, failing, or unknown if the connector has not said so lately.
	State string `json:"state"`
	// At is when its last call ended, and Answered when the last one succeeded.
	At       time.Time `json:"at,omitzero"`
	Answered time.Time `json:"answered,omitzero"`
	// Reason is a Hold's, if it is failing.
	Reason  string `json:"reason,omitempty"`
	Problem string `json:"problem,omitempty"`

	mend string
}

// The states of a Sight.
const (
	Working = "working"
	Failing = "failing"
	Unseen  = "unknown"
)

// noteSightings adds what a queue partition's owner has left in its journal. An instance leaves the same in all that it owns.
func (v *survey) noteSightings(owner string, sightings []journal.Sighting) {
	if owner == "" {
		return
	}
	for _, taxpayer := range v.session.Config.Taxpayers {
		sight := Sight{Instance: owner, Taxpayer: taxpayer.ID(), State: Unseen}
		if i := slices.IndexFunc(sightings, func(s journal.Sighting) bool { return s.Taxpayer == sight.Taxpayer }); i >= 0 {
			s := sightings[i]
			sight.At, sight.Answered = s.At.UTC(), s.Answered.UTC()
			switch {
			case v.Time.After(s.Expires):
			case s.Cause == "":
				sight.State = Working
			default:
				sight.State, sight.Reason, sight.Problem, sight.mend = Failing, s.Cause, s.Problem, s.Mend
			}
		}
		// Two instances can have one name, and then a failure of either must show.
		if !slices.ContainsFunc(v.NAV, func(other Sight) bool {
			return other.Instance == owner && other.Taxpayer == sight.Taxpayer && other.State == sight.State && other.Reason == sight.Reason
		}) {
			v.NAV = append(v.NAV, sight)
		}
	}
	slices.SortStableFunc(v.NAV, func(a, b Sight) int {
		return cmp.Or(cmp.Compare(a.Taxpayer, b.Taxpayer), cmp.Compare(a.Instance, b.Instance))
	})
}

// explainSights adds a hold for each cause that the connectors see, whether or not anything is queued. It tells whether there is any.
func (v *survey) explainSights(t *Taxpayer) (failing bool) {
	for _, s := range v.NAV {
		if s.Taxpayer == t.ID && s.State == Failing && !slices.ContainsFunc(t.Holds, func(h Hold) bool { return h.Reason == s.Reason }) {
			t.Holds = append(t.Holds, Hold{s.Reason, s.Problem, fmt.Sprintf("%s The connector %s saw this %s ago. `connector check` tries the same from where it is run.",
				s.mend, s.Instance, view.Span(v.Time.Sub(s.At))), t.unsent.oldest})
			failing = true
		}
	}
	return failing
}

// Sights counts those in a state.
func (r *Report) Sights(state string) (count int) {
	for _, s := range r.NAV {
		if s.State == state {
			count++
		}
	}
	return count
}

func (r *Report) printSights(w io.Writer) {
	if len(r.NAV) == 0 {
		return
	}
	fmt.Fprintln(w)
	table := view.NewTable(w, "TAXPAYER", "CONNECTOR", "NAV", "LAST CALL", "LAST ANSWER")
	for _, s := range r.NAV {
		table.Row(s.Taxpayer, s.Instance, cmp.Or(s.Reason, s.State), r.age(s.At), r.age(s.Answered))
	}
	table.End()
}
