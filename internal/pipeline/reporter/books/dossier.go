package books

import (
	"slices"
	"strings"

	"navstream/nav"
	"navstream/nav/invoice"
)

// Dossier is what NAV has said during one record's lookup. The zero value is ready for use.
type Dossier struct {
	// answers is a list because tens of thousands of dossiers have just one, and a map of one is three times its size.
	answers  []Answer
	failures map[subject]Failures
	// disputes counts, by number, how often one kind of call has denied what another showed.
	disputes map[Name]int
	// Looks counts the copies that were asked for and answered.
	Looks int
}

type subject struct {
	Topic
	Name
}

// Failures are those of one question in a row.
type Failures struct {
	Count int
	Last  *nav.Error
	// sinceProof counts those after NAV showed, by answering another question about the number, that it is up.
	sinceProof int
}

// Refused tells whether NAV is up and will not answer the question.
func (f Failures) Refused() bool { return f.Last != nil && f.Last.Cause == nav.BadContent }

// Note takes in an answer.
func (d *Dossier) Note(a Answer) {
	about := subject{a.Topic, a.Name}
	if a.Err != nil {
		if d.failures == nil {
			d.failures = map[subject]Failures{}
		}
		f := d.failures[about]
		f.Count, f.Last = f.Count+1, a.Err
		if d.shows(Existence, a.Name) {
			f.sinceProof++
		}
		d.failures[about] = f
		return
	}
	d.forget(a.Name, a.Topic)
	d.answers = append(d.answers, a)
	delete(d.failures, about)
	if a.Topic == Copy {
		d.Looks++
	}
	// Either NAV is wrong, or a person has just annulled the document. Both are found out by asking again.
	if d.denies(Copy, a.Name) && (d.shows(Existence, a.Name) || d.shows(Row, a.Name)) {
		if d.disputes == nil {
			d.disputes = map[Name]int{}
		}
		d.disputes[a.Name]++
		d.forget(a.Name, Row, Original, Copy, Existence)
	}
}

func (d *Dossier) forget(name Name, topics ...Topic) {
	d.answers = slices.DeleteFunc(d.answers, func(a Answer) bool { return a.Name == name && slices.Contains(topics, a.Topic) })
}

// Answer returns the answer on a topic, if there is one.
func (d *Dossier) Answer(topic Topic, name Name) (Answer, bool) {
	for i := range d.answers {
		if a := &d.answers[i]; a.Topic == topic && a.Name == name {
			return *a, true
		}
	}
	return Answer{}, false
}

func (d *Dossier) shows(topic Topic, name Name) bool {
	a, _ := d.Answer(topic, name)
	return a.Holding.Found
}

func (d *Dossier) denies(topic Topic, name Name) bool {
	a, answered := d.Answer(topic, name)
	return answered && !a.Holding.Found
}

// Failures returns how a question has failed so far.
func (d *Dossier) Failures(q Question) Failures { return d.failures[subject{q.Topic, q.Name}] }

// Setbacks counts the question's failures and the disputes about its number, by which the next try is delayed.
func (d *Dossier) Setbacks(q Question) int { return d.Failures(q).Count + d.disputes[q.Name] }

// AllFailures counts the failures of all questions.
func (d *Dossier) AllFailures() (count int) {
	for _, f := range d.failures {
		count += f.Count
	}
	return count
}

// DeniesPredecessor tells whether NAV has refused the question for the predecessor that it names.
func (d *Dossier) DeniesPredecessor(q Question) bool {
	last := d.Failures(q).Last
	return last != nil && DeniesPredecessor(q.Predecessor, last)
}

// Query says what is to be known of a number. With the Name alone, it gives NAV's copy on the word of one call.
type Query struct {
	Name
	// IssueDay, unless 0, lets a row of that day's digest answer. A row has no Summary.
	IssueDay int32
	// Recorded is a transaction whose document is known, so that it needs no comparison.
	Recorded string
	// Operation, unless empty, asks for a comparison with the record's document. Hash is the issuer's hash of that.
	Operation invoice.Operation
	Hash      string
	// Twice says that NAV probably had the number, so its absence takes two kinds of call that agree.
	Twice bool
}

func (q Query) ask(topic Topic) (Holding, Question) {
	question := Question{Topic: topic, Name: q.Name}
	if topic == Presence || topic == Row {
		question.IssueDay, question.TransactionID = q.IssueDay, q.Recorded
	}
	return Holding{}, question
}

func (q Query) knows(h Holding) bool { return q.Recorded != "" && h.TransactionID == q.Recorded }

const (
	// disputesBeforeDoubt ends the asking, where NAV keeps contradicting itself.
	disputesBeforeDoubt = 4
	// FailuresBeforeGivingUp takes a day at the default poll interval.
	FailuresBeforeGivingUp = 300
)

// Holding returns what NAV has under the number, or the question to ask first.
func (d *Dossier) Holding(q Query) (Holding, Question) {
	if d.disputes[q.Name] >= disputesBeforeDoubt {
		return Holding{Found: true, Withheld: true, Unreadable: "NAV says that it holds the number, and that it has no copy"}, Question{}
	}
	q.Twice = q.Twice || q.Recorded != "" || d.disputes[q.Name] > 0
	if _, copied := d.Answer(Copy, q.Name); !copied && q.IssueDay != 0 && q.Predecessor == "" {
		if h, question, settled := d.byRow(q); settled {
			return h, question
		}
	}
	return d.byNumber(q)
}

// byRow goes by the digest, unless the query needs more than that has shown.
func (d *Dossier) byRow(q Query) (h Holding, next Question, settled bool) {
	row, listed := d.Answer(Row, q.Name)
	copyFailed := d.failures[subject{Copy, q.Name}].Count > 0
	h = row.Holding
	switch {
	case !listed && !copyFailed:
		h, next = q.ask(Presence)
		return h, next, true
	case !listed:
		// NAV may never show the copy, and still list the transaction that we recorded.
		h, next = q.ask(Row)
		return h, next, q.Recorded != "" && d.Failures(next).Count <= d.failures[subject{Copy, q.Name}].Count/2
	case !h.Found:
		return h, next, !q.Twice
	case q.Operation == "" || q.knows(h):
		return h, next, true
	case q.Hash != "" || h.TransactionID == "" || h.Operation != q.Operation:
		return h, next, false
	}
	original, shown := d.Answer(Original, q.Name)
	next = Question{Topic: Original, Name: q.Name, TransactionID: h.TransactionID, Index: h.Index}
	if !shown {
		return Holding{}, next, d.Failures(next).Count == 0
	}
	// A difference is rare, and is confirmed by the copy, which also tells whose document it is.
	h.Same = original.Holding.Same
	return h, Question{}, h.Same
}

// byNumber goes by NAV's copy.
//
// NAV has refused to show some copies for good. When it fails twice, it is asked only whether the
// document exists. If it answers that and then fails again, the copy is withheld and NAV is not down.
func (d *Dossier) byNumber(q Query) (Holding, Question) {
	copied, answered := d.Answer(Copy, q.Name)
	_, checked := d.Answer(Existence, q.Name)
	failed := d.failures[subject{Copy, q.Name}]
	switch {
	case answered && copied.Holding.Found:
		return d.compared(q, copied.Holding)
	case answered && q.Twice && !checked && !d.denies(Row, q.Name):
		return q.ask(Existence)
	case answered:
		return Holding{}, Question{}
	case failed.Count < 2 || d.DeniesPredecessor(Question{Topic: Copy, Name: q.Name}):
	case !checked:
		return q.ask(Existence)
	case d.denies(Existence, q.Name) && (!q.Twice || d.denies(Row, q.Name)):
		return Holding{}, Question{}
	case failed.sinceProof >= 1 && failed.Refused(), failed.sinceProof >= 3:
		return Holding{Found: true, Withheld: true, Unreadable: failed.Last.Error()}, Question{}
	}
	return q.ask(Copy)
}

// compared adds to a copy's comparison what its XML does not show: the issuer's hash, and a correction's operation.
func (d *Dossier) compared(q Query, h Holding) (Holding, Question) {
	h.Same = h.Same && q.Operation != "" && (q.Hash == "" || strings.EqualFold(q.Hash, h.Hash))
	if !h.Same || q.Operation == invoice.Create || q.knows(h) {
		return h, Question{}
	}
	question := Question{Topic: Operation, Name: q.Name, IssueDay: h.IssueDay, TransactionID: h.TransactionID}
	row, listed := d.Answer(Row, q.Name)
	if !row.Holding.Found || row.Holding.TransactionID != h.TransactionID {
		row, listed = d.Answer(Operation, q.Name)
	}
	failed := d.Failures(question)
	switch {
	case row.Holding.Found:
		h.Operation = row.Holding.Operation
		h.Same = h.Operation == q.Operation
	case listed || h.TransactionID == "" || failed.Refused() || failed.Count >= FailuresBeforeGivingUp:
		h.Same, h.Withheld, h.Unreadable = false, true, "NAV's digest does not say whether it is a MODIFY or a STORNO"
	default:
		return Holding{}, question
	}
	return h, Question{}
}

// MayYetShow tells whether a copy that is withheld so far is worth waiting for. A refusal is final at once.
func (d *Dossier) MayYetShow(name Name, h Holding) bool {
	failed := d.failures[subject{Copy, name}]
	return h.Withheld && failed.Count > 0 && !failed.Refused() && failed.sinceProof < FailuresBeforeGivingUp
}
