package navsim

import (
	"cmp"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"navstream/nav/invoice"
)

// manage takes the transaction that readUpload made.
func (c *call) manage() reply {
	s, t := c.Simulator, c.upload
	token := c.root.Child("exchangeToken").Text()
	if s.tokens[token] != c.user.TaxNumber {
		return c.refuse("INVALID_EXCHANGE_TOKEN", "The token is unknown, used, expired or another taxpayer's.")
	}
	delete(s.tokens, token)
	if c.draw(addForeign, "") != nil {
		s.addForeignTransaction(c.user.Credentials)
	}
	t.id, t.received = s.newTransactionID(), s.now
	s.received = append(s.received, t)
	s.stats.Copies += len(t.documents)

	plan := c.drawPlan(t)
	fault := c.draw(loseAnswer, "")
	if fault != nil && fault.Kind == StoredLate {
		// Nothing says which of the two times NAV lists, so a caller must cope with both.
		listLate := s.random.IntN(2) == 0
		s.at(s.now.Add(fault.Delay), func() {
			if listLate {
				t.received = s.now
			}
			s.begin(t, plan)
		})
	} else {
		s.begin(t, plan)
	}
	if fault != nil {
		c.own.requestIDs.add(c.root.Child("header").Child("requestId").Text(), s.now)
		return c.play(fault)
	}
	return c.succeed(func(w *writer) { w.Text("transactionId", t.id) })
}

// newTransactionID starts with the simulator's start time, so that a connector
// that outlives it does not meet an old id again.
func (s *Simulator) newTransactionID() string {
	s.serial++
	serial := strconv.FormatInt(s.serial, 36)
	return strings.ToUpper(strconv.FormatInt(s.started.UnixMilli(), 36) + strings.Repeat("0", max(0, 8-len(serial))) + serial)
}

// plan is how faults change the processing of one transaction.
type plan struct {
	stuckProcessing, stuckSaved time.Duration
	order                       []*document
	verdicts                    map[*document]*Fault
}

func (c *call) drawPlan(t *transaction) plan {
	p := plan{order: t.documents}
	if fault := c.draw(delayProcessing, ""); fault != nil && fault.Kind == StuckProcessing {
		p.stuckProcessing = fault.Delay
	} else if fault != nil {
		p.stuckSaved = fault.Delay
	}
	if len(t.documents) > 1 && c.draw(reorder, "") != nil {
		p.order = slices.Clone(t.documents)
		c.random.Shuffle(len(p.order), func(i, j int) { p.order[i], p.order[j] = p.order[j], p.order[i] })
		if slices.Equal(p.order, t.documents) {
			slices.Reverse(p.order)
		}
	}
	for _, d := range t.documents {
		if fault := c.draw(bendVerdict, d.number); fault != nil {
			if p.verdicts == nil {
				p.verdicts = map[*document]*Fault{}
			}
			p.verdicts[d] = fault
		}
	}
	return p
}

// begin makes a transaction visible and starts its processing.
func (s *Simulator) begin(t *transaction, p plan) {
	third := s.config.ProcessingTime / 3
	t.visible = true
	t.processing = s.now.Add(third)
	t.saved = t.processing.Add(third + p.stuckProcessing)
	t.done = t.saved.Add(s.config.ProcessingTime - 2*third + p.stuckSaved)
	s.list(t)
	s.at(t.saved, func() {
		for _, d := range p.order {
			s.judge(d, cmp.Or(p.verdicts[d], &Fault{}))
		}
		if t.annulment {
			s.awaitDecision(t)
		}
	})
}

// list lets the queries find a transaction.
func (s *Simulator) list(t *transaction) {
	// Queries have milliseconds, and must find a transaction by the time that it shows.
	t.received = t.received.Truncate(time.Millisecond)
	s.transactions[t.id] = t
	list := &t.sender.transactions
	*list = slices.Insert(*list, sort.Search(len(*list), func(i int) bool { return (*list)[i].received.After(t.received) }), t)
}

// judge gives a document its verdict, and stores an invoice that passes.
func (s *Simulator) judge(d *document, fault *Fault) {
	const forced = "The simulator was asked to give this message."
	switch {
	case d.aborted:
	case d.operation == invoice.Annul:
		checkAnnulment(d)
	default:
		s.checkAgainstBooks(d, s.config.NoDuplicateCheck || fault.Kind == AcceptDuplicate)
	}
	switch fault.Kind {
	case Refuse, VoidAnnulment:
		d.refuse(fault.Code, forced)
	case Warn:
		d.note(newMessage(invoice.Warn, fault.Code, forced, 0))
	case BareAbort:
		d.aborted, d.messages = true, nil
	}
	if d.aborted || d.operation == invoice.Annul {
		return
	}
	s.store(d)
	if fault.Kind == BareAbortStored {
		d.aborted, d.messages = true, nil
	}
}

func (s *Simulator) checkAgainstBooks(d *document, allowDuplicate bool) {
	for i := range d.parts {
		s.checkSuccession(&d.parts[i])
	}
	if d.aborted {
		return
	}
	d.books = d.transaction.sender
	if len(d.parts) > 0 { // another program's invoice has none
		d.books = s.taxpayer(d.parts[0].supplier.id)
	}
	if !allowDuplicate && len(d.books.byNumber[d.number]) > 0 {
		d.refuse("INVOICE_NUMBER_NOT_UNIQUE", "The taxpayer has already reported this number.")
		return
	}
	for i := range d.parts {
		if p := &d.parts[i]; p.reference != nil {
			p.chainBooks = s.taxpayer(cmp.Or(p.predecessor, d.books.id))
			checkCorrection(p)
		}
	}
}

func checkCorrection(p *part) {
	d, reference := p.document, p.reference
	originals := p.chainBooks.originals(reference.OriginalInvoiceNumber)
	switch {
	case len(originals) == 0 && !reference.ModifyWithoutMaster:
		p.refuse("INVALID_INVOICE_REFERENCE", "No original invoice of that number is stored.")
		return
	case len(originals) == 0:
	case reference.ModifyWithoutMaster:
		p.refuse("MODIFY_WITHOUT_MASTER_MISMATCH", "The original invoice is stored.")
	case len(originals) > 1:
		p.refuse("MULTIPLE_INVOICES_FOUND", "The original invoice is stored more than once.")
	case originals[0].document.annulling:
		p.refuse("ANNULMENT_IN_PROGRESS", "An annulment of the original awaits a decision.")
	case originals[0].category != p.category:
		p.refuse("INVOICE_TYPE_MISMATCH", "The original invoice is of another category.")
	case d.electronic && !originals[0].document.electronic:
		p.refuse("INCOMPLETE_ELECTRONIC_INVOICE_REFERENCE", "The original's report is not an electronic invoice.")
	}
	linesTaken := len(originals) > 0 && overlap(p.created, []lineRange{{1, originals[0].lastLine}})
	for _, earlier := range p.chainBooks.corrections[reference.OriginalInvoiceNumber] {
		if earlier.document.number == d.number && earlier.document.books == d.books {
			continue // a duplicate that was let through
		}
		if owner := earlier.document.books; owner != p.chainBooks && owner != d.books {
			continue // another successor's
		}
		if earlier.reference.ModificationIndex == reference.ModificationIndex {
			p.refuse("MODIFICATION_INDEX_NOT_UNIQUE", "The chain already has this modification index.")
		}
		linesTaken = linesTaken || overlap(p.created, earlier.created)
	}
	if linesTaken {
		p.refuse("INVOICE_LINE_ALREADY_EXISTS", "The chain already has a line that this document creates.")
	}
}

// overlap takes sorted ranges.
func overlap(a, b []lineRange) bool {
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0].last < b[0].first:
			a = a[1:]
		case b[0].last < a[0].first:
			b = b[1:]
		default:
			return true
		}
	}
	return false
}
