package journal

import (
	"cmp"
	"slices"
)

// Binding says which NAV a journal belongs to. Against another, its ledger would vouch for the wrong books.
type Binding struct {
	// URLs are those known to lead there, the latest last.
	URLs []string
	// Marks are its latest transactions, the latest last. No other NAV knows them.
	Marks []Mark
}

// Mark is a transaction at NAV, with what it takes to ask for it. Taxpayer is empty if that is not known.
type Mark struct {
	Taxpayer, TransactionID string
	IssueDay                int32
}

const (
	mostURLs  = 4
	mostMarks = 3
)

// AddURL notes another way to the same NAV.
func (b *Binding) AddURL(url string) {
	if !slices.Contains(b.URLs, url) {
		b.URLs = append(b.URLs[max(len(b.URLs)-mostURLs+1, 0):], url)
	}
}

// AddMark notes a transaction that NAV has named for the invoice.
func (b *Binding) AddMark(i *Invoice, transactionID string) {
	b.add(Mark{i.Supplier, transactionID, i.IssueDay})
}

func (b *Binding) add(mark Mark) {
	if mark.TransactionID != "" && !slices.ContainsFunc(b.Marks, func(m Mark) bool { return m.TransactionID == mark.TransactionID }) {
		b.Marks = append(b.Marks[max(len(b.Marks)-mostMarks+1, 0):], mark)
	}
}

// Binding returns the partition's. One that names no URL yet gets its marks from the ledger and the entries.
func (s *Snapshot) Binding() Binding {
	b := s.Progress.NAV
	if len(b.URLs) > 0 {
		return b
	}
	var held []dated
	for key, report := range s.Ledger.reports.all {
		if report.Held && report.issueDay != 0 {
			held = append(held, dated{key, report.finished})
		}
	}
	slices.SortFunc(held, func(a, b dated) int { return cmp.Compare(a.at, b.at) })
	for _, d := range held[max(len(held)-100*mostMarks, 0):] {
		report, _ := s.Ledger.Report(d.key)
		b.add(Mark{TransactionID: report.TransactionID, IssueDay: report.IssueDay()})
	}
	// Entries that cannot be read halt the partition anyway.
	entries, _ := s.Entries()
	for _, e := range entries {
		b.AddMark(e.Invoice, e.TransactionID)
	}
	return b
}

func (w *writer) binding(b Binding) {
	writeList(w, b.URLs, w.string)
	writeList(w, b.Marks, func(m Mark) {
		w.string(m.Taxpayer)
		w.string(m.TransactionID)
		w.int(int(m.IssueDay))
	})
}

func (r *reader) binding() Binding {
	return Binding{URLs: readList(r, r.string), Marks: readList(r, func() Mark { return Mark{r.string(), r.string(), r.day()} })}
}
