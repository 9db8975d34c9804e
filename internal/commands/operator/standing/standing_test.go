package standing

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// factsOf reads lines of the form "OFFSET OPERATION WHAT [TRANSACTION] [replayed]", a second apart.
// WHAT is queued, unread, pending, figures, reversal, a status, or "letter:" and a code.
func factsOf(lines ...string) (facts []*Fact) {
	for i, line := range lines {
		words := append(strings.Fields(line), "")
		f := &Fact{
			Time: 1e12 + int64(i)*1000, Taxpayer: "12345676", Number: "A", Operation: invoice.Operation(words[1]), TransactionID: strings.TrimSuffix(words[3], "replayed"),
			At: operator.Place{Topic: "any", Offset: int64(i)}, Source: operator.Place{Topic: "input"}, Replayed: strings.HasSuffix(line, "replayed"),
		}
		_, _ = fmt.Sscan(words[0], &f.Source.Offset)
		f.Produced = 1e12 - 1000 + f.Source.Offset
		switch what, code, _ := strings.Cut(words[2], ":"); what {
		case "queued":
			f.Kind, f.Content = Queued, journal.Hash{1}
		case "unread":
			f.Kind = InInput
		case "pending":
			f.Kind, f.Unfinished = InProgress, &operator.Unfinished{State: "ready"}
		case "figures", "reversal":
			f.Kind, f.Event = Figures, &schemas.Reported{Annulled: what == "reversal", TransactionID: f.TransactionID}
		case "letter":
			f.Kind, f.Code = DeadLetter, code
		default:
			f.Kind, f.Status, f.Final = Status, what, true
		}
		facts = append(facts, f)
	}
	return facts
}

func TestEachRecordHasOneStandingInWhateverOrderItsFactsAreRead(t *testing.T) {
	for want, lines := range map[string][]string{
		"unread: unread":                                       {"1 CREATE unread"},
		"unfinished: unfinished":                               {"1 CREATE unread", "1 CREATE queued", "1 CREATE pending"},
		"reported: reported":                                   {"1 CREATE queued", "1 CREATE pending", "1 CREATE DONE T1"},
		"reported: reported duplicate":                         {"1 CREATE DONE T1", "2 CREATE DUPLICATE T1", "1 CREATE DUPLICATE T1 replayed"},
		"no_outcome: no_outcome":                               {"1 CREATE queued"},
		"abandoned: abandoned":                                 {"1 CREATE REJECTED", "1 CREATE letter:ABANDONED"},
		"annulled: annulled carried_out annulled":              {"1 CREATE DONE T1", "2 ANNUL DONE T2", "3 CREATE DUPLICATE T1"},
		"annulled: carried_out annulled":                       {"2 ANNUL DONE T2", "3 CREATE DUPLICATE T1"},
		"annulled: annulled":                                   {"1 CREATE figures T1", "2 CREATE reversal T1"},
		"reported: annulled carried_out reported":              {"1 CREATE DONE T1", "2 ANNUL DONE T2", "3 CREATE DONE T3"},
		"reported: annulled reported":                          {"1 CREATE DONE T1", "3 CREATE DONE T3"},
		"reported: replaced reported":                          {"1 CREATE letter:MISSING_FIELD", "2 CREATE DONE T1"},
		"reported: not_reported reported":                      {"2 CREATE letter:MISSING_FIELD", "1 CREATE DONE T1"},
		"reported: reported not_reported":                      {"1 CREATE DONE T1", "2 ANNUL letter:ANNULMENT_REFUSED"},
		"annulled: annulled replaced carried_out":              {"1 CREATE DONE T1", "2 ANNUL letter:ANNULMENT_REFUSED", "3 ANNUL DONE T3"},
		"not_reported: not_reported":                           {"1 MODIFY DONE T1", "1 MODIFY letter:VOIDED_WITH_ORIGINAL T1", "1 MODIFY DUPLICATE T1 replayed"},
		"reported: annulled not_reported carried_out reported": {"1 CREATE DONE T1", "2 CREATE letter:INVOICE_NUMBER_NOT_UNIQUE", "3 ANNUL DONE T2", "4 CREATE DONE T3"},
	} {
		facts, random := factsOf(lines...), rand.New(rand.NewPCG(1, 2))
		for range 10 {
			random.Shuffle(len(facts), func(i, j int) { facts[i], facts[j] = facts[j], facts[i] })
			s := Of(facts, nil)
			got := string(s.State) + ":"
			for _, r := range s.Records {
				got += " " + string(r.State)
			}
			if got != want || s.Sentence() == "" {
				t.Errorf("%q stands as %q, want %q", lines, got, want)
				break
			}
		}
	}
}

func TestAnOffsetOfAnInputThatWasMadeAnewIsAnotherRecord(t *testing.T) {
	facts := factsOf("1 CREATE letter:MISSING_FIELD", "1 CREATE REJECTED")
	facts[1].Produced += 5000
	if records := Of(facts, nil).Records; len(records) != 2 {
		t.Errorf("there are %d records", len(records))
	}
}
