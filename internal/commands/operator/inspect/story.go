package inspect

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/dlq"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
)

// Story is all that is known of one taxpayer's invoice number.
type Story struct {
	Taxpayer string `json:"taxpayer"`
	Number   string `json:"invoiceNumber"`
	// Standing is the number's by our records, and Records has that of each input record.
	Standing standing.State `json:"standing,omitempty"`
	Records  []Record       `json:"records"`
	// Originals are the invoices that it corrects, and Corrections the documents that correct it.
	Originals   []string     `json:"originals,omitempty"`
	Corrections []Correction `json:"corrections,omitempty"`

	Events     []Event               `json:"events"`
	Unfinished []operator.Unfinished `json:"unfinished"`
	// Pause is the order that keeps the taxpayer paused, if there is one.
	Pause *operator.Order `json:"pause,omitempty"`
	// Ledger is nil if the duplicate ledger does not remember the number.
	Ledger *Remembered `json:"ledger"`
	// LedgerUnread says that Ledger is nil only because the journal was not read whole.
	LedgerUnread bool `json:"ledgerUnread,omitempty"`
	// NAV is nil if NAV was not asked.
	NAV *AtNAV `json:"nav"`
	// Verdict is one word for scripts, with NAV's view taken in, and Summary the same in sentences.
	Verdict string `json:"verdict"`
	Summary string `json:"summary"`
	// Open says that something is still to happen to the number or its chain, or to be done by a person.
	Open bool `json:"open"`

	ours    *standing.Standing
	remarks []standing.Remark
}

// Record is one input record.
type Record struct {
	Source    operator.Place `json:"source"`
	Operation string         `json:"operation,omitempty"`
	EventID   string         `json:"eventId,omitempty"`
	Standing  standing.State `json:"standing"`
	Summary   string         `json:"summary"`
	// Letter is the id of its open dead letter.
	Letter string `json:"letter,omitempty"`
	// OfAmendment says that it is the annulment of an amendment, and no input record.
	OfAmendment bool `json:"ofAmendment,omitempty"`
}

// Correction is a modification or a storno.
type Correction struct {
	Number    string         `json:"invoiceNumber"`
	Operation string         `json:"operation"`
	Standing  standing.State `json:"standing"`
}

// Event is one thing that happened.
type Event struct {
	Time time.Time `json:"time"`
	// Kind is queued, submitted, archived, dead letter, validation, status, or operator for an order.
	Kind          string         `json:"kind"`
	Operation     string         `json:"operation,omitempty"`
	Source        operator.Place `json:"source"`
	Replayed      bool           `json:"replayed"`
	Status        string         `json:"status,omitempty"`
	TransactionID string         `json:"transactionId,omitempty"`
	Detail        string         `json:"detail,omitempty"`
	Findings      []dlq.Finding  `json:"findings,omitempty"`

	at operator.Place
}

// Remembered is the ledger's entry.
type Remembered struct {
	// Held is false once NAV has aborted or annulled the document.
	Held          bool      `json:"held"`
	TransactionID string    `json:"transactionId"`
	Finished      time.Time `json:"finished"`
}

// newStory takes in the records that failed under another name, and were mended as this number.
func newStory(st *standing.Standing, mended []*standing.Record, corrections []*standing.Standing) *Story {
	s := &Story{
		Taxpayer: st.Taxpayer, Number: st.Number, Standing: st.State, ours: st, remarks: st.Remarks(corrections),
		Records: []Record{}, Events: []Event{}, Unfinished: []operator.Unfinished{},
	}
	facts := slices.Clone(st.Facts)
	for _, r := range mended {
		facts = append(facts, r.Facts...)
	}
	// A record that was corrected to this number is one record.
	mended = slices.DeleteFunc(slices.Clone(mended), func(r *standing.Record) bool { return r.Letter().By.Source == r.Source })
	for _, r := range slices.Concat(mended, st.Records) {
		record := Record{Source: r.Source, Operation: string(r.Operation), EventID: r.EventID, Standing: r.State, Summary: r.Sentence()}
		if record.OfAmendment = r.Facts[0].IsAmending(); r.Failed() {
			record.Letter = r.Letter().ID()
		}
		if r.Unfinished != nil {
			s.Unfinished = append(s.Unfinished, *r.Unfinished)
		}
		s.Records = append(s.Records, record)
		for _, original := range r.Originals {
			if !slices.Contains(s.Originals, original) {
				s.Originals = append(s.Originals, original)
			}
		}
	}
	slices.SortFunc(facts, standing.Compare)
	for _, f := range facts {
		if event := eventOf(f); event.Kind != "" {
			s.Events = append(s.Events, event)
		}
	}
	for _, c := range corrections {
		s.Corrections = append(s.Corrections, Correction{c.Number, string(c.Operation()), c.State})
	}
	if f := st.Ledger(); f != nil {
		s.Ledger = &Remembered{f.Ledger.Report.Held, f.Ledger.Report.TransactionID, f.Ledger.Report.Finished()}
	}
	return s
}

// eventOf gives no Kind to a fact that is no event.
func eventOf(f *standing.Fact) Event {
	e := Event{Time: f.When(), Operation: string(f.Operation), Source: f.Source, Replayed: f.Replayed, TransactionID: f.TransactionID, at: f.At}
	switch f.Kind {
	case standing.Queued:
		e.Kind, e.Detail, e.Replayed = "queued", f.At.String(), f.Replayed && !f.Recovered
	case standing.Submitted:
		e.Kind, e.Detail = "submitted", fmt.Sprint("index ", f.Index)
		if f.Adopted {
			e.Detail += ", adopted after an unknown outcome"
		}
	case standing.Status:
		e.Kind, e.Status = "status", f.Status
	case standing.Findings:
		e.Kind = "validation"
	case standing.Archived:
		e.Kind, e.Detail = "archived", fmt.Sprint(f.Size, " bytes")
	case standing.DeadLetter:
		e = Event{Time: e.Time, Kind: "dead letter", Source: f.Source, Status: f.Status, Detail: fmt.Sprintf("%s, id %d:%d", f.Code, f.At.Partition, f.At.Offset)}
	case standing.Ordered:
		o := f.Order
		e.Kind, e.Detail = "operator", join(string(o.Action), labelled("of dead letter", o.Letter), labelled("because:", o.Reason), labelled("not carried out:", o.Refusal))
	}
	return e
}

func (s *Story) addFindings(ctx context.Context, session *operator.Session) error {
	var places []operator.Place
	for _, e := range s.Events {
		if e.Kind == "validation" {
			places = append(places, e.at)
		}
	}
	findings, err := dlq.FindingsAt(ctx, session, places)
	for i, e := range s.Events {
		s.Events[i].Findings = findings[e.at]
	}
	return err
}

func (s *Story) addRelations(ctx context.Context, session *operator.Session) error {
	read := map[int]bool{}
	for _, f := range s.ours.Facts {
		if f.Kind != standing.InProgress || f.Unfinished.State == operator.StateUnread || !f.Unfinished.Attempted.IsZero() || read[f.At.Partition] {
			continue
		}
		read[f.At.Partition] = true
		snapshot, err := session.Journal(ctx, f.At.Partition)
		if err != nil {
			return err
		}
		all, err := operator.UnfinishedIn(snapshot)
		for i, u := range s.Unfinished {
			if j := slices.IndexFunc(all, func(other operator.Unfinished) bool { return other.Source == u.Source && other.Number == u.Number }); j >= 0 {
				s.Unfinished[i].Relation = all[j].Relation
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// judge sets NAV's view against our standing.
func (s *Story) judge() {
	n, st := s.NAV, s.ours
	answered, held := n != nil && (n.Error == "" || n.Held), st.Held() != nil
	// With no outcome on record, the queue's document and NAV's copy still show that it was reported.
	held = held || st.State == standing.NoOutcome && answered && operator.Value(n.Same)
	say := func(verdict, summary string) { s.Verdict, s.Summary = verdict, summary }
	switch {
	case answered && n.Several:
		say("twice_at_nav", "NAV holds the number more than once. That needs a technical annulment.")
	case st.State == standing.Unfinished, st.State == standing.Unread && !held:
		say("unfinished", st.Sentence())
	case held && !answered:
		say("reported", "By our records it is reported. That is not confirmed with NAV.")
	case held && !n.Held:
		say("missing_at_nav", "By our records it is reported, but NAV does not hold it. Was it annulled on NAV's portal, or does nav.url name another environment?")
	case held && n.Same != nil && !*n.Same:
		say("differs", "NAV holds the number with other content than we reported.")
	case held:
		say("reported", "It is reported, and NAV holds it.")
	case answered && n.Held && st.State == standing.Skipped:
		say("only_at_nav", "NAV holds the number from another program. "+st.Sentence())
	case answered && n.Held:
		say("only_at_nav", "NAV holds the number, but our topics show no report of it: another system sent it, or it is older than they are.")
		if r := st.Latest(standing.NotReported, standing.Abandoned); r != nil && r.IsAnnulment() {
			s.Summary += " Our annulment of it has failed: " + r.Detail() + "."
		} else if r != nil {
			s.Summary += " Our own record has failed: " + r.Detail() + "."
		}
	case st.State == standing.Annulled:
		say("annulled", st.Sentence())
	case st.Voided():
		say("annulled", "It fell with its original's annulment, and is not reported: "+st.Latest(st.State).Detail()+".")
	case !st.Known():
		say("unknown", "Our topics have nothing of it, and NAV did not answer.")
	default:
		say("not_reported", st.Sentence())
	}
	sentences := []string{s.Summary}
	s.Open = st.Latest(standing.Unread, standing.Unfinished, standing.NotReported, standing.Abandoned) != nil
	for _, remark := range s.remarks {
		sentences, s.Open = append(sentences, remark.Text), s.Open || remark.Open
	}
	s.Summary = strings.Join(sentences, " ")
}

// RecordOf returns the story's record with an eventId, or nil. Of several, it is the one that says most.
func (s *Story) RecordOf(eventID string) (chosen *Record) {
	rank := func(r *Record) int {
		return slices.Index([]standing.State{standing.Replaced, standing.Duplicate}, r.Standing)
	}
	for i := range s.Records {
		if r := &s.Records[i]; r.EventID == eventID && (chosen == nil || rank(r) < 0 || rank(chosen) >= 0) {
			chosen = r
		}
	}
	return chosen
}

// documents returns the places in the queue of the documents that NAV's copy could be.
func (s *Story) documents() (places []operator.Place) {
	held, ledger := s.ours.Held(), s.ours.Ledger()
	for _, r := range s.ours.Records {
		for _, f := range r.Facts {
			switch {
			case f.Kind != standing.Queued || f.IsAnnulment():
			case held != nil && ledger != nil && ledger.Ledger.Report.Held && held.Predecessor == "":
				if ledger.Ledger.Report.Says(f.Content) && f.Content != (journal.Hash{}) {
					places = append(places, f.At)
				}
			case held == nil || cmp.Or(r.Report, held) == held && r.Letter() == nil || r.Report == held:
				places = append(places, f.At)
			}
		}
	}
	// A number can have thousands of repeats, which all say the same.
	return places[:min(len(places), 20)]
}
