package navsim

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"navstream/nav"
	"navstream/nav/internal/apixml"
)

const (
	pageSize   = 100
	maxPeriod  = 35 * 24 * time.Hour
	apiVersion = "3.0"
)

func (t *transaction) sourceCode() string { return cmp.Or(t.source, "MGM") }

func (c *call) transactionStatus() reply {
	t := c.transactions[c.root.Child("transactionId").Text()]
	if t == nil || t.sender != c.books || c.draw(dropResults, "") != nil {
		return c.succeed(func(*writer) {})
	}
	var originals [][]byte
	wanted, _ := c.root.Child("returnOriginalRequest").Bool() // optional
	if wanted && !t.hidesOriginals && c.draw(dropOriginal, "") == nil {
		originals = c.handBack(t.documents...)
	}
	done := !c.now.Before(t.done)
	t.notified = t.notified || done
	return c.succeed(func(w *writer) {
		w.Buf = slices.Grow(w.Buf, 256*len(t.documents))
		w.Open("processingResults")
		for _, d := range t.documents {
			var original apixml.Writer
			if originals != nil {
				original.Prefix = w.Prefix
				original.Base64("originalRequest", originals[d.index-1])
			}
			// A batch modification has a result for each part.
			for i := range max(1, len(d.parts)) {
				w.Open("processingResult")
				w.Int("index", d.index)
				if i < len(d.parts) {
					w.OptionalInt("batchIndex", d.parts[i].batchIndex)
				}
				w.Text("invoiceStatus", d.status(c.now))
				if done {
					writeMessages(w, d, i)
				}
				w.Bool("compressedContentIndicator", t.compressed)
				w.share(original.Buf)
				w.Close("processingResult")
			}
		}
		w.Text("originalRequestVersion", apiVersion)
		if t.verification != "" {
			w.Open("annulmentData")
			w.Text("annulmentVerificationStatus", t.verification)
			if !t.decided.IsZero() {
				w.Time("annulmentDecisionDate", t.decided)
				w.Text("annulmentDecisionUser", primaryLogin)
			}
			w.Close("annulmentData")
		}
		w.Close("processingResults")
	})
}

// writeMessages writes those of the document's part at a position. The first
// part also has those on the whole document.
func writeMessages(w *writer, d *document, position int) {
	var messages []message
	for _, m := range d.messages {
		onWhole := m.batchIndex == 0 || len(d.parts) == 0
		if onWhole && position == 0 || !onWhole && m.batchIndex == position+1 {
			messages = append(messages, m)
		}
	}
	for _, m := range messages {
		if m.technical && m.Tag != "" {
			w.technicalMessage(m.Code, m.Tag+": "+m.Message)
		} else if m.technical {
			w.technicalMessage(m.Code, m.Message)
		}
	}
	for _, m := range messages {
		if m.technical {
			continue
		}
		w.Open("businessValidationMessages")
		w.Text("validationResultCode", string(m.Severity))
		w.Text("validationErrorCode", m.Code)
		w.prose("message", m.Message, 512)
		var original string
		if m.batchIndex > 0 && len(d.parts) > 0 && d.parts[position].reference != nil {
			original = d.parts[position].reference.OriginalInvoiceNumber
		}
		if m.Tag != "" || m.Line > 0 || original != "" {
			w.Open("pointer")
			w.prose("tag", m.Tag, 1024)
			w.OptionalInt("line", m.Line)
			w.OptionalText("originalInvoiceNumber", original)
			w.Close("pointer")
		}
		w.Close("businessValidationMessages")
	}
}

func (t *transaction) status(now time.Time) string {
	switch {
	case now.Before(t.processing):
		return nav.StatusReceived
	case now.Before(t.saved):
		return nav.StatusProcessing
	case now.Before(t.done):
		return nav.StatusSaved
	case t.notified:
		return "NOTIFIED"
	}
	return "FINISHED"
}

func (c *call) transactionList() reply {
	from, to := readPeriod(c.root.Child("insDate"))
	if refusal, refused := c.checkPeriod(from, to); refused {
		return refusal
	}
	found := runs[*transaction]{during(c.books.transactions, from, to, func(t *transaction) time.Time { return t.received })}
	if status := c.root.Child("requestStatus").Text(); status != "" {
		found = found.filter(func(t *transaction) bool { return t.status(c.now) == status })
	}
	if c.draw(dropList, "") != nil {
		found = nil
	}
	return answerPage(c, "transactionListResult", found, func(w *writer, t *transaction) {
		w.Open("transaction")
		w.Time("insDate", t.received)
		w.Text("insCusUser", t.login)
		w.Text("source", t.sourceCode())
		w.Text("transactionId", t.id)
		w.Text("requestStatus", t.status(c.now))
		w.Bool("technicalAnnulment", t.annulment)
		w.Text("originalRequestVersion", apiVersion)
		w.Int("itemCount", len(t.documents))
		w.Close("transaction")
	})
}

func readPeriod(period *apixml.Element) (from, to time.Time) {
	from, _ = period.Child("dateTimeFrom").Time()
	to, _ = period.Child("dateTimeTo").Time()
	return from, to
}

func (c *call) checkPeriod(from, to time.Time) (refusal reply, refused bool) {
	switch {
	case to.Before(from):
		return c.refuse("BAD_QUERY_PARAM_OVERLAP", "The period ends before it starts."), true
	case to.Sub(from) > maxPeriod:
		return c.refuse("BAD_QUERY_PARAM_RANGE_EXCEEDED", "The period is longer than 35 days."), true
	}
	return reply{}, false
}

// during returns the stretch of a list, sorted by time, from from to to, both included.
func during[T any](list []T, from, to time.Time, timeOf func(T) time.Time) []T {
	list = list[sort.Search(len(list), func(i int) bool { return !timeOf(list[i]).Before(from) }):]
	return list[:sort.Search(len(list), func(i int) bool { return timeOf(list[i]).After(to) })]
}

// runs is a query's result as stretches of indexes, so that a page of it can
// be cut without visiting the rest.
type runs[T any] [][]T

func (r runs[T]) filter(keep func(T) bool) runs[T] {
	var kept []T
	for _, run := range r {
		for _, item := range run {
			if keep(item) {
				kept = append(kept, item)
			}
		}
	}
	return runs[T]{kept}
}

func answerPage[T any](c *call, name string, found runs[T], write func(*writer, T)) reply {
	number, _ := c.root.Child("page").Int()
	total := 0
	for _, run := range found {
		total += len(run)
	}
	return c.succeed(func(w *writer) {
		w.Open(name)
		w.Int("currentPage", number)
		w.Int("availablePage", (total+pageSize-1)/pageSize)
		start := min(number-1, total) * pageSize
		for _, run := range found {
			for i := max(start, 0); i < min(start+pageSize, len(run)); i++ {
				write(w, run[i])
			}
			start -= len(run)
		}
		w.Close(name)
	})
}
