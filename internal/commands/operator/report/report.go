// Package report totals a period's invoices, and lists those that need a person.
package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Query says what to report.
type Query struct {
	Days operator.Days
	// Taxpayer is as the flag gives it, and empty for all.
	Taxpayer string
	// ByDelivery takes Days as delivery dates, not issue dates.
	ByDelivery bool
	// Inbound reports the invoices that the taxpayers received.
	Inbound bool
	// FromNAV asks NAV's digest even if topics.reported is set.
	FromNAV bool
	// Limit bounds the items of each List. 0 is no bound.
	Limit int
	// MostDocuments, unless 0, bounds the documents whose rows are written. More give ErrTooMany.
	MostDocuments int
	// Patience, unless 0, bounds the wait for each of NAV's answers. If NAV then fails, the report has its lists and no totals.
	Patience time.Duration
	// Watch is that of index.Need.
	Watch func(behind, whole int64) error

	// listAll lifts Limit from the lists of what is not in the totals.
	listAll bool
}

// ErrTooMany says that the period has more than Query.MostDocuments.
var ErrTooMany = errors.New("there are too many documents")

// The values of Report.Source.
const (
	SourceTopic = "topic"
	SourceNAV   = "nav"
)

// Report is a period's totals. Its size does not depend on the number of invoices.
type Report struct {
	From string `json:"from"`
	To   string `json:"to"`
	// By is issue or delivery.
	By      string `json:"by"`
	Source  string `json:"source"`
	Inbound bool   `json:"inbound"`
	// Closing says in a word whether the period can be closed, and Summary says why. Inbound has neither.
	Closing Closing `json:"closing,omitempty"`
	Summary string  `json:"summary,omitempty"`
	// Complete says that the totals have every document that is on record as reported. Gaps counts those that they lack.
	Complete  bool      `json:"complete"`
	Gaps      Gaps      `json:"gaps"`
	Taxpayers []*Totals `json:"taxpayers"`
	// All is the taxpayers together.
	All Totals `json:"-"`

	// NotReported has the open dead letters, Open the unfinished records, and Warned what was accepted with warnings.
	NotReported List `json:"notReported"`
	Open        List `json:"open"`
	Warned      List `json:"warned"`
	// Unread is still in the input, Annulled was not issued again, and TwiceAtNAV is counted once.
	Unread     List `json:"unread"`
	Annulled   List `json:"annulled"`
	Dismissed  List `json:"dismissed"`
	TwiceAtNAV List `json:"twiceAtNav"`
	// MissingAtNAV is reported by our records, and not in NAV's digest. It is empty unless that is the source.
	MissingAtNAV List `json:"missingAtNav"`
	// Late took longer to reach NAV than the target. Latency is nil if no document of the period can be timed.
	Late    List     `json:"late"`
	Latency *Latency `json:"latency,omitempty"`
	// Unanswered is why NAV's digest could not be read, for a query with Patience.
	Unanswered string `json:"-"`
	// Truncated is always false.
	Truncated bool `json:"truncated"`
	// Notes say what is left out, or cannot be known.
	Notes []string `json:"notes"`
}

// Totals are one taxpayer's.
type Totals struct {
	Taxpayer string `json:"taxpayer"`
	Sum
	// Markings is empty if the source is NAV. An invoice counts under each marking that it has.
	Markings []MarkingSum `json:"markings"`
	// Members is empty unless the taxpayer is a VAT group.
	Members []MemberSum `json:"members"`
	// Days has only the days with invoices, in order.
	Days []DaySum `json:"days"`
}

// Sum is a count of documents, and their amounts in forints. A simplified invoice has only a gross amount.
type Sum struct {
	Invoices int             `json:"invoices"`
	NetHUF   invoice.Decimal `json:"netHuf"`
	VatHUF   invoice.Decimal `json:"vatHuf"`
	GrossHUF invoice.Decimal `json:"grossHuf"`
	// ContainedVatHUF is worked out from the simplified invoices' VAT content, and AllVatHUF is that and VatHUF together.
	ContainedVatHUF invoice.Decimal `json:"containedVatHuf"`
	AllVatHUF       invoice.Decimal `json:"allVatHuf"`
}

// MarkingSum is the Sum of a VAT marking, such as "27%" or "exempt AAM".
type MarkingSum struct {
	Marking string `json:"marking"`
	Sum
}

// MemberSum is the Sum of a VAT group's member. Member is empty for the documents that are not known to name one.
type MemberSum struct {
	Member string `json:"member"`
	Sum
	Markings []MarkingSum `json:"markings"`
}

// DaySum is the Sum of a day.
type DaySum struct {
	Day string `json:"day"`
	Sum
}

// List is invoices that need a person. Count covers those that the limit leaves out of Items.
type List struct {
	Count int    `json:"count"`
	Items []Item `json:"items"`

	limit int
}

// Item is one such invoice.
type Item struct {
	Taxpayer string `json:"taxpayer"`
	Number   string `json:"invoiceNumber"`
	Day      string `json:"day"`
	Detail   string `json:"detail"`
	// Letter is the id of its dead letter, if it has one.
	Letter string `json:"letter,omitempty"`
}

func (l *List) add(item Item) {
	l.Count++
	if l.Items = append(l.Items, item); l.limit > 0 && len(l.Items) > 2*l.limit {
		l.finish()
	}
}

// finish keeps the first items in order, so that the list does not depend on the order of reading.
func (l *List) finish() {
	slices.SortFunc(l.Items, func(a, b Item) int {
		return cmp.Or(cmp.Compare(a.Taxpayer, b.Taxpayer), cmp.Compare(a.Day, b.Day), cmp.Compare(a.Number, b.Number), cmp.Compare(a.Detail, b.Detail))
	})
	if l.limit > 0 {
		l.Items = l.Items[:min(len(l.Items), l.limit)]
	}
}

// Section is a list with its heading.
type Section struct {
	*List
	// ID names it in a page's address.
	ID, Title, Meaning string
}

// Urgent tells whether a person must act on the list's invoices before the period is closed.
func (s Section) Urgent() bool { return s.ID == "not-reported" || s.ID == "missing" || s.ID == "twice" }

// Sections returns the lists, the gravest first.
func (r *Report) Sections() []Section {
	return []Section{
		{&r.NotReported, "not-reported", "Not reported", "open dead letters"},
		{&r.MissingAtNAV, "missing", "Missing at NAV", "reported by our records, and not in NAV's digest"},
		{&r.TwiceAtNAV, "twice", "Twice at NAV", "counted once; the supplier must annul the report"},
		{&r.Open, "open", "Still open", "queued, and not finished"},
		{&r.Unread, "unread", "Unread", "in the input, and not yet taken in"},
		{&r.Annulled, "annulled", "Annulled, and not issued again", "not in the totals"},
		{&r.Dismissed, "dismissed", "Dismissed", "an operator has decided that these records are not to be sent"},
		{&r.Warned, "warned", "Accepted with warnings", "in the totals"},
		{&r.Late, "late", "Late", "NAV had them more than 5 minutes after they were produced"},
	}
}

// Document is a report or its reversal, with only the parts that are of the period.
type Document struct {
	*schemas.Reported
	// Supplier is the issuer's tax number, which differs from the taxpayer's for an inbound invoice.
	Supplier string
}

// Run returns the totals.
func (q Query) Run(ctx context.Context, s *operator.Session) (*Report, error) {
	return q.run(ctx, s, nil)
}

// run also visits the documents, unless visit is nil.
func (q Query) run(ctx context.Context, s *operator.Session, visit func(Document) error) (*Report, error) {
	taxpayers, err := s.Taxpayers(q.Taxpayer)
	if err != nil {
		return nil, err
	}
	if write, written := visit, 0; write != nil && q.MostDocuments > 0 {
		visit = func(d Document) error {
			if written++; written > q.MostDocuments {
				return ErrTooMany
			}
			return write(d)
		}
	}
	t := newTally(q, s, taxpayers)
	var v *index.View
	if !q.Inbound {
		// What is open is read before NAV, so that an invoice that ends meanwhile is listed and counted rather than neither.
		v, err = index.Open(ctx, s, index.Need{Days: q.Days, ByDelivery: q.ByDelivery, InProgress: true, Watch: q.Watch})
		if err != nil {
			return nil, err
		}
		defer v.Close()
		if err = cmp.Or(t.readUnsettled(ctx, v), t.readDelays(v)); err == nil && t.Source == SourceTopic {
			err = t.readTopic(ctx, v, visit)
		}
		if err != nil {
			return nil, err
		}
	}
	if t.Source == SourceNAV {
		if err := t.readNAV(ctx, v, visit); err != nil {
			return nil, err
		}
	}
	t.finish()
	return t.Report, nil
}

func (r *Report) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// Command returns the command line that gives the query's report.
func (q Query) Command() string {
	command := "connector report " + q.periodFlags()
	if q.ByDelivery {
		command += " --by delivery"
	}
	return command
}

func (q Query) periodFlags() string {
	flags := fmt.Sprintf("--from %s --to %s", q.Days.From, q.Days.To)
	if id, err := operator.TaxpayerID(q.Taxpayer); err == nil && id != "" {
		flags += " --taxpayer " + id
	}
	return flags
}
