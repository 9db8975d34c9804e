package reporter

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
	"navstream/nav/invoice"
)

// modelNAV is NAV at its worst: it checks no number for uniqueness, and has its own clock.
//
// A fault that never ends goes with the beginning of an invoice number:
//
//	BAD      is aborted
//	KEPT     cannot be annulled
//	INVALID  has every request that holds it called invalid
//	BARRED   has every request that holds it refused, with a code that blames the keys, the rate or NAV
//	CURSED   has every request that holds it get no answer, and not stored
//	STUCK    stays in PROCESSING until unstick is called
//	HIDDEN   has its copy refused
//	HANGS    has its lookups time out
type modelNAV struct {
	w          *model
	clockError time.Duration
	// login is the one that instances are started with.
	login        string
	transactions []*modelTransaction
	byID         map[string]*modelTransaction
	byNumber     map[name][]*modelCopy
	byChain      map[name][]*modelCopy
	// byDay has the valid copies of each issue date.
	byDay map[name][]*modelCopy
	stuck []*modelCopy
	// unstuck says that STUCK no longer holds.
	unstuck bool

	// callsPerSecond, unless 0, is the limit above which a taxpayer is throttled.
	callsPerSecond int
	recentCalls    map[string][]time.Time
	calls          map[string]int
	largestRequest int

	// down fails every call before it is sent. requestsFail, unless nil, is the answer to every submission.
	down         bool
	requestsFail *nav.Error
	// next are the fates of the next submissions.
	next []requestFate
	// reserializes writes originals out anew, withholds leaves them out, and silent gives no results at all.
	reserializes, withholds, silent bool
	// silentOn is a number whose transactions get no results.
	silentOn string
	// unattended leaves annulments unapproved.
	unattended bool
	// liar is the one kind of call that leaves out what NAV holds: "list" always, or "copy" an original by chance.
	liar string
	// denyCopyIn counts down to the one lookup of a copy that NAV answers as if it had none.
	denyCopyIn int
}

type requestFate int

const (
	lostRequest requestFate = iota
	lostAnswer
)

func newModelNAV(w *model) *modelNAV {
	return &modelNAV{
		w: w, login: "ours", byID: map[string]*modelTransaction{}, byNumber: map[name][]*modelCopy{}, byChain: map[name][]*modelCopy{},
		byDay: map[name][]*modelCopy{}, recentCalls: map[string][]time.Time{}, calls: map[string]int{},
	}
}

type modelTransaction struct {
	nav.Transaction
	taxpayer     string
	copies       []*modelCopy
	verification string
}

type modelCopy struct {
	facts
	tx  *modelTransaction
	xml []byte
	// holder is the taxpayer in whose books it stands.
	holder string
	// place is its index in the transaction.
	place     int
	operation invoice.Operation
	status    string
	code      string
	annulled  bool
	// onPortal says that a person annulled it there.
	onPortal bool
	// fell says that it went with its original.
	fell bool
}

// facts is what the model reads out of a document, with the standard library alone.
type facts struct {
	number, supplier string
	// parts has one for each original of a correction.
	parts     []part
	price     int
	issued    invoice.Date
	annulment bool
}

type part struct {
	original    string
	index, line int
}

func textOf(xml []byte, tag string) string {
	_, rest, _ := bytes.Cut(xml, []byte("<"+tag+">"))
	value, _, _ := bytes.Cut(rest, []byte("<"))
	return string(value)
}

func factsOf(xml []byte) (f facts) {
	f.number, f.supplier = textOf(xml, "invoiceNumber"), textOf(xml, "base:taxpayerId")
	f.annulment = f.number == ""
	f.issued, _ = invoice.ParseDate(textOf(xml, "invoiceIssueDate"))
	if f.annulment {
		f.number = textOf(xml, "annulmentReference")
	}
	f.price, _ = strconv.Atoi(textOf(xml, "unitPrice"))
	for _, rest := range bytes.Split(xml, []byte("<invoiceReference>"))[1:] {
		p := part{original: textOf(rest, "originalInvoiceNumber")}
		p.index, _ = strconv.Atoi(textOf(rest, "modificationIndex"))
		p.line, _ = strconv.Atoi(textOf(rest, "lineNumberReference"))
		f.parts = append(f.parts, p)
	}
	return f
}

// partOf returns the document's part in a chain, or the zero one for its original.
func (f facts) partOf(original string) part {
	if i := slices.IndexFunc(f.parts, func(p part) bool { return p.original == original }); i >= 0 {
		return f.parts[i]
	}
	return part{}
}

func (f facts) chains() (originals []string) {
	for _, p := range f.parts {
		originals = append(originals, p.original)
	}
	if originals == nil {
		return []string{f.number}
	}
	return originals
}

func (c *modelCopy) valid() bool { return c.status == "DONE" && !c.annulled && !c.annulment }

func validOf(copies []*modelCopy) []*modelCopy {
	return slices.DeleteFunc(slices.Clone(copies), func(c *modelCopy) bool { return !c.valid() })
}

func (n *modelNAV) held(taxpayer, number string) []*modelCopy {
	return validOf(n.byNumber[name{taxpayer, number}])
}

// file lists a transaction, whoever sent it.
func (n *modelNAV) file(taxpayer, login string, annulment bool, documents []nav.Item) *modelTransaction {
	return n.fileUnder(taxpayer, taxpayer, login, annulment, documents)
}

// fileUnder takes the books in which annulments look for their documents.
func (n *modelNAV) fileUnder(books, taxpayer, login string, annulment bool, documents []nav.Item) *modelTransaction {
	tx := &modelTransaction{taxpayer: taxpayer, Transaction: nav.Transaction{
		ID: fmt.Sprint("T", len(n.transactions)), User: login, Source: "MGM",
		Received: n.w.now.Add(n.clockError), Annulment: annulment, Items: max(len(documents), 1),
	}}
	n.transactions = append(n.transactions, tx)
	n.byID[tx.ID] = tx
	for i, d := range documents {
		c := &modelCopy{facts: factsOf(d.Data), tx: tx, xml: d.Data, place: i + 1, operation: d.Operation, status: "PROCESSING"}
		c.holder = cmp.Or(c.supplier, books)
		first := name{c.holder, c.chains()[0]}
		if !annulment && slices.ContainsFunc(n.byChain[first], func(o *modelCopy) bool {
			return o.status == "PROCESSING" && !o.annulment && o.chains()[0] == first.number
		}) {
			n.w.violate("%s came while another of its chain was being processed", c.number)
		}
		tx.copies = append(tx.copies, c)
		n.byNumber[name{c.holder, c.number}] = append(n.byNumber[name{c.holder, c.number}], c)
		for _, original := range c.chains() {
			n.byChain[name{c.holder, original}] = append(n.byChain[name{c.holder, original}], c)
		}
	}
	return tx
}

func (l *modelLogin) store(annulment bool, documents []nav.Item) *modelTransaction {
	n := l.modelNAV
	w, tx := n.w, n.fileUnder(l.books(), l.taxpayer, l.login, annulment, documents)
	n.largestRequest = max(n.largestRequest, len(documents))
	for _, c := range tx.copies {
		delay := w.upTo(3 * time.Second)
		if w.fault() {
			delay = w.upTo(10 * time.Minute)
		}
		if strings.HasPrefix(c.number, "STUCK") && !n.unstuck {
			n.stuck = append(n.stuck, c)
		} else {
			w.after(delay, func() { n.process(c) })
		}
	}
	return tx
}

// holds plays another program that has reported the documents in one request.
func (n *modelNAV) holds(documents ...journal.Queued) {
	var items []nav.Item
	for _, q := range documents {
		items = append(items, nav.Item{Operation: q.Invoice.Operation, Data: q.XML})
	}
	for _, c := range n.file(documents[0].Invoice.Supplier, "another", false, items).copies {
		n.process(c)
	}
}

func (n *modelNAV) unstick() {
	n.unstuck = true
	for _, c := range n.stuck {
		n.process(c)
	}
	n.stuck = nil
}

func (n *modelNAV) process(c *modelCopy) {
	taxpayer := c.holder
	misfit := slices.ContainsFunc(c.parts, func(p part) bool {
		taken := slices.ContainsFunc(validOf(n.byChain[name{taxpayer, p.original}]), func(o *modelCopy) bool {
			return o.partOf(p.original).index == p.index || o.partOf(p.original).line == p.line
		})
		return taken || p.line < 2
	})
	orphaned := slices.ContainsFunc(c.parts, func(p part) bool { return len(n.held(taxpayer, p.original)) == 0 })
	switch {
	case c.annulment && (len(n.held(taxpayer, c.number)) == 0 || strings.HasPrefix(c.number, "KEPT")):
		c.code = "INVALID_ANNULMENT_REFERENCE"
	case c.annulment:
	case strings.HasPrefix(c.number, "BAD"):
		c.code = "INVALID_VAT_DATA"
	case len(n.held(taxpayer, c.number)) > 0:
		n.w.violate("NAV got %s twice", c.number)
	case orphaned && len(c.parts) > 1:
		// Its other originals are in other partitions, whose annulments it does not wait for.
		c.code = "INVALID_INVOICE_REFERENCE"
	case orphaned || misfit:
		n.w.violate("correction %s does not continue its chain", c.number)
	}
	c.status = "DONE"
	if c.code != "" {
		c.status = "ABORTED"
	}
	if day := (name{taxpayer, c.issued.String()}); c.valid() {
		n.byDay[day] = append(n.byDay[day], c)
	}
	if c.annulment && !slices.ContainsFunc(c.tx.copies, func(o *modelCopy) bool { return o.status == "PROCESSING" }) {
		n.verify(c.tx)
	}
}

func (n *modelNAV) verify(tx *modelTransaction) {
	if slices.ContainsFunc(tx.copies, func(c *modelCopy) bool { return c.code != "" }) {
		tx.verification = nav.NotVerifiable
		return
	}
	tx.verification = nav.VerificationPending
	if !n.unattended {
		n.w.after(n.w.upTo(time.Minute), func() { n.approve(tx) })
	}
}

func (n *modelNAV) approve(tx *modelTransaction) {
	tx.verification = nav.VerificationDone
	for _, a := range tx.copies {
		n.annul(a.holder, a.number, false)
	}
}

func (n *modelNAV) annul(taxpayer, number string, onPortal bool) {
	for _, c := range validOf(slices.Concat(n.byNumber[name{taxpayer, number}], n.byChain[name{taxpayer, number}])) {
		c.annulled, c.onPortal, c.fell = true, onPortal, c.number != number
		day := name{taxpayer, c.issued.String()}
		n.byDay[day] = slices.DeleteFunc(n.byDay[day], func(other *modelCopy) bool { return other == c })
	}
}

// modelLogin is an instance's way to the model's NAV.
type modelLogin struct {
	*modelNAV
	in              *instance
	taxpayer, login string
	predecessor     string
}

func (*modelLogin) Incoming(context.Context, nav.InvoiceQuery) (*nav.StoredInvoice, error) {
	panic("only the feed asks for incoming invoices")
}

func (*modelLogin) IncomingExists(context.Context, nav.InvoiceQuery) (bool, error) {
	panic("only the feed asks for incoming invoices")
}

func (l *modelLogin) Under(predecessor string) port.Authority {
	under := *l
	under.predecessor = predecessor
	return &under
}

func (l *modelLogin) books() string { return cmp.Or(l.predecessor, l.taxpayer) }

func (l *modelLogin) lies(call string) bool { return l.liar == call && l.w.fault() }

func (l *modelLogin) Login() string { return l.login }

func (l *modelLogin) Now() (time.Time, bool) {
	return l.w.now.Add(l.clockError - time.Second), l.in.knowsNAV
}

// trouble counts a call, and returns a failure that leaves nothing at NAV, or nil.
func (l *modelLogin) trouble(operation string) error {
	w := l.w
	l.calls[operation]++
	recent := slices.DeleteFunc(l.recentCalls[l.taxpayer], func(at time.Time) bool { return w.now.Sub(at) >= time.Second })
	l.recentCalls[l.taxpayer] = recent
	switch {
	case l.down:
		return &nav.Error{Outcome: nav.NotSent, Cause: nav.Unavailable}
	case l.callsPerSecond > 0 && len(recent) >= l.callsPerSecond:
		l.calls["throttled"]++
		return &nav.Error{Outcome: nav.Refused, Cause: nav.Throttled, RetryAfter: time.Second}
	case !w.fault():
		l.recentCalls[l.taxpayer] = append(recent, w.now)
		l.in.knowsNAV = true
		return nil
	}
	return oneOf[error](w,
		&nav.Error{Outcome: nav.NotSent, Cause: nav.Unavailable},
		&nav.Error{Outcome: nav.Unknown, Cause: nav.Unavailable},
		&nav.Error{Outcome: nav.Refused, Cause: nav.Unauthorized},
		&nav.Error{Outcome: nav.Refused, Cause: nav.Transient},
		&nav.Error{Outcome: nav.Refused, Cause: nav.Throttled, RetryAfter: w.upTo(20 * time.Second)},
	)
}

var (
	errNoAnswer       = &nav.Error{Outcome: nav.Unknown, Cause: nav.Unavailable, Code: "OPERATION_FAILED"}
	errInvalidRequest = &nav.Error{Outcome: nav.Refused, Cause: nav.BadContent, Code: "INVALID_REQUEST"}
	errsOfTheBarred   = []*nav.Error{
		{Outcome: nav.Refused, Cause: nav.Unauthorized, Code: "FORBIDDEN"},
		{Outcome: nav.Refused, Cause: nav.Unauthorized, Code: "INVALID_REQUEST_SIGNATURE"},
		{Outcome: nav.Refused, Cause: nav.Transient, Code: "INVALID_EXCHANGE_TOKEN"},
		{Outcome: nav.Refused, Cause: nav.Unavailable, Code: "MAINTENANCE_MODE"},
	}
)

func (l *modelLogin) Token(context.Context) (port.Ticket, error) {
	return port.Ticket{Token: nav.Token{ValidFrom: l.w.now.Add(l.clockError)}, Asked: l.w.now.Add(l.in.clockError)}, l.trouble("token")
}

func (l *modelLogin) Submit(_ context.Context, annulment bool, s nav.Submission) (string, error) {
	w := l.w
	if err := s.BeforeWrite(); err != nil {
		return "", &nav.Error{Outcome: nav.NotSent, Cause: nav.Transient, Err: err}
	}
	var documents []nav.Item
	failure := l.requestsFail
	for _, item := range s.Items {
		xml := item.Data
		if s.Compressed {
			unpacker, _ := gzip.NewReader(bytes.NewReader(xml))
			xml, _ = io.ReadAll(unpacker)
		}
		number := factsOf(xml).number
		if !w.intents[s.RequestID][document.Digest(xml)] || annulment != (item.Operation == invoice.Annul) {
			w.violate("%s was sent with no attempt on record, or in the wrong kind of request", number)
		}
		if strings.HasPrefix(number, "CURSED") {
			failure = errNoAnswer
		} else if strings.HasPrefix(number, "INVALID") && failure == nil {
			failure = errInvalidRequest
		} else if strings.HasPrefix(number, "BARRED") && failure == nil {
			failure = errsOfTheBarred[int(number[len(number)-1])%len(errsOfTheBarred)]
		}
		documents = append(documents, nav.Item{Operation: item.Operation, Data: xml})
	}
	if err := l.trouble("submit"); err != nil {
		return "", err
	}
	store := func() string { return l.store(annulment, documents).ID }
	switch {
	case failure != nil:
		return "", failure
	case len(l.next) > 0:
		if l.next[0] == lostAnswer {
			store()
		}
		l.next = l.next[1:]
		return "", errNoAnswer
	case !w.fault():
		return store(), nil
	}
	switch w.IntN(3) {
	case 0:
		store()
	case 1:
		// NAV has five minutes to save what it took, and the request may have needed some time to get there.
		// It may then list the transaction under the time at which it came.
		came, backdated := w.now.Add(l.clockError), w.IntN(2) == 0
		w.after(w.upTo(5*time.Minute+25*time.Second), func() {
			if tx := l.byID[store()]; backdated {
				tx.Received = came
			}
		})
	default:
		return "", errInvalidRequest
	}
	return "", errNoAnswer
}

func (l *modelLogin) Status(_ context.Context, id string, withOriginal bool) (status nav.TransactionStatus, _ error) {
	operation := "poll"
	if withOriginal {
		operation = "inspect"
	}
	if err := l.trouble(operation); err != nil || l.silent {
		return status, err
	}
	tx := l.byID[id]
	if l.silentOn != "" && slices.ContainsFunc(tx.copies, func(c *modelCopy) bool { return c.number == l.silentOn }) {
		return status, nil
	}
	status.AnnulmentStatus = tx.verification
	for i, c := range tx.copies {
		result := nav.Result{Index: i + 1, Status: c.status}
		if c.code != "" && !l.w.fault() {
			result.Messages = []nav.Message{{Severity: "ERROR", Code: c.code}}
		}
		if c.valid() && !withOriginal && !strings.HasPrefix(c.number, "HIDDEN") && l.w.fault() {
			result.Status = "ABORTED" // with no message, though the invoice is in
		}
		if withOriginal && !l.withholds && !l.w.fault() {
			result.Original = l.writtenOut(c.xml)
		}
		if !l.w.fault() {
			status.Results = append(status.Results, result)
		}
	}
	return status, nil
}

func (n *modelNAV) writtenOut(xml []byte) []byte {
	if !n.reserializes {
		return xml
	}
	return bytes.ReplaceAll(bytes.Replace(xml, []byte("<quantity>2<"), []byte("<quantity>2.00<"), 1), []byte("><"), []byte(">\n<"))
}

func (l *modelLogin) pageSize() int {
	if l.w.faultRate > 0 {
		return 3
	}
	return 100
}

func pageOf[T any](all []T, number, size int) nav.Page[T] {
	return nav.Page[T]{Items: all[min((number-1)*size, len(all)):min(number*size, len(all))], Current: number, Available: (len(all) + size - 1) / size}
}

// Transactions lists the newest first, so that the pages shift as the list grows.
func (l *modelLogin) Transactions(_ context.Context, from, to time.Time, page int) (nav.Page[nav.Transaction], error) {
	var listed []nav.Transaction
	for _, tx := range slices.Backward(l.transactions) {
		finished := !slices.ContainsFunc(tx.copies, func(c *modelCopy) bool { return !c.valid() || strings.HasPrefix(c.number, "HIDDEN") })
		if tx.taxpayer == l.taxpayer && !tx.Received.Before(from) && !tx.Received.After(to) && (!finished || l.liar != "list") {
			listed = append(listed, tx.Transaction)
			if slices.ContainsFunc(tx.copies, func(c *modelCopy) bool { return c.status == "PROCESSING" }) {
				listed[len(listed)-1].Status = nav.StatusProcessing
			}
		}
	}
	return pageOf(listed, page, l.pageSize()), l.trouble("list")
}

func (l *modelLogin) lookupTrouble(number string) error {
	if strings.HasPrefix(number, "HANGS") {
		l.w.suspend = func(resume func()) { l.w.after(l.w.cfg.NAV.Timeout, resume) }
		return errNoAnswer
	}
	return l.trouble("lookup")
}

func (l *modelLogin) Invoice(_ context.Context, number string) (*nav.StoredInvoice, error) {
	held := l.held(l.books(), number)
	l.denyCopyIn--
	switch err := l.lookupTrouble(number); {
	case err != nil || len(held) == 0 || l.denyCopyIn == 0 || held[0].parts == nil && l.lies("copy"):
		return nil, err
	case strings.HasPrefix(number, "HIDDEN") && held[0].parts == nil:
		return nil, errInvalidRequest
	}
	c := held[0]
	return &nav.StoredInvoice{XML: l.writtenOut(c.xml), TransactionID: c.tx.ID, Index: c.place, Received: c.tx.Received}, nil
}

// Digest lists the newest first, so that the pages shift as the list grows.
func (l *modelLogin) Digest(_ context.Context, q nav.DigestQuery, page int) (nav.Page[nav.Digest], error) {
	var copies []*modelCopy
	switch {
	case q.OriginalNumber != "":
		copies = validOf(l.byChain[name{l.books(), q.OriginalNumber}])
	case q.TransactionID != "" && l.byID[q.TransactionID] != nil:
		copies = slices.DeleteFunc(validOf(l.byID[q.TransactionID].copies), func(c *modelCopy) bool { return c.issued != q.IssuedFrom || c.holder != l.books() })
	case q.TransactionID == "":
		copies = l.byDay[name{l.books(), q.IssuedFrom.String()}]
	}
	size := l.pageSize()
	rows := nav.Page[nav.Digest]{Current: page, Available: (len(copies) + size - 1) / size}
	for i := (page - 1) * size; i < min(page*size, len(copies)); i++ {
		c := copies[len(copies)-1-i]
		row := nav.Digest{Number: c.number, Operation: c.operation, IssueDate: c.issued, TransactionID: c.tx.ID, Index: c.place, Received: c.tx.Received}
		if c.parts != nil {
			row.OriginalNumber = cmp.Or(q.OriginalNumber, c.parts[0].original)
		}
		rows.Items = append(rows.Items, row)
	}
	if q.OriginalNumber != "" {
		return rows, l.lookupTrouble(q.OriginalNumber)
	}
	return rows, l.trouble("digest")
}

func (l *modelLogin) Exists(_ context.Context, number string) (bool, error) {
	return len(l.held(l.books(), number)) > 0, l.lookupTrouble(number)
}

func (l *modelLogin) Chain(_ context.Context, original string, page int) (nav.Page[nav.ChainElement], error) {
	// The digest may leave corrections out, which only a ledger that still has them can make up for.
	partial := !l.w.smallLedger() && l.w.logs[0].struck == 0 && l.w.fault()
	var elements []nav.ChainElement
	for _, c := range validOf(l.byChain[name{l.books(), original}]) {
		if p := c.partOf(original); c.parts == nil || !partial {
			elements = append(elements, nav.ChainElement{Number: c.number, OriginalNumber: p.original, ModificationIndex: p.index, LastLine: max(p.line, 1)})
		}
	}
	return pageOf(elements, page, 2), l.lookupTrouble(original)
}
