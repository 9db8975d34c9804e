package decide

import (
	"fmt"
	"slices"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
)

// play takes a story's records through Turn and a real ledger, one at a time, against a NAV that checks no number.
// No record waits for another partition, so the order of arrival is final.
type play struct {
	ledger  *journal.Ledger
	journal []journal.Write
	now     time.Time
	nav     [2]*navCopy
	twice   bool
	// waiting are the records whose document NAV lacks. They get a letter unless it comes.
	waiting []*journal.Entry
	letters []letter
	// removed counts, by number, the records that had come when a person last annulled it.
	removed [2]int
	// refused has the records that got a letter, by their place in the order of arrival.
	refused      [8]bool
	transactions int
}

type navCopy struct {
	*journal.Invoice
	transactionID string
	received      time.Time
}

// letter is an open dead letter.
type letter struct {
	number, code string
	annulment    bool
	position     journal.Position
	content      journal.Hash
}

var (
	numbers   = [2]string{"V", "M"}
	names     = [...]string{"0", "1", "2", "3", "4", "5", "6", "7", "8", "9"}
	playBegan = time.Date(2026, 12, 14, 9, 0, 0, 0, time.UTC)
	issueDay  = int32(playBegan.Unix() / 86400)
)

func (r record) invoice(set setting) *journal.Invoice {
	i := &journal.Invoice{Document: document.Document{
		Supplier: "12345676", Number: numbers[r.act.number()],
		Operation: [...]invoice.Operation{invoice.Create, invoice.Create, invoice.Modify, invoice.Storno, invoice.Annul, invoice.Annul}[r.act],
	}}
	i.Content[0], i.Input = byte(1+r.act), uint32(1+r.act)
	if set.ids {
		i.EventID, i.Input = names[r.event], i.Input+uint32(10*r.event)
	}
	if r.act.number() == numberM {
		i.Originals = []document.Reference{{Number: "V", Index: 1, LastLine: 2}}
	}
	switch {
	case !r.act.annuls():
		// NAV's copy of a correction does not show its operation.
		i.IssueDay, i.Gist[0] = issueDay, byte(1+min(r.act, correction))
	case set.ids:
		i.Content[1] = byte(r.event)
	}
	i.Source = journal.Source{Topic: "input", Partition: r.partition, Offset: int64(r.produced), Time: playBegan}
	if !set.tied {
		i.Source.Time = playBegan.Add(time.Duration(r.produced) * time.Minute)
	}
	i.Queued = i.Source.Time
	return i
}

// after returns the play with one more record, which a new owner of the partition takes up.
func (p play) after(r record, place int, set setting, goesOn bool) *play {
	if r.act == portalAnnulment {
		for number, c := range p.nav {
			if c != nil {
				p.nav[number], p.removed[number] = nil, place
			}
		}
		return &p
	}
	snapshot := journal.NewSnapshot()
	for _, w := range p.journal {
		if err := snapshot.Apply(w); err != nil {
			panic(err)
		}
	}
	i := r.invoice(set)
	p.ledger, p.now = snapshot.Ledger, laterOf(p.now, i.Queued).Add(clockSlack+time.Second)
	p.letters, p.waiting = slices.Clone(p.letters), append(slices.Clone(p.waiting), &journal.Entry{Invoice: i, Offset: int64(place)})
	// Only the end of another record can help one that waits.
	for next := len(p.waiting) - 1; next < len(p.waiting); next++ {
		if !p.turn(*p.waiting[next]) {
			continue
		}
		p.waiting, next = slices.Delete(p.waiting, next, next+1), -1
		if set.emptyLedger {
			p.ledger.Trim(p.now.Add(time.Second), 0, 0)
		}
	}
	var stored []journal.Write
	if goesOn {
		stored = append(slices.Concat(p.journal, p.ledger.TakeWrites()), snapshot.Progress.Write(p.ledger, 0))
	}
	p.ledger, p.journal = nil, stored
	return &p
}

func (p *play) copyOf(number string) **navCopy { return &p.nav[slices.Index(numbers[:], number)] }

// turn returns false if the entry has to wait.
func (p *play) turn(entry journal.Entry) bool {
	e := &entry
	view := View{Settings: Settings{CorrectionWait: time.Hour}, Ledger: p.ledger, Past: p.ledger.Past(e.Invoice), Now: p.now, Admitted: p.now, CaughtUp: p.now}
	var dossier books.Dossier
	step := Turn(e, &dossier, view)
	for ; step.To == phase.LookingUp; step = Turn(e, &dossier, view) {
		dossier.Note(p.answer(step.Ask, e))
	}
	e.Voids, e.Vanished = step.Voids, step.Vanished
	verdict := step.Verdict
	switch step.To {
	case phase.Orphaned:
		return false
	case phase.Ready:
		verdict = p.submit(e)
	case phase.Closing:
	default:
		panic(fmt.Sprint("a turn led to ", step.To))
	}
	if step.Clashed {
		p.ledger.NoteClash(e.Invoice, p.now)
	}
	p.noteLetters(e, verdict)
	p.ledger.End(e, verdict.Outcome, verdict.TransactionID, p.now)
	return true
}

func (p *play) answer(q books.Question, e *journal.Entry) books.Answer {
	a := books.Answer{Question: q}
	if q.Topic == books.Presence {
		a.Topic = books.Copy
	}
	if c := *p.copyOf(q.Number); c != nil {
		a.Holding = books.Holding{
			Found: true, Same: c.Gist == e.Gist, TransactionID: c.transactionID, Received: c.received, IssueDay: issueDay, Operation: c.Operation, Gist: c.Gist,
		}
		if c.IsCorrection() {
			a.Holding.Summary.Originals = numbers[:1]
		}
	}
	for _, c := range p.nav {
		if c != nil && q.Topic == books.Corrections {
			a.Rows = append(a.Rows, nav.Digest{Number: c.Number, Operation: c.Operation, TransactionID: c.transactionID, IssueDate: invoice.DateFromDays(issueDay)})
		}
	}
	return a
}

func (p *play) submit(e *journal.Entry) Verdict {
	p.transactions++
	id, held := names[p.transactions], p.copyOf(e.Number)
	switch {
	case e.IsAnnulment() && *held == nil, e.IsCorrection() && p.nav[numberV] == nil:
		return Verdict{Status: results.Aborted, TransactionID: id, Outcome: journal.Aborted, Messages: Reject(codeNoOriginal, "", "").Verdict.Messages}
	case e.IsAnnulment():
		*held, p.nav[numberM] = nil, nil
	default:
		p.twice = p.twice || *held != nil
		*held = &navCopy{e.Invoice, id, p.now}
	}
	return Verdict{Status: results.Done, TransactionID: id, Outcome: journal.Accepted}
}

// noteLetters opens and closes letters as the dlq commands see them, or sooner.
func (p *play) noteLetters(e *journal.Entry, v Verdict) {
	for _, w := range e.Withdrawals(v.Outcome) {
		if w.WithOriginal {
			p.letters = append(p.letters, letter{number: w.Number, code: results.CodeVoided, position: w.At})
		}
	}
	if results.Failed(v.Status) {
		p.refused[e.Offset] = true
		p.letters = append(p.letters, letter{e.Number, v.Messages[0].Code, e.IsAnnulment(), e.Position(), e.Content})
	}
	p.letters = slices.DeleteFunc(p.letters, func(l letter) bool {
		replaces := !l.position.Known() || e.Position().Precedence(l.position) == journal.After
		replaces = replaces && (l.code != CodeNotUnique || l.content == e.Content)
		return v.Status == results.Done && l.number == e.Number && l.annulment == e.IsAnnulment() && replaces
	})
}

// recordsToClose counts the records that it takes at least to close the open letters, after one more with the act.
func (p *play) recordsToClose(next act) (count int) {
	for a := range portalAnnulment {
		concerns := func(number string, annulment bool) bool {
			return number == numbers[a.number()] && annulment == a.annuls()
		}
		open := slices.ContainsFunc(p.letters, func(l letter) bool { return concerns(l.number, l.annulment) })
		coming := concerns(numbers[next.number()], next.annuls()) ||
			slices.ContainsFunc(p.waiting, func(e *journal.Entry) bool { return concerns(e.Number, e.IsAnnulment()) })
		if open && !coming && a != otherContent && a != storno {
			count++
		}
	}
	// Records wait only while NAV lacks a document, which then has to come.
	if len(p.waiting) > 0 && (next.annuls() || next.number() == numberM && p.nav[numberV] == nil) {
		return max(count, 1)
	}
	return count
}

func (p *play) holdings() holdings {
	h := nothing
	for number, c := range p.nav {
		if c != nil {
			h[number] = act(c.Content[0] - 1)
		}
	}
	return h
}
