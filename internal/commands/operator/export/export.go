// Package export writes a period's invoiceData as it was reported, with a manifest.
package export

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unique"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/digest"
	"navstream/internal/pipeline/journal"
	"navstream/nav"
	"navstream/nav/invoice"
)

// Query says what to export.
type Query struct {
	Days operator.Days
	// Taxpayer is as the flag gives it, and empty for all.
	Taxpayer string
	// Output is a folder, or a file that ends in .zip.
	Output string
}

// Report says what was written.
type Report struct {
	Output      string `json:"output"`
	FromArchive int    `json:"fromArchive"`
	FromNAV     int    `json:"fromNav"`
	// Missing were reported, and their XML is not to be had. NotReported have failed, or are still on their way.
	Missing     int      `json:"missing"`
	NotReported int      `json:"notReported"`
	Notes       []string `json:"notes"`
}

// Print writes the report for a person.
func (r *Report) Print(w io.Writer) {
	fmt.Fprintf(w, "Wrote %s to %s: %d from the archive, %d from NAV.\n", view.Count(r.FromArchive+r.FromNAV, "document"), view.Text(r.Output), r.FromArchive, r.FromNAV)
	if r.Missing+r.NotReported > 0 {
		fmt.Fprintf(w, "%s also names %d whose XML is missing, and %d not reported.\n", manifestName, r.Missing, r.NotReported)
	}
	view.Notes(w, r.Notes)
}

// status is what became of a document, as the manifest has it.
type status string

const (
	fromArchive status = "archive"
	fromNAV     status = "nav"
	missing     status = "missing"
	notReported status = "not_reported"
)

// item is a document of the period. One is kept for each, so it is small, and has no XML.
type item struct {
	taxpayer, transaction unique.Handle[string]
	// predecessor is the supplier, if the taxpayer reported in its place.
	predecessor, number string
	// member is that of a VAT group, if the digest names one.
	member string
	issued invoice.Date
	// index is its place in the transaction, or 0 if the digest has not given that.
	index int
	// ordinal tells apart the copies of a number that NAV holds more than once.
	ordinal int
	listed  bool
	status  status
	detail  string
	size    int
	hash    [sha256.Size]byte
}

// export is one under way.
type export struct {
	*Report
	session   *operator.Session
	days      operator.Days
	taxpayers []string
	output    output
	items     []*item
	byNumber  map[journal.Hash][]*item
	archived  map[operator.Place]*item
	// unlisted has the taxpayers whose digest could not be read.
	unlisted []string
}

// Run writes the export. The manifest comes last, so an export that lacks it is not whole.
func (q Query) Run(ctx context.Context, s *operator.Session) (_ *Report, err error) {
	e := &export{session: s, days: q.Days, Report: &Report{Output: q.Output, Notes: []string{}},
		byNumber: map[journal.Hash][]*item{}, archived: map[operator.Place]*item{}}
	if e.taxpayers, err = s.Taxpayers(q.Taxpayer); err != nil {
		return nil, err
	}
	if e.output, err = create(q.Output); err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, e.output.close(err == nil)) }()
	for _, step := range []func(context.Context) error{e.listNAVs, e.listOurs, e.copyArchived, e.copyFromNAV} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return e.Report, e.writeManifest()
}

func (e *export) add(i *item) {
	key := journal.NumberKey(cmp.Or(i.predecessor, i.taxpayer.Value()), i.number)
	i.ordinal = len(e.byNumber[key])
	e.items, e.byNumber[key] = append(e.items, i), append(e.byNumber[key], i)
}

// listNAVs reads the digest, which also has what other programs reported, and what our topics have forgotten.
func (e *export) listNAVs(ctx context.Context) error {
	tills := map[journal.Hash]bool{}
	for _, id := range e.taxpayers {
		for _, window := range e.days.Windows() {
			_, err := e.session.NAV(id).Digest(ctx, window, math.MaxInt, func(row nav.Digest) {
				key, transaction := journal.NumberKey(id, row.Number), unique.Make(row.TransactionID)
				if digest.FromTill(&row) {
					tills[key] = true
				} else if !slices.ContainsFunc(e.byNumber[key], func(i *item) bool { return i.transaction == transaction && i.index == row.Index }) {
					e.add(&item{taxpayer: unique.Make(id), transaction: transaction, number: strings.Clone(row.Number), issued: row.IssueDate, index: row.Index, listed: true,
						member: unique.Make(row.SupplierGroupMemberTaxNumber).Value()})
				}
			})
			if err != nil && (ctx.Err() != nil || e.session.Config.Topics.Archive == "") {
				return err
			} else if err != nil {
				e.unlisted = append(e.unlisted, id)
				e.Notes = append(e.Notes, fmt.Sprintf("NAV's digest could not be read, so the export has only what the connector has on record: %v.", err))
				break
			}
		}
	}
	if len(tills) > 0 {
		e.Notes = append(e.Notes, fmt.Sprintf("%s that NAV has loaded from tills are left out.", view.Count(len(tills), "invoice")))
	}
	return nil
}

// listOurs adds what the digest lacks, and finds the documents in the archive.
func (e *export) listOurs(ctx context.Context) error {
	v, err := index.Open(ctx, e.session, index.Need{Days: e.days, InProgress: true, Thorough: true})
	if err != nil {
		return err
	}
	defer v.Close()
	e.Notes = append(e.Notes, v.Notes()...)
	e.session.Progress.Step("reading where the invoices stand", 0)
	err = v.Dated(func(s *standing.Standing) error {
		if !e.concerns(s.Taxpayer) {
			return nil
		}
		for _, r := range s.Reports {
			if r.Held() && e.days.Contains(r.Issued) && s.Number != "" && slices.Contains(e.taxpayers, s.Taxpayer) {
				e.takeReport(s, r)
			}
		}
		// A refused record may be of another invoice than the one that NAV holds under its number.
		if r := s.Refused(e.days); r != nil {
			e.addUnreported(s.Taxpayer, s.Number, r.Issued, r.Sentence())
		} else if r := s.Latest(standing.Unfinished, standing.Unread, standing.NoOutcome); r != nil && s.Held() == nil && !r.IsAnnulment() && e.lacks(s.Taxpayer, s.Number, r.Issued) {
			e.addUnreported(s.Taxpayer, s.Number, r.Issued, r.Sentence())
		}
		return nil
	})
	if err != nil {
		return err
	}
	return v.PassedOver(ctx, func(f *standing.Fact) error {
		s, err := v.Of(f.Taxpayer, f.Number)
		issued := cmp.Or(f.Issued, standing.DayOf(f.Time))
		if (s == nil || !s.Known()) && !f.IsAnnulment() && e.concerns(f.Taxpayer) && e.lacks(f.Taxpayer, f.Number, issued) {
			e.addUnreported(f.Taxpayer, f.Number, issued, "The input record at "+f.Source.String()+" has no outcome on record.")
		}
		return err
	})
}

// concerns is true of a taxpayer who is none of ours too, since such a record could be anyone's.
func (e *export) concerns(taxpayer string) bool {
	return slices.Contains(e.taxpayers, taxpayer) || e.session.NAV(taxpayer) == nil
}

func (e *export) lacks(taxpayer, number string, issued invoice.Date) bool {
	return e.days.Contains(issued) && e.byNumber[journal.NumberKey(taxpayer, number)] == nil
}

func (e *export) addUnreported(taxpayer, number string, issued invoice.Date, detail string) {
	e.items = append(e.items, &item{taxpayer: unique.Make(taxpayer), transaction: unique.Make(""), number: number, issued: issued, status: notReported, detail: detail})
}

func (e *export) takeReport(s *standing.Standing, r *standing.Report) {
	copies := e.byNumber[journal.NumberKey(cmp.Or(r.Predecessor, s.Taxpayer), s.Number)]
	var own *item
	if at := slices.IndexFunc(copies, func(i *item) bool { return i.transaction.Value() == r.TransactionID }); at >= 0 {
		own = copies[at]
	} else if len(copies) > 0 {
		return // Someone has annulled ours and reported the number again, and that is the one that stands.
	} else {
		own = &item{taxpayer: unique.Make(s.Taxpayer), transaction: unique.Make(r.TransactionID), predecessor: r.Predecessor, number: s.Number, issued: r.Issued}
		if r.Predecessor == "" && !slices.Contains(e.unlisted, s.Taxpayer) {
			own.detail = "NAV's digest did not list it"
		}
		e.add(own)
	}
	if place, found := s.DocumentOf(r.Record); found && place.Topic == e.session.Config.Topics.Archive {
		place.Topic = e.session.Config.Topics.Archive // All the places share one string.
		e.archived[place] = own
	}
}
