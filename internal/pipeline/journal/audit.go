package journal

import (
	"cmp"
	"encoding/binary"
	"time"

	"navstream/internal/pipeline/document"
)

// AuditPartition is the partition whose owner audits the ledgers of all. Its progress has the Audit.
const AuditPartition = 0

// Audit is how far the comparison of the ledger with NAV's digest has come.
type Audit struct {
	// Since is when auditing was switched on, and Began when the latest audit began. Before the first they are the same.
	Since, Began time.Time
	UnderWay     bool
	// Trouble is the failure that delays the audit under way.
	Trouble string
	// OrderID is that of the last operator's order that began one. MostLetters bounds those of the audit under way.
	OrderID     string
	MostLetters int
	// Last is the result of the latest audit that has ended, or the zero one.
	Last AuditResult
}

// QuietSince returns when the last audit ended, or before the first when auditing was switched on.
func (a Audit) QuietSince() time.Time { return cmp.Or(a.Last.Ended, a.Since) }

// AuditResult counts invoice numbers.
type AuditResult struct {
	Ended time.Time
	// Compared are in the ledger as held by NAV. Of those, NAV lacks the Missing, and nothing could be found out of the Unchecked.
	Compared, Missing, Unchecked int
	// Twice are listed more than once, and OtherTransaction under another transaction than the one on record.
	Twice, OtherTransaction int
	// OtherProgram are at NAV and not in the ledger. Invoices from tills are left out.
	OtherProgram int
	// Withheld says that too many are missing to write their dead letters unasked. Not all of those were looked up.
	Withheld bool
	// Trouble says why some are unchecked.
	Trouble string
}

func (w *writer) audit(a Audit) {
	if w.bool(a != Audit{}); a == (Audit{}) {
		return
	}
	w.time(a.Since)
	w.time(a.Began)
	w.bool(a.UnderWay)
	w.string(a.Trouble)
	w.string(a.OrderID)
	w.int(a.MostLetters)
	r := a.Last
	w.time(r.Ended)
	for _, count := range [...]int{r.Compared, r.Missing, r.Unchecked, r.Twice, r.OtherTransaction, r.OtherProgram} {
		w.int(count)
	}
	w.bool(r.Withheld)
	w.string(r.Trouble)
}

func (r *reader) audit() Audit {
	if !r.bool() {
		return Audit{}
	}
	return Audit{Since: r.time(), Began: r.time(), UnderWay: r.bool(), Trouble: r.string(), OrderID: r.string(), MostLetters: r.int(), Last: AuditResult{
		Ended: r.time(), Compared: r.int(), Missing: r.int(), Unchecked: r.int(), Twice: r.int(), OtherTransaction: r.int(), OtherProgram: r.int(),
		Withheld: r.bool(), Trouble: r.string(),
	}}
}

// DigestPage is a page that the audit under way has read, so that a restart need not ask for it again.
type DigestPage struct {
	// Query identifies the audit and its search.
	Query             Hash
	Number, Available int
	Rows              []DigestRow
}

// DigestRow is what an audit keeps of a row. There can be millions.
type DigestRow struct {
	// Key is the ShortKey of the number.
	Key uint64
	// Transaction is a hash of the id, or 0 for none. Received is in seconds.
	Transaction, Received uint32
}

// ShortKey is the first half of a ledger's key.
func ShortKey(key Hash) uint64 { return binary.BigEndian.Uint64(key[:]) }

func (p DigestPage) key() []byte {
	return hashKey(digestPageKind, document.Digest(binary.AppendVarint(p.Query[:], int64(p.Number))))
}

// Write returns the write that stores the page.
func (p DigestPage) Write() Write {
	w := newWriter(32 + 18*len(p.Rows))
	w.hash(p.Query)
	w.int(p.Number)
	w.int(p.Available)
	writeList(w, p.Rows, func(row DigestRow) {
		w.short([8]byte(binary.BigEndian.AppendUint64(nil, row.Key)))
		w.int64(int64(row.Transaction))
		w.int64(int64(row.Received))
	})
	return Write{Key: p.key(), Value: w.buf}
}

// Delete returns the write that removes it.
func (p DigestPage) Delete() Write { return Write{Key: p.key()} }

// IsDigestPage tells whether the write stores or deletes one.
func IsDigestPage(w Write) bool { return w.kind() == digestPageKind }

// DecodeDigestPage reads the value of such a write.
func DecodeDigestPage(value []byte) (DigestPage, error) {
	const what = "the audit's page of the digest"
	r, err := newReader(what, value)
	if err != nil {
		return DigestPage{}, err
	}
	return DigestPage{Query: r.hash(), Number: r.int(), Available: r.int(), Rows: readList(&r, func() DigestRow {
		key := r.short()
		return DigestRow{Key: binary.BigEndian.Uint64(key[:]), Transaction: r.uint32(), Received: r.uint32()}
	})}, r.end(what)
}

// Loss marks the queue record by which an audit tells a chain's partition that NAV lacks a report.
// The record has the document, for its dead letter. It is never sent, and gets no status.
type Loss struct {
	// TransactionID is that of the report, as the ledger has it.
	TransactionID string
}

func (w *writer) loss(l *Loss) {
	if w.bool(l != nil); l != nil {
		w.string(l.TransactionID)
	}
}

func (r *reader) loss() *Loss {
	if !r.bool() {
		return nil
	}
	return &Loss{TransactionID: r.string()}
}
