package audit

import (
	"fmt"
	"testing"
)

func TestLettersAndIncomingInvoicesAreHeldToWhatHappenedAtNAV(t *testing.T) {
	gone, stands := Input{Source: Source{"in", 0, 1}, Document: Document{"1", "GONE", false}}, Input{Source: Source{"in", 0, 2}, Document: Document{"1", "STANDS", false}}
	invoice, reversal := Incoming{"1", "IN", false}, Incoming{"1", "IN", true}
	for want, change := range map[string]func(*Evidence){
		"0 0 0": func(*Evidence) {},
		"1 0 0": func(e *Evidence) { e.Losses = nil },
		"0 1 0": func(e *Evidence) { e.Losses = append(e.Losses, e.Losses[0]) },
		"1 1 0": func(e *Evidence) { e.Losses[0].Source = stands.Source },
		"0 0 1": func(e *Evidence) { e.Incoming = e.Incoming[:1] },
		"0 0 2": func(e *Evidence) { e.Incoming[1] = invoice },
	} {
		e := &Evidence{
			Inputs: []Input{gone, stands}, Vanished: []Document{gone.Document}, Losses: []Loss{{gone.Source, "T"}},
			Copies:   []Copy{{Number: "GONE", TransactionID: "T", Annulled: true}, {Number: "STANDS", TransactionID: "T", Stored: true}},
			Supplied: []Incoming{invoice, reversal}, Incoming: []Incoming{invoice, reversal},
		}
		change(e)
		for _, l := range e.Losses {
			e.DeadLetters = append(e.DeadLetters, l.Source)
		}
		found := Judge(e).Findings
		if got := fmt.Sprint(len(found[NotFound]), len(found[FalseLetter]), len(found[IncomingCount])); got != want {
			t.Errorf("not found, false and miscounted: %s, want %s", got, want)
		}
	}
}
