package ubl

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file finds what kind of document it is, and which one it corrects.

// documentKind is what a type code of UNTDID 1001 means for the report.
type documentKind struct {
	corrects, selfBilled, advance bool
	// mayReplace is true where the amounts may be the original's anew, and not the change to them.
	mayReplace bool
	// instalment is true where the invoices that it names are the earlier ones of the same work.
	instalment bool
}

var (
	invoiceKinds = map[int]documentKind{
		380: {}, 388: {}, 393: {}, 326: {}, 82: {}, 331: {}, 382: {}, 575: {}, 623: {}, 780: {},
		875: {instalment: true}, 876: {instalment: true}, 877: {instalment: true},
		386: {advance: true},
		389: {selfBilled: true},
		383: {corrects: true}, 80: {corrects: true}, 84: {corrects: true},
		384: {corrects: true, mayReplace: true},
	}
	creditNoteKinds = map[int]documentKind{
		381: {corrects: true}, 396: {corrects: true}, 81: {corrects: true}, 83: {corrects: true}, 532: {corrects: true},
		261: {corrects: true, selfBilled: true},
	}
)

func (r *reader) kind() documentKind {
	kinds, hint := invoiceKinds, "; a credit note has the root CreditNote"
	if r.credit {
		kinds, hint = creditNoteKinds, ""
	}
	code := r.required(r.root, "{type}")
	number, _ := strconv.Atoi(code.text)
	kind, ok := kinds[number]
	if !ok && code.text != "" {
		var known []string
		for _, number := range slices.Sorted(maps.Keys(kinds)) {
			known = append(known, strconv.Itoa(number))
		}
		r.fail(findingcode.InvalidValue, code, "is not a type that the connector reports: those are "+strings.Join(known, ", ")+hint)
	}
	return kind
}

// The words that the VAT Act prescribes.
var (
	cashAccountingNote = words(`pénzforgalmi elszámolás|cash accounting`)
	selfBillingNote    = words(`önszámlázás|self.?billing`)
	// A short answer after a dash, as in "Önszámlázás - nem", stays in its clause.
	clauseEnd = words(`[.,;\n]| [-–] (a|az|the) `)
	negation  = words(`\b(nem|nincs|not|non|kein|without|false|n|0)\b|\bno($| +\pL)|n['’]t\b|nélkül`)
)

// notes returns the texts of the head and of its terms of payment.
func (r *reader) notes() (texts []string) {
	for _, holder := range append(r.root.all("PaymentTerms"), r.root) {
		for _, note := range holder.all("Note") {
			texts = append(texts, note.text)
		}
	}
	return texts
}

func (r *reader) details(kind documentKind) *schemas.InvoiceDetails {
	clauses := clauseEnd.Split(strings.Join(r.notes(), "."), -1)
	noted := func(prescribed *regexp.Regexp) bool {
		return slices.ContainsFunc(clauses, func(clause string) bool { return prescribed.MatchString(clause) && !negation.MatchString(clause) })
	}
	details := new(schemas.InvoiceDetails)
	if kind.selfBilled || noted(selfBillingNote) {
		details.SelfBillingIndicator = new(true)
	}
	if r.taxPointCode() == taxPointAtPayment || noted(cashAccountingNote) {
		details.CashAccountingIndicator = new(true)
	}
	return details
}

// references are the numbers of the documents that the head, or a line, names.
type references struct{ invoices, advances, corrections []*element }

// noteAdvances moves the invoices that are known from elsewhere to be advance ones.
func (found *references) noteAdvances(advances []*element) {
	known := map[string]bool{}
	for _, number := range advances {
		known[number.text] = true
	}
	named := found.invoices
	found.invoices = nil
	for _, number := range named {
		if known[number.text] {
			found.advances = append(found.advances, number)
		} else {
			found.invoices = append(found.invoices, number)
		}
	}
}

// The type codes of a named document that make it no original.
const (
	advanceType  = "386"
	proFormaType = "325"
)

func (r *reader) referencesIn(holder *element) (found references) {
	for _, billing := range holder.all("BillingReference") {
		for _, name := range []string{"InvoiceDocumentReference", "SelfBilledInvoiceDocumentReference"} {
			reference := r.one(billing, name)
			switch number, kind := r.one(reference, "ID"), r.one(reference, "DocumentTypeCode").text; {
			case number.text == "" || kind == proFormaType:
			case kind == advanceType:
				found.advances = append(found.advances, number)
			default:
				found.invoices = append(found.invoices, number)
			}
		}
		for _, name := range []string{"CreditNoteDocumentReference", "SelfBilledCreditNoteDocumentReference", "DebitNoteDocumentReference"} {
			if number := r.one(billing, name+"/ID"); number.text != "" {
				found.corrections = append(found.corrections, number)
			}
		}
	}
	others := "DocumentReference"
	if holder == r.root {
		others = "AdditionalDocumentReference"
	}
	for _, reference := range holder.all(others) {
		if r.one(reference, "DocumentTypeCode").text == advanceType {
			found.advances = append(found.advances, r.one(reference, "ID"))
		}
	}
	return found
}

// operation decides between an invoice and a correction. Only the sender can tell a STORNO from a MODIFY.
func (r *reader) operation(kind documentKind, given invoice.Operation, inLines references) {
	event, code := r.Event, r.one(r.root, "{type}")
	switch {
	case !slices.Contains([]invoice.Operation{"", invoice.Create, invoice.Modify, invoice.Storno}, given):
		r.failHeader(headerOperation + " must be CREATE, MODIFY or STORNO for a UBL document")
		return
	case given == invoice.Create && r.headers.Original != "":
		r.failHeader(headerOperation + " is CREATE, but " + HeaderOriginal + " makes the document a correction: leave one of the two out")
		return
	case (given == "" || given == invoice.Create) && kind.mayReplace:
		r.fail(findingcode.MissingField, code, "is 384, whose amounts may replace the original's, while NAV adds them to it: if they are the change alone, "+
			"set the header "+headerOperation+" to MODIFY; if not, issue a credit note and a new invoice")
		return
	case given == invoice.Create && kind.corrects:
		r.outranks(code, headerOperation)
		given = ""
	}
	inHead, negative := r.referencesIn(r.root), event.Totals.Gross.IsNeg()
	if !kind.corrects {
		inHead.noteAdvances(inLines.advances)
	}
	// An advance or an earlier instalment is what an invoice follows, not what it corrects.
	follows := !negative && (kind.instalment || len(inHead.invoices)+len(inHead.corrections) == 0)
	namesNone := len(inHead.invoices)+len(inHead.corrections)+len(inHead.advances) == 0
	if given == invoice.Create || given == "" && !kind.corrects && r.headers.Original == "" && (follows || namesNone) {
		event.Operation = invoice.Create
		r.checkNewInvoice(kind, inHead, inLines)
		return
	}
	event.Operation = cmp.Or(given, invoice.Modify)
	event.Original = &schemas.Original{InvoiceNumber: r.headers.Original}
	original := r.original(inHead, inLines)
	if original == nil {
		return
	}
	event.Original.InvoiceNumber = original.text
	r.origins["original"] = original
	if given == "" && !kind.corrects && !negative {
		// With something to deduct it may as well be a final invoice, whose advance would then be reported twice.
		severity := invoice.Warn
		if r.prepaidFinding() >= 0 || len(r.negativeItems()) > 0 {
			severity = invoice.Error
		}
		r.report(severity, CodeOperationAssumed, original, "makes the invoice a MODIFY that adds to the one it names: "+
			"set the header "+headerOperation+" to MODIFY, or to CREATE for a new invoice, such as the final one after an advance")
	}
}

// checkNewInvoice looks for what an invoice says of earlier ones, and NAV would not be told.
func (r *reader) checkNewInvoice(kind documentKind, inHead, inLines references) {
	if named := slices.Concat(inLines.invoices, inLines.corrections); len(named) > 0 && !kind.instalment {
		r.fail(findingcode.ConflictingFields, named[0], "names an earlier invoice in a line of a new one: if that is an advance invoice, "+
			"add the DocumentTypeCode 386; if the line corrects it, issue a correction")
	}
	if len(inHead.advances)+len(inHead.invoices) == 0 {
		return
	}
	deductions := r.negativeItems()
	if at := r.prepaidFinding(); at >= 0 && len(deductions) == 0 {
		r.Findings[at].Severity = invoice.Error
	}
	if len(inLines.advances) > 0 {
		return
	}
	// The standard has no mark for the line that deducts an advance, so its name has to tell.
	marked := false
	for _, i := range deductions {
		if line := &r.Event.Lines[i]; advanceName.MatchString(line.Description) {
			markAdvance(line)
			marked = true
		}
	}
	if len(inHead.advances) > 0 && len(deductions) > 0 && !marked {
		r.fail(findingcode.MissingField, r.origins[indexed("lines", deductions[0])], "is negative, and no line says that it deducts the advance invoice: "+
			"give that line a DocumentReference of the type 386, or call it an advance")
	}
}

var advanceName = words(`előleg|advance\b|prepayment|down.?payment|anzahlung`)

// negativeItems returns the positions of the lines that lower the total, but for allowances on the whole.
func (r *reader) negativeItems() (positions []int) {
	for i, line := range r.Event.Lines {
		if line.NetAmount.IsNeg() && line.Quantity != nil {
			positions = append(positions, i)
		}
	}
	return positions
}

func (r *reader) prepaidFinding() int {
	return slices.IndexFunc(r.Findings, func(f invoice.Finding) bool { return f.Code == CodePrepaid })
}

// original returns the element with the number of the one invoice that a correction is about.
// It is nil after a finding, and if the header gives the number.
func (r *reader) original(inHead, inLines references) *element {
	differs := func(numbers []*element) *element {
		if i := slices.IndexFunc(numbers, func(e *element) bool { return e.text != numbers[0].text }); i >= 0 {
			return numbers[i]
		}
		return nil
	}
	named := slices.Concat(inHead.invoices, inLines.invoices)
	if len(named) == 0 {
		named = slices.Concat(inHead.advances, inLines.advances)
	}
	switch {
	case differs(inLines.invoices) != nil:
		r.fail(findingcode.ConflictingFields, differs(inLines.invoices), "names another invoice than an earlier line does, and a document is reported "+
			"for one original: issue a correction for each, or send an event with a batch")
	case r.headers.Original != "":
	case len(named) == 0:
		absent, _ := r.root.first("BillingReference")
		r.fail(findingcode.MissingField, r.one(absent, "InvoiceDocumentReference/ID"), "is required, as NAV takes a correction only with the first invoice of its chain: "+
			"add it, or give that number in the header "+HeaderOriginal)
	case differs(named) != nil:
		r.fail(findingcode.ConflictingFields, named[0], "is one of several preceding invoices: "+
			"give the original's number in the header "+HeaderOriginal+", or set "+headerOperation+" to CREATE if this is a new invoice")
	default:
		return named[0]
	}
	return nil
}
