package navsim

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"navstream/nav/internal/apixml"
	"navstream/nav/invoice"
)

// operation is one of the API's ten: what its request holds after
// requestHead, and what serves it.
type operation struct {
	content []particle
	serve   func(*call) reply
}

var operations = map[string]operation{
	"tokenExchange": {nil, (*call).tokenExchange},
	"manageInvoice": {[]particle{
		leaf("exchangeToken", text(50)),
		group("invoiceOperations",
			leaf("compressedContent", isBool),
			group("invoiceOperation", index, invoiceOperation, leaf("invoiceData", isAnything), crypto("electronicInvoiceHash").optional()).times(1, 100)),
	}, (*call).manage},
	"manageAnnulment": {[]particle{
		leaf("exchangeToken", text(50)),
		group("annulmentOperations",
			group("annulmentOperation", index, leaf("annulmentOperation", oneOf("ANNUL")), leaf("invoiceAnnulment", isAnything)).times(1, 100)),
	}, (*call).manage},
	"queryTransactionStatus": {[]particle{transactionID, leaf("returnOriginalRequest", isBool).optional()}, (*call).transactionStatus},
	"queryTransactionList": {[]particle{
		page, insDate, leaf("requestStatus", oneOf("RECEIVED", "PROCESSING", "SAVED", "FINISHED", "NOTIFIED")).optional(),
	}, (*call).transactionList},
	"queryInvoiceCheck": {[]particle{invoiceNumberQuery}, (*call).invoiceCheck},
	"queryInvoiceData":  {[]particle{invoiceNumberQuery}, (*call).invoiceData},
	"queryInvoiceChainDigest": {[]particle{
		page, group("invoiceChainQuery", leaf("invoiceNumber", text(50)), direction, leaf("taxNumber", isTaxpayerID).optional()),
	}, (*call).chainDigest},
	"queryInvoiceDigest": {[]particle{page, direction, invoiceQueryParams}, (*call).digest},
	"queryTaxpayer":      {[]particle{leaf("taxNumber", isTaxpayerID)}, (*call).queryTaxpayer},
}

var (
	isTaxpayerID = matches(`[0-9]{8}`)
	isEntityID   = matches(`[+a-zA-Z0-9_]{1,30}`)
	isTimeText   = matches(`\s*\d{4}-\d{2}-\d{2}T\d{2}:\d{2}:\d{2}(\.\d{1,3})?Z\s*`)
	isAmount     = matches(`\s*[+-]?0*(\d{1,16}(\.\d{0,2}0*)?|\d{17}(\.\d?0*)?|\d{18}(\.0*)?|\.\d{1,2}0*)\s*`)

	requestHead = []particle{
		group("header",
			leaf("requestId", isEntityID), leaf("timestamp", isTimestamp),
			leaf("requestVersion", text(15)), leaf("headerVersion", text(15)).optional()).in(apixml.Common),
		group("user",
			leaf("login", matches(`[a-zA-Z0-9]{6,15}`)), crypto("passwordHash"), leaf("taxNumber", isTaxpayerID),
			leaf("predecessorTaxNumber", isTaxpayerID).optional(), crypto("requestSignature")).in(apixml.Common),
		group("software",
			leaf("softwareId", matches(`[0-9A-Z-]{18}`)), leaf("softwareName", text(50)),
			leaf("softwareOperation", oneOf("LOCAL_SOFTWARE", "ONLINE_SERVICE")), leaf("softwareMainVersion", text(15)),
			leaf("softwareDevName", text(512)), leaf("softwareDevContact", text(200)),
			leaf("softwareDevCountryCode", matches(`[A-Z]{2}`)).optional(), leaf("softwareDevTaxNumber", text(50)).optional()),
	}

	index            = leaf("index", between(1, 100))
	page             = leaf("page", between(1, math.MaxInt32))
	direction        = leaf("invoiceDirection", oneOf("INBOUND", "OUTBOUND"))
	invoiceOperation = leaf("invoiceOperation", oneOf("CREATE", "MODIFY", "STORNO"))
	transactionID    = leaf("transactionId", isEntityID)
	insDate          = group("insDate", leaf("dateTimeFrom", isTimestamp), leaf("dateTimeTo", isTimestamp))

	invoiceNumberQuery = group("invoiceNumberQuery",
		leaf("invoiceNumber", text(50)), direction,
		leaf("batchIndex", between(1, math.MaxInt32)).optional(), leaf("supplierTaxNumber", isTaxpayerID).optional())

	invoiceQueryParams = group("invoiceQueryParams",
		choice("mandatoryQueryParams",
			group("invoiceIssueDate", leaf("dateFrom", isDate), leaf("dateTo", isDate)).optional(),
			insDate.optional(), leaf("originalInvoiceNumber", text(50)).optional()),
		group("additionalQueryParams",
			leaf("taxNumber", isTaxpayerID).optional(), leaf("groupMemberTaxNumber", isTaxpayerID).optional(),
			leaf("name", matches(`.{5,512}`)).optional(),
			leaf("invoiceCategory", oneOf("NORMAL", "SIMPLIFIED", "AGGREGATE")).optional(),
			leaf("paymentMethod", oneOf("TRANSFER", "CASH", "CARD", "VOUCHER", "OTHER")).optional(),
			leaf("invoiceAppearance", oneOf("PAPER", "ELECTRONIC", "EDI", "UNKNOWN")).optional(),
			leaf("source", oneOf("WEB", "XML", "MGM", "OPG", "OSZ")).optional(),
			leaf("currency", matches(`[A-Z]{3}`)).optional()).optional(),
		group("relationalQueryParams",
			relation("invoiceDelivery", isDate), relation("paymentDate", isDate),
			relation("invoiceNetAmount", isAmount), relation("invoiceNetAmountHUF", isAmount),
			relation("invoiceVatAmount", isAmount), relation("invoiceVatAmountHUF", isAmount)).optional(),
		group("transactionQueryParams", transactionID, index.optional(), invoiceOperation.optional()).optional())
)

// particle is an element in a sequence of the request schema.
type particle struct {
	name, space string
	least, most int
	valid       facet // of a leaf
	children    []particle
	isChoice    bool
}

type facet func(*apixml.Element) bool

func leaf(name string, valid facet) particle {
	return particle{name: name, space: apixml.API, least: 1, most: 1, valid: valid}
}

func group(name string, children ...particle) particle {
	return particle{name: name, space: apixml.API, least: 1, most: 1, children: children}
}

func choice(name string, children ...particle) particle {
	p := group(name, children...)
	p.isChoice = true
	return p
}

func crypto(name string) particle {
	isText := text(512)
	return leaf(name, func(e *apixml.Element) bool { return e.CryptoType() != "" && isText(e) })
}

func relation(name string, valid facet) particle {
	return group(name, leaf("queryOperator", oneOf("EQ", "GT", "GTE", "LT", "LTE")), leaf("queryValue", valid)).times(0, 2)
}

func (p particle) optional() particle { return p.times(0, 1) }

func (p particle) times(least, most int) particle {
	p.least, p.most = least, most
	return p
}

func (p particle) in(space string) particle {
	p.space = space
	for i, child := range p.children {
		p.children[i] = child.in(space)
	}
	return p
}

// checkSequence returns the first schema violation among parent's children.
// It quotes no value, which could be a password's hash.
func checkSequence(parent *apixml.Element, sequences ...[]particle) string {
	next := parent.First()
	for _, sequence := range sequences {
		for _, p := range sequence {
			count := 0
			for ; next.Is(p.name) && next.Space() == p.space && count < p.most; next = next.Next() {
				count++
				if violation := p.check(next); violation != "" {
					return violation
				}
			}
			if count < p.least {
				return parent.Name() + " lacks " + p.name + ", or has it out of place."
			}
		}
	}
	if next != nil {
		return parent.Name() + " has an unexpected " + next.Name() + "."
	}
	if len(sequences) > 0 && !parent.IsEmpty() {
		return parent.Name() + " has text among its elements."
	}
	return ""
}

func (p particle) check(e *apixml.Element) string {
	switch {
	case p.valid != nil && !p.valid(e):
		return p.name + " has an invalid value."
	case p.valid != nil:
		return checkSequence(e)
	case p.isChoice && (e.First() == nil || e.First().Next() != nil):
		return p.name + " must have exactly one element."
	}
	return checkSequence(e, p.children)
}

func matches(pattern string) facet {
	compiled := regexp.MustCompile(`^(?:` + pattern + `)$`)
	return func(e *apixml.Element) bool { return compiled.Match(e.Bytes()) }
}

func oneOf(values ...string) facet {
	return func(e *apixml.Element) bool { return slices.Contains(values, e.Text()) }
}

func text(limit int) facet {
	return func(e *apixml.Element) bool {
		return !e.IsEmpty() && utf8.RuneCount(e.Bytes()) <= limit && !strings.ContainsAny(e.Text(), "\r\n")
	}
}

func between(low, high int) facet {
	return func(e *apixml.Element) bool {
		n, err := e.Int()
		return err == nil && low <= n && n <= high
	}
}

func isAnything(*apixml.Element) bool { return true }

func isBool(e *apixml.Element) bool {
	_, err := e.Bool()
	return err == nil
}

const firstYear = 2010

func isTimestamp(e *apixml.Element) bool {
	t, err := e.Time()
	return err == nil && isTimeText(e) && t.Year() >= firstYear
}

func isDate(e *apixml.Element) bool {
	date, err := invoice.ParseDate(e.Token())
	return err == nil && date.Time().Year() >= firstYear
}
