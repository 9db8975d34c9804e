package document

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"navstream/internal/pipeline/mapping"
	"navstream/internal/text/findingcode"
	"navstream/internal/text/printable"
	"navstream/internal/text/spelling"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/nav/rules"
	"navstream/schemas"
	"navstream/transform"
)

// Options configures a Builder.
type Options struct {
	// Decoder reads events. Nil means one without a Schema Registry.
	Decoder *schemas.Decoder
	// Mapping turns a producer's own records into events. It may be nil.
	Mapping *mapping.Program
	// Sources has what single topics have of their own, by name.
	Sources map[string]Source
	// IgnoreFields names the unknown fields that are harmless.
	IgnoreFields []string
	// Rules sets rules, by code, to block, warn or off.
	Rules map[string]string
	// ForintDecimals and ForeignDecimals are the places, 0 to 2, of computed amounts.
	ForintDecimals, ForeignDecimals int
	// WholeCurrencies are the foreign currencies whose computed amounts have no decimals.
	WholeCurrencies []string
	// Now is the clock. Nil means time.Now.
	Now func() time.Time
}

// Builder makes Documents. It is safe for concurrent use.
type Builder struct {
	decoder         *schemas.Decoder
	mapping         *mapping.Program
	sources         map[string]Source
	rules           *rules.Checker
	levels          levels
	ignored         ignoredFields
	rounding        transform.Rounding
	wholeCurrencies map[string]bool
	now             func() time.Time
}

// NewBuilder fails on an unknown rule or level, and on decimals that NAV cannot take.
func NewBuilder(options Options) (*Builder, error) {
	rounding := transform.Rounding{Forint: options.ForintDecimals, Foreign: options.ForeignDecimals}
	if min(rounding.Forint, rounding.Foreign) < 0 || max(rounding.Forint, rounding.Foreign) > 2 {
		return nil, fmt.Errorf("amounts have 0 to 2 decimals, not %d and %d", rounding.Forint, rounding.Foreign)
	}
	ownLevels, navLevels, err := splitRules(options.Rules)
	if err != nil {
		return nil, err
	}
	checker, err := rules.New(navLevels)
	if err != nil {
		return nil, err
	}
	b := &Builder{
		decoder: options.Decoder, mapping: options.Mapping, sources: options.Sources, rules: checker, levels: ownLevels, ignored: newIgnoredFields(options.IgnoreFields),
		rounding: rounding, wholeCurrencies: map[string]bool{}, now: options.Now,
	}
	for _, currency := range options.WholeCurrencies {
		b.wholeCurrencies[strings.ToUpper(currency)] = true
	}
	if b.decoder == nil {
		b.decoder = schemas.NewDecoder(nil)
	}
	if b.now == nil {
		b.now = time.Now
	}
	return b, nil
}

// Build reads and checks one event or XML document. Bad input gives a Rejected document; an
// error means that trying again later may help. The document's XML shares no memory with value.
func (b *Builder) Build(ctx context.Context, value []byte, h Headers) (d *Document, err error) {
	d = new(Document)
	defer func() {
		// A record that meets a bug must not stop its partition for good.
		if recovered := recover(); recovered != nil {
			d.XML, err = nil, nil
			d.fail(codeInternal, "", bugMessage(recovered))
		}
		if d != nil {
			d.clipNames()
			b.levels.apply(d)
			d.Findings = capFindings(dropSuperseded(d.Findings))
		}
	}()
	switch {
	case len(value) > MaxRecordBytes:
		d.fail(findingcode.LimitExceeded, "", tooLargeToRead(len(value)))
	case IsXML(value):
		b.fromXML(d, value, h)
	default:
		if err := b.fromEvent(ctx, d, value); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// finishInvoice checks data and fills in the document from it. Where ready is not
// nil, those are the bytes to send.
func (b *Builder) finishInvoice(d *Document, data *invoice.Data, parts []part, ready []byte) {
	d.checkNumber(data.InvoiceNumber)
	d.Findings = append(d.Findings, data.Check()...)
	b.levels.apply(d)
	if d.Rejected() {
		return
	}
	for i := range parts {
		d.checkSense(&parts[i])
	}
	d.writeXML(data, ready)
	if len(d.XML) > nav.MaxInvoiceBytes {
		d.refuseSize(strconv.Itoa(len(d.XML)))
		return
	}
	if d.Electronic && d.Hash != "" {
		if d.Hash != nav.ElectronicHash(d.XML) {
			d.report(invoice.Warn, findingcode.FieldIgnored, "", "the issuer's hash was left out: the XML is the invoice, so the connector hashes that")
		}
		d.Hash, d.HashType = "", ""
	}
	var missing Missing
	for _, original := range d.Originals {
		missing |= original.Missing
	}
	d.Findings = append(d.Findings, b.rules.Check(rules.Input{
		Data: data, Operation: d.Operation, Today: invoice.DateOf(b.now().In(spelling.Budapest())),
		Hash: d.Hash, HashType: d.HashType, HashComputed: true,
		IndexUnknown:          missing&MissingIndex != 0,
		LineReferencesUnknown: missing&MissingLine != 0,
		DeliveryDateUnknown:   missing&MissingDeliveryDate != 0,
	})...)
}

// checkNumber refuses a control character in the number of a document whose text is not tidied.
func (d *Document) checkNumber(number string) {
	refused := slices.ContainsFunc(d.Findings, func(f invoice.Finding) bool { return f.Field == "invoiceNumber" })
	if printable.HasControl(number) && !refused {
		d.add(invoice.Finding{
			Severity: invoice.Error, Code: findingcode.ControlCharacter, Tag: "InvoiceData/invoiceNumber",
			Message: "invoiceNumber has a tab or another control character inside it: take that out",
		})
	}
}

// IsNumber tells whether NAV can be asked about the text as an invoice number.
func IsNumber(text string) bool {
	return strings.TrimSpace(text) != "" && utf8.RuneCountInString(text) <= 50 && !printable.HasControl(text)
}

func (d *Document) noteDelivery(day invoice.Date) {
	if !day.IsZero() && !slices.Contains(d.Delivered, day) {
		d.Delivered = append(d.Delivered, day)
	}
}

// outline is for a record that may be refused before a document is made of it. Its dead letter must still count in
// its month, and show in the story of the invoice that it corrects.
func (d *Document) outline(event *schemas.InvoiceIssued) {
	if event.Operation == invoice.Annul {
		return
	}
	d.IssueDay = event.IssueDate.Days()
	note := func(part *schemas.Invoice) {
		if d.noteDelivery(part.DeliveryDate); part.Original != nil {
			d.Originals = append(d.Originals, Reference{Number: strings.TrimSpace(part.Original.InvoiceNumber)})
		}
	}
	note(&event.Invoice)
	for i := range event.Batch {
		note(&event.Batch[i].Invoice)
	}
}

// describe fills in what identifies the document, even if it will be rejected.
func (d *Document) describe(data *invoice.Data, placeholders []transform.Placeholders) {
	d.Number = data.InvoiceNumber
	d.IssueDay = data.InvoiceIssueDate.Days()
	d.Electronic = data.CompletenessIndicator
	d.Delivered, d.Originals = nil, nil
	for i, part := range data.Invoices() {
		d.noteDelivery(part.InvoiceHead.InvoiceDetail.InvoiceDeliveryDate)
		if part.InvoiceReference == nil {
			continue
		}
		var missing transform.Placeholders
		if placeholders != nil {
			missing = placeholders[i]
		}
		d.Originals = append(d.Originals, referenceOf(part, missing))
	}
}

func referenceOf(part *invoice.Invoice, placeholders transform.Placeholders) Reference {
	r := Reference{
		Number:        part.InvoiceReference.OriginalInvoiceNumber,
		WithoutMaster: part.InvoiceReference.ModifyWithoutMaster,
		Index:         part.InvoiceReference.ModificationIndex,
		Lines:         len(part.Lines()),
	}
	for i := range part.Lines() {
		if reference := part.Lines()[i].LineModificationReference; reference != nil {
			r.LastLine = max(r.LastLine, reference.LineNumberReference)
		}
	}
	if placeholders.ModificationIndex {
		r.Missing |= MissingIndex
		r.Index = 0
	}
	if placeholders.LineReferences {
		r.Missing |= MissingLine
		r.LastLine = 0
	}
	if placeholders.DeliveryDate {
		r.Missing |= MissingDeliveryDate
	}
	return r
}

// finishAnnulment leaves a timestamp that we made up out of Content, so that a repeat
// of the event is known as one.
func (d *Document) finishAnnulment(annulment *invoice.Annulment, timestampGiven bool, ready []byte) {
	d.Number = annulment.AnnulmentReference
	d.TimestampGiven = timestampGiven
	d.Findings = append(d.Findings, annulment.Check()...)
	if d.Rejected() {
		return
	}
	d.XML = slices.Clone(ready)
	if ready == nil {
		d.XML = annulment.AppendXML(nil)
	}
	identity := []string{string(invoice.Annul), d.Number, annulment.AnnulmentCode, annulment.AnnulmentReason, d.EventID}
	if timestampGiven {
		identity = append(identity, annulment.AnnulmentTimestamp.UTC().Format(time.RFC3339Nano))
	}
	d.Digest, d.Content = Digest(d.XML), Digest([]byte(strings.Join(identity, "\x00")))
}
