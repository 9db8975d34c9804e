package reporter

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
)

func (s *schedule) audit() {
	if len(s.violations) > 0 {
		return
	}
	for _, told := range s.told {
		s.auditStory(told)
	}
	if s.auditSendings(); s.struckAt.IsZero() {
		s.auditCopies()
		s.auditFallen()
	}
	s.auditLeftovers()
	if s.cfg.Topics.Reported != "" {
		s.auditReported()
	}
}

// fromTheChain matches what a correction leaves to the connector.
var fromTheChain = regexp.MustCompile(`<(modificationIndex|lineNumberReference|invoiceDeliveryDate)>[^<]*`)

func whole(operation invoice.Operation, xml []byte) string {
	if operation != invoice.Create {
		xml = fromTheChain.ReplaceAll(xml, nil)
	}
	return fmt.Sprintf("%s at %s, %x", operation, textOf(xml, "unitPrice"), document.Digest(xml))
}

// auditStory checks that NAV holds the whole of each document that was meant and no other, unless a letter calls for a person.
func (s *schedule) auditStory(told *toldStory) {
	green, held, want := !told.cutShort, map[documentName]string{}, map[documentName]string{}
	// An annulment rightly goes to a person if the ledger cannot place it, or NAV denies its document.
	exact := told.keyed && s.struckAt.IsZero() && (!s.smallLedger() && s.nav.liar != "copy" || !slices.ContainsFunc(told.steps, func(s step) bool { return s.event.Operation == "ANNUL" }))
	var outcomes []string
	for i, id := range told.ids {
		if id == noRecord {
			continue
		}
		n, step := s.finals[id], told.steps[i]
		outcomes = append(outcomes, fmt.Sprint(n.Invoice.Operation, " ", n.Invoice.Number, " ", n.Status))
		redriven := slices.ContainsFunc(told.ids[i+1:], func(later recordID) bool {
			return later != noRecord && s.finals[later].Invoice.Position() == n.Invoice.Position() && s.finals[later].Status == results.Done
		})
		green = green && (!results.Failed(n.Status) || redriven)
		sent := slices.ContainsFunc(s.nav.held(holderOf(n.Invoice), n.Invoice.Number), func(c *modelCopy) bool { return c.tx.ID == n.TransactionID })
		if step.again && n.Invoice.IsCorrection() && sent && s.mayMissRerun(told) {
			want[documentName{n.Invoice.Number, step.event.Inherited}] = whole(n.Invoice.Operation, s.docs.of(step.event).XML)
		}
		if exact && step.want != "" && n.Status != step.want {
			s.violate("record %d of its story (%s %s) ended %s, want %s: %v", i, n.Invoice.Operation, n.Invoice.Number, n.Status, step.want, n.Messages)
		}
		for _, c := range s.nav.held(holderOf(n.Invoice), n.Invoice.Number) {
			held[documentName{c.number, step.event.Inherited}] = whole(c.operation, c.xml)
		}
	}
	for name, event := range meant(told.steps) {
		q := s.docs.of(event)
		last := s.lastNotice(q.Invoice.Supplier, event.Number, func(n *results.Notice) bool {
			// A recovery ends DUPLICATE what it finds at NAV.
			found := n.Status == results.Duplicate && n.Invoice.Source.InRecovery() && len(s.nav.held(holderOf(n.Invoice), event.Number)) > 0
			return n.OnlyLetter && n.Letter != nil || n.Status == results.Done || found
		})
		if last == nil || !last.OnlyLetter {
			want[name] = whole(q.Invoice.Operation, q.XML)
		}
	}
	if green && !maps.Equal(held, want) {
		s.violate("green and wrong: after %q NAV holds %v, and the producer meant %v", outcomes, held, want)
	}
}

// mayMissRerun tells whether the ledger can miss that an annulled original was delivered again: it has dropped
// the original, or that delivery overtook the first ones. A voided correction that is delivered again then asks to be sent.
func (s *schedule) mayMissRerun(told *toldStory) bool { return s.smallLedger() || !told.keyed }

func holderOf(i *journal.Invoice) string { return cmp.Or(i.OnBehalfOf, i.Supplier) }

// auditFallen checks that each correction that our annulment of its original voided has one letter.
func (w *model) auditFallen() {
	letters := map[string]int{}
	for _, n := range w.notices {
		if n.OnlyLetter {
			letters[n.Invoice.Number+" in "+n.Letter.Withdrawn]++
		}
	}
	for _, tx := range w.nav.transactions {
		for _, c := range tx.copies {
			if count := letters[c.number+" in "+tx.ID]; c.fell && !c.onPortal && count == 0 || count > len(c.parts) || count > 0 && !c.annulled {
				w.violate("%s in %s has %d letters for its fall, and was annulled: %t", c.number, tx.ID, count, c.annulled)
			}
		}
	}
}

// auditCopies checks that the records that ended DONE and the documents that NAV took are the same, one for one.
func (w *model) auditCopies() {
	claimed := map[*modelCopy]int{}
	for _, n := range w.finals {
		if (n.Letter != nil && len(n.Letter.Value) > 0) != results.Failed(n.Status) {
			w.violate("%s ended %s, with the dead letter %v", n.Invoice.Number, n.Status, n.Letter)
		}
		if n.Status != results.Done {
			continue
		}
		copies := w.nav.byNumber[name{holderOf(n.Invoice), n.Invoice.Number}]
		i := slices.IndexFunc(copies, func(c *modelCopy) bool { return c.tx.ID == n.TransactionID })
		if i < 0 {
			w.violate("%s ended DONE, and is not in %s", n.Invoice.Number, n.TransactionID)
			continue
		}
		c := copies[i]
		claimed[c]++
		if w.cfg.Topics.Archive != "" && !c.annulment && !w.cfg.NAV.Gzip && (n.Archive == nil || string(n.Archive.Data) != string(c.xml)) {
			w.violate("the archive of %s is not what NAV got", c.number)
		}
	}
	for _, tx := range w.nav.transactions {
		for _, c := range tx.copies {
			if taken := c.status == "DONE" && tx.verification != "NOT_VERIFIABLE"; taken != (claimed[c] == 1) || claimed[c] > 1 {
				w.violate("%s is %s in %s, and %d records ended DONE with it", c.number, c.status, tx.ID, claimed[c])
			}
		}
	}
}

func (w *model) auditLeftovers() {
	for _, log := range w.logs {
		snapshot, err := log.snapshot()
		if err != nil {
			w.violate("journal: %v", err)
			continue
		}
		entries, _ := snapshot.Entries()
		if len(entries) > 0 || snapshot.Progress.Recovery != nil || log.committed.Offset != int64(len(log.queue)) || snapshot.Ledger.Len() > w.cfg.Ledger.MaxEntries/len(w.logs) {
			w.violate("the journal ends with %d entries, %d reports and %+v", len(entries), snapshot.Ledger.Len(), snapshot.Progress)
		}
	}
	for _, in := range w.instances {
		left := []int{in.machine.xmlBytes}
		for _, t := range in.machine.taxpayers {
			known := len(t.evidence.unsent) + len(t.evidence.transactions) + len(t.evidence.periods)
			left = append(left, t.active, t.parked, t.comparing, t.xmlBytes, t.readyBytes, t.inFlight, t.awaitingToken, t.unknown.len, len(t.following), known)
		}
		for _, p := range in.machine.partitions {
			left = append(left, len(p.lines.byName), len(p.unrouted), p.deferred.len, p.closing.len, p.unconfirmed)
		}
		if slices.ContainsFunc(left, func(n int) bool { return n != 0 }) {
			w.violate("memory is not given back: %v", left)
		}
	}
}

// auditKept checks that what an owner has kept in memory is what the journal says.
func (w *model) auditKept(kept, stored *journal.Snapshot) {
	w.restoresFromKept++
	if got, want := kept.Progress.Write(kept.Ledger, 0), stored.Progress.Write(stored.Ledger, 0); !bytes.Equal(got.Value, want.Value) {
		w.violate("the kept progress is %+v, and the journal's %+v", kept.Progress, stored.Progress)
	}
	if !reflect.DeepEqual(kept.Orders.All(), stored.Orders.All()) {
		w.violate("the kept orders are %+v, and the journal's %+v", kept.Orders.All(), stored.Orders.All())
	}
	keptEntries, _ := kept.Entries()
	storedEntries, _ := stored.Entries()
	if len(keptEntries) != len(storedEntries) {
		w.violate("%d entries are kept, and the journal has %d", len(keptEntries), len(storedEntries))
		return
	}
	for i, e := range keptEntries {
		// These are not worth a write of their own: the next owner works both out again.
		storedEntries[i].Trouble, storedEntries[i].Vanished = e.Trouble, e.Vanished
		if !reflect.DeepEqual(e, storedEntries[i]) {
			w.violate("the kept entry is %+v, and the journal's %+v", e, storedEntries[i])
		}
	}
	for _, n := range w.notices {
		if got, want := kept.Ledger.Past(n.Invoice), stored.Ledger.Past(n.Invoice); !reflect.DeepEqual(got, want) {
			w.violate("the kept ledger has %+v of %s, and the journal's %+v", got, n.Invoice.Number, want)
		}
	}
}
