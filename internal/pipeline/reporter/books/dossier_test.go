package books

import (
	"fmt"
	"strings"
	"testing"

	"navstream/nav"
	"navstream/nav/invoice"
)

var topicNames = map[Topic]string{Presence: "presence", Row: "row", Operation: "operation", Original: "original", Copy: "copy", Existence: "existence"}

var (
	down    = Answer{Err: &nav.Error{Outcome: nav.NotSent, Cause: nav.Unavailable}}
	refused = Answer{Err: &nav.Error{Outcome: nav.Refused, Cause: nav.BadContent, Code: "INVALID_REQUEST"}}
	no      = Answer{}
	yes     = Answer{Holding: Holding{Found: true}}
)

func in(transactionID string, operation invoice.Operation, same bool) Answer {
	return Answer{Holding: Holding{Found: true, TransactionID: transactionID, Operation: operation, Same: same}}
}

func TestADossierAsksUntilNAVsWordIsSureEnough(t *testing.T) {
	const create, modify, storno = invoice.Create, invoice.Modify, invoice.Storno
	byDay, recorded := Query{IssueDay: 1, Operation: create}, Query{IssueDay: 1, Operation: create, Recorded: "T1"}
	for name, c := range map[string]struct {
		query   Query
		answers []Answer
		// want has the questions, and then what is concluded.
		want string
	}{
		"a row with our transaction needs no original":   {recorded, []Answer{in("T1", create, false)}, "presence: T1"},
		"the digest's no is enough for what is new":      {byDay, []Answer{no}, "presence: absent"},
		"but not for what we have reported":              {recorded, []Answer{no, no}, "presence copy: absent"},
		"which the digest may have left out":             {recorded, []Answer{no, in("T1", "", true)}, "presence copy: T1, the same"},
		"another transaction is compared":                {recorded, []Answer{in("T2", create, false), in("", "", true)}, "presence original: T2, the same"},
		"a difference is confirmed by the copy":          {byDay, []Answer{in("T2", create, false), yes, in("T2", "", false)}, "presence original copy: T2"},
		"an original that fails gives way to the copy":   {byDay, []Answer{in("T2", create, false), down, in("T2", "", true)}, "presence original copy: T2, the same"},
		"a second kind of call agrees":                   {Query{Twice: true}, []Answer{no, no}, "copy existence: absent"},
		"or disputes, and it is asked again":             {Query{Twice: true}, []Answer{no, yes, in("T1", "", false)}, "copy existence copy: T1"},
		"a dispute that never ends is doubt":             {Query{Twice: true}, []Answer{no, yes, no, yes, no, yes, no, yes}, strings.Repeat("copy existence ", 3) + "copy existence: withheld"},
		"a copy does not show a correction's operation":  {Query{Operation: storno}, []Answer{in("T1", "", true), in("T1", modify, false)}, "copy operation: T1"},
		"which the digest does":                          {Query{Operation: modify}, []Answer{in("T1", "", true), in("T1", modify, false)}, "copy operation: T1, the same"},
		"or leaves in doubt":                             {Query{Operation: modify}, []Answer{in("T1", "", true), no}, "copy operation: withheld"},
		"another hash of the issuer's is another report": {Query{Operation: create, Hash: "AB"}, []Answer{in("T1", "", true)}, "copy: T1"},
		"a copy that NAV refuses while it is up":         {Query{}, []Answer{refused, refused, yes, refused}, "copy copy existence copy: withheld"},
		"an outage concludes nothing":                    {Query{}, []Answer{down, down, down, down}, "copy copy existence existence existence"},
	} {
		t.Run(name, func(t *testing.T) {
			var dossier Dossier
			var asked []string
			held, question := dossier.Holding(c.query)
			for i := 0; question.Open(); i++ {
				if asked = append(asked, topicNames[question.Topic]); i == len(c.answers) {
					break
				}
				answer := c.answers[i]
				if answer.Question = question; question.Topic == Presence {
					answer.Topic = Row
				}
				dossier.Note(answer)
				held, question = dossier.Holding(c.query)
			}
			got := strings.Join(asked, " ")
			switch {
			case question.Open():
			case held.Withheld:
				got += ": withheld"
			case !held.Found:
				got += ": absent"
			default:
				got += fmt.Sprint(": ", held.TransactionID, map[bool]string{true: ", the same"}[held.Same])
			}
			if got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
