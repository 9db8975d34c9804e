package document

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"navstream/internal/pipeline/ubl"
	"navstream/internal/text/findingcode"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
	"navstream/nav/rules"
)

// The codes that the reporter gives when it compares a correction with its chain.
const (
	CodeChainNotCompared    = "CHAIN_NOT_COMPARED"
	CodeBuyerLeftOut        = "BUYER_LEFT_OUT"
	CodeOtherBuyersOriginal = "ORIGINAL_OF_ANOTHER_BUYER"
	CodeOriginalAmbiguous   = "ORIGINAL_AMBIGUOUS"
)

// adjustable has the codes of ours that take any level. The level decides only whether
// the finding is shown and whether it stops the invoice: the XML is the same at each.
var adjustable = []string{
	findingcode.MisnamedField, findingcode.UnknownField, findingcode.AmbiguousPoint, findingcode.ControlCharacter, findingcode.FieldIgnored,
	codeDiscountSign, codeDiscountMismatch, codeSignMismatch, findingcode.VatRateMismatch, codeTotalMismatch, codePositiveStorno, codeOppositeLine,
	codeExchangeRate, codeFraction, codeBuyerSeemsDomestic, codeUnknownCurrency, codeUnknownCountry, codeNotMemberState, codeOneStopShop,
	"BROKEN_CHARACTER", "TEXT_TRUNCATED", "VALUE_ROUNDED", findingcode.PrivatePersonDataDropped,
	findingcode.CurrencyAssumed, findingcode.DeliveryDateAssumed, findingcode.BuyerStatusAssumed, "POSTAL_CODE_ASSUMED", "VAT_REASON_ASSUMED",
	CodeChainNotCompared, CodeBuyerLeftOut, CodeOtherBuyersOriginal, CodeOriginalAmbiguous,
	ubl.CodePrepaid, ubl.CodeOperationAssumed,
}

// fixedLevel is the one level that a code can have, and why.
type fixedLevel struct {
	level  rules.Level
	reason string
}

var (
	unread     = fixedLevel{rules.Block, "the record cannot be read, so there is nothing to send"}
	guesswork  = fixedLevel{rules.Block, "the invoice could be reported only by guessing a value"}
	unsendable = fixedLevel{rules.Block, "the invoice cannot be sent as it is"}
	outcome    = fixedLevel{rules.Block, "it tells what became of the document at NAV"}
	noInvoice  = fixedLevel{rules.Warn, "it tells why a record was skipped"}
	order      = fixedLevel{rules.Block, "sending it could leave NAV with a document that the issuer has withdrawn, or with none"}
	remark     = fixedLevel{rules.Warn, "it tells what a result event lacks, and says nothing of the invoice"}

	fixedLevels = map[string]fixedLevel{
		findingcode.MalformedRecord: unread, findingcode.UnknownSchema: unread, findingcode.LimitExceeded: unread, codeInternal: unread, codeUnreadable: unread,
		CodeMappingFailed: unread, "MAPPING_REQUIRED": unread, codeLeftOut: noInvoice, codeTombstone: noInvoice,
		findingcode.MissingField: guesswork, findingcode.InvalidValue: guesswork, findingcode.DuplicateField: guesswork, findingcode.ConflictingFields: guesswork,
		invoice.SchemaViolation: unsendable, codeTooLarge: unsendable, "RECORD_TOO_LARGE": unsendable,
		"TAXPAYER_NOT_CONFIGURED": unsendable, "ARCHIVE_TOPIC_REQUIRED": unsendable,
		"QUEUE_RECORD_EXPIRED": unsendable, "CORRECTION_NOT_COMPLETED": unsendable,
		"ABORTED_WITHOUT_MESSAGE": outcome, "ANNULMENT_REFUSED": outcome,
		"OUT_OF_ORDER": order, "ANNULMENT_AMBIGUOUS": order, "NAV_COPY_UNREADABLE": guesswork, "ABANDONED": outcome,
		"MISSING_AT_NAV": order, "VOIDED_WITH_ORIGINAL": outcome, "REPORTED_DIFFERENTLY": remark,
		"RECOVERY_UNDECIDED": order, "ANNULLED_SINCE": remark, "BEFORE_REPORT_FROM": noInvoice,
		codeMore: remark, "MESSAGES_OMITTED": remark, "NOT_ARCHIVED": remark,
	}
)

// CheckRule says why a code, ours or NAV's, cannot be set to a level, or returns nil.
func CheckRule(code, level string) error {
	if !slices.Contains([]rules.Level{rules.Block, rules.Warn, rules.Off}, rules.Level(level)) {
		return fmt.Errorf("the level of %s is block, warn or off, not %q", code, level)
	}
	fixed, isFixed := fixedLevels[code]
	switch {
	case slices.Contains(adjustable, code) || isNAVCode(code) || isFixed && fixed.level == rules.Level(level):
		return nil
	case isFixed:
		return fmt.Errorf("%s can only be %s: %s", code, fixed.level, fixed.reason)
	}
	if near := spelling.Mistyped(code, adjustable); near != "" {
		return fmt.Errorf("unknown rule code %q; did you mean %s?", code, near)
	}
	return fmt.Errorf("unknown rule code %q: docs/codes.md lists NAV's, and docs/events.md the connector's own", code)
}

func isNAVCode(code string) bool {
	_, err := rules.New(map[string]rules.Level{code: rules.Warn})
	return err == nil
}

// levels has the settings for our own codes.
type levels map[string]rules.Level

// splitRules splits the settings into those for our codes and those for NAV's.
func splitRules(settings map[string]string) (own levels, nav map[string]rules.Level, err error) {
	own, nav = levels{}, map[string]rules.Level{}
	for _, code := range slices.Sorted(maps.Keys(settings)) {
		err = errors.Join(err, CheckRule(code, settings[code]))
		if slices.Contains(adjustable, code) {
			own[code] = rules.Level(settings[code])
		} else if isNAVCode(code) {
			nav[code] = rules.Level(settings[code])
		}
	}
	return own, nav, err
}

// WithLevels returns findings that were made after intake as the settings under rules have them, errors first.
func WithLevels(findings []invoice.Finding, settings map[string]string) []invoice.Finding {
	set := levels{}
	for _, f := range findings {
		set[f.Code] = rules.Level(settings[f.Code])
	}
	d := Document{Findings: findings}
	set.apply(&d)
	return capFindings(d.Findings)
}

// apply gives the document's findings the severities that are set.
func (l levels) apply(d *Document) {
	if len(l) == 0 {
		return
	}
	d.Findings = slices.DeleteFunc(d.Findings, func(f invoice.Finding) bool { return l[f.Code] == rules.Off })
	for i := range d.Findings {
		switch f := &d.Findings[i]; l[f.Code] {
		case rules.Block:
			f.Severity = invoice.Error
		case rules.Warn:
			f.Severity = invoice.Warn
		default:
		}
	}
}
