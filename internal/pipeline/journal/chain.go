package journal

import (
	"slices"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/nav/invoice"
)

// Correction is a document of a chain that NAV has accepted.
type Correction struct {
	Key             Hash
	Index, LastLine int
	// DeliveryDay is 0 if it is not known. So may Number, Operation and TransactionID be empty, and Offset NoOffset.
	DeliveryDay   int32
	Number        string
	Operation     invoice.Operation
	TransactionID string
	// Offset is that of its queue record, from which a dead letter is made if it falls with its original.
	Offset int64
}

type chain struct {
	corrections []Correction
	touched     uint32
	// redelivered is the position of the original's latest redelivery, which may have overtaken its annulment.
	redelivered Position
	// shared says that another partition has a batch modification of the original.
	shared bool
}

// maxCorrections bounds a chain's record. The newest, which decide the next index, stay.
const maxCorrections = 1000

// Corrections returns the accepted corrections of an original that have not been withdrawn since.
func (l *Ledger) Corrections(original Hash) []Correction {
	return slices.DeleteFunc(slices.Clone(l.chains[original].corrections), func(c Correction) bool {
		return slices.ContainsFunc(l.histories[c.Key].Withdrawn, func(w Withdrawn) bool {
			return w.TransactionID == c.TransactionID || c.TransactionID == ""
		})
	})
}

// Shared tells whether another partition has told of a batch modification of the original.
func (l *Ledger) Shared(original Hash) bool { return l.chains[original].shared }

// ChainKey is the key under which a correction is listed. A successor's corrections of a predecessor's
// invoice have a list of their own, as they do not fall with an annulment of that invoice.
func (i *Invoice) ChainKey(original string) Hash {
	if i.OriginalsOf != "" {
		return successorsKey(i.OriginalKey(original))
	}
	return i.OriginalKey(original)
}

func successorsKey(original Hash) Hash { return derivedKey(original, 's', nil) }

// SuccessorsCorrections returns those of a predecessor's invoice that the taxpayer has made in its own name.
func (l *Ledger) SuccessorsCorrections(original Hash) []Correction {
	return l.Corrections(successorsKey(original))
}

// addToChains notes an accepted correction, as it was sent, in the chain of each of its originals.
func (l *Ledger) addToChains(e *Entry, transactionID string, now time.Time) {
	// Several parts of a batch modification can have one original.
	merged := map[string]Correction{}
	for i, reference := range e.Originals {
		c := CorrectionOf(reference, e.Fills[min(i, len(e.Fills)):])
		c.Key, c.Number, c.Operation = e.Key(), e.Number, e.Operation
		c.TransactionID, c.Offset = transactionID, e.Offset
		earlier := merged[reference.Number]
		c.Index, c.LastLine = max(c.Index, earlier.Index), max(c.LastLine, earlier.LastLine)
		merged[reference.Number] = c
		l.addCorrection(e.ChainKey(reference.Number), c, now)
	}
}

// CorrectionOf returns a part's place in its chain, without the Key. fills begin with the part's own, if it has one.
func CorrectionOf(reference document.Reference, fills []document.Fill) Correction {
	c := Correction{Index: reference.Index, LastLine: reference.LastLine, DeliveryDay: reference.Terms.DeliveryDay}
	if len(fills) == 0 {
		return c
	}
	f := fills[0]
	if reference.Missing&document.MissingIndex != 0 {
		c.Index = f.Index
	}
	if reference.Missing&document.MissingLine != 0 {
		c.LastLine = f.FirstLine + reference.Lines - 1
	}
	if reference.Missing&document.MissingDeliveryDate != 0 {
		c.DeliveryDay = f.DeliveryDay
	}
	return c
}

func (l *Ledger) addCorrection(original Hash, correction Correction, now time.Time) {
	all := append(slices.DeleteFunc(l.Corrections(original), func(c Correction) bool { return c.Key == correction.Key }), correction)
	c := l.chains[original]
	c.corrections, c.touched = all[max(0, len(all)-maxCorrections):], uint32(now.Unix())
	l.putChain(original, c)
}

func (l *Ledger) putChain(original Hash, c chain) {
	l.chains[original] = c
	l.write(chainKind, original, c.encode())
}

func (l *Ledger) noteRedelivery(original *Invoice) {
	if c, corrected := l.chains[original.Key()]; corrected && !original.Source.Replayed {
		c.redelivered = original.latest(c.redelivered)
		l.putChain(original.Key(), c)
	}
}

func (l *Ledger) noteChainIncomplete(original Hash) {
	if report, _ := l.Report(original); report.WholeChain {
		report.WholeChain = false
		l.put(original, report)
	}
}

func (l *Ledger) removeChain(original Hash) {
	if _, ok := l.chains[original]; ok {
		delete(l.chains, original)
		l.write(chainKind, original, nil)
	}
}

func (c chain) encode() []byte {
	w := newWriter(96 * len(c.corrections))
	writeList(w, c.corrections, func(c Correction) {
		w.hash(c.Key)
		w.int(c.Index)
		w.int(c.LastLine)
		w.int(int(c.DeliveryDay))
		w.string(c.Number)
		w.string(string(c.Operation))
		w.string(c.TransactionID)
		w.int64(c.Offset)
	})
	w.int64(int64(c.touched))
	w.position(c.redelivered)
	w.bool(c.shared)
	return w.buf
}

func (r *reader) chain() chain {
	return chain{
		corrections: readList(r, func() Correction {
			return Correction{
				Key: r.hash(), Index: r.int(), LastLine: r.int(), DeliveryDay: r.day(),
				Number: r.string(), Operation: invoice.Operation(r.string()), TransactionID: r.string(), Offset: r.int64(),
			}
		}),
		touched: r.uint32(), redelivered: r.position(), shared: r.bool(),
	}
}
