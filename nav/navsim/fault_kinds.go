package navsim

import (
	"strings"
	"time"
)

// Kind is a way to misbehave.
type Kind string

// Faults that turn a call away. They apply to every operation, and nothing is stored.
const (
	// NoAnswer holds the call for Delay, then drops the connection.
	NoAnswer Kind = "no-answer"
	// Reset drops the connection at once.
	Reset Kind = "reset"
	// ErrorCode answers with Code, by default OPERATION_FAILED.
	ErrorCode Kind = "error-code"
	// UnlistedCode answers with a code that the specification does not have.
	UnlistedCode Kind = "unlisted-code"
	// BrokenError answers with Code, in a body that breaks the schema.
	BrokenError Kind = "broken-error"
	// HTML503 and HTML504 answer with a gateway's web page.
	HTML503 Kind = "html-503"
	HTML504 Kind = "html-504"
	// BriefMaintenance answers MAINTENANCE_MODE. For a lasting one, see SetOutage.
	BriefMaintenance Kind = "maintenance"
	// BadSignature refuses a valid signature.
	BadSignature Kind = "bad-signature"
	// Throttle answers 429, and asks for a pause of Delay.
	Throttle Kind = "throttle"
	// RefuseBatch answers INVALID_REQUEST to a manageInvoice with more than Items items.
	RefuseBatch Kind = "refuse-batch"
	// UnreadableCopy answers INVALID_REQUEST to queryInvoiceData, as NAV does
	// when its own copy of the invoice breaks the schema.
	UnreadableCopy Kind = "unreadable-copy"
	// Notification answers with Code, and gives the reason only under notifications.
	Notification Kind = "notification"
	// SearchTimeout answers a digest by insDate with a gateway's web page, if its period is Delay or longer.
	SearchTimeout Kind = "search-timeout"
)

// Faults that store a manageInvoice or manageAnnulment, and do not say so.
const (
	// StoredTimeout holds the call for Delay, then drops the connection.
	StoredTimeout Kind = "stored-timeout"
	// StoredReset drops the connection at once.
	StoredReset Kind = "stored-reset"
	// StoredFailed answers OPERATION_FAILED.
	StoredFailed Kind = "stored-failed"
	// StoredRequestID answers REQUEST_ID_NOT_UNIQUE.
	StoredRequestID Kind = "stored-request-id"
	// Stored504 answers with a gateway's web page.
	Stored504 Kind = "stored-504"
	// StoredLate drops the connection, and no query shows the request until Delay has passed.
	StoredLate Kind = "stored-late"
)

// Faults in the processing of a request.
const (
	// StuckProcessing and StuckSaved add Delay to the time in that state.
	StuckProcessing Kind = "stuck-processing"
	StuckSaved      Kind = "stuck-saved"
	// Shuffle processes the items in another order.
	Shuffle Kind = "shuffle"
	// ForeignTransaction lists another program's transaction under the same user, just before the request.
	ForeignTransaction Kind = "foreign-transaction"
)

// Faults in the verdict on one document.
const (
	// Refuse aborts it with Code.
	Refuse Kind = "refuse"
	// Warn adds a warning with Code.
	Warn Kind = "warn"
	// BareAbort aborts an invoice with no message.
	BareAbort Kind = "bare-abort"
	// BareAbortStored does the same, but stores the invoice.
	BareAbortStored Kind = "bare-abort-stored"
	// AcceptDuplicate skips the check of an invoice's number.
	AcceptDuplicate Kind = "accept-duplicate"
	// VoidAnnulment aborts one annulment, and so voids its whole request.
	VoidAnnulment Kind = "void-annulment"
)

// Faults in a successful answer.
const (
	// NoResults answers a status query with OK and nothing else.
	NoResults Kind = "no-results"
	// NoOriginal leaves out the originalRequest that a status query asked for.
	NoOriginal Kind = "no-original"
	// HideCorrections leaves the corrections out of a chain digest, as if a successor had made them.
	HideCorrections Kind = "hide-corrections"
	// EmptyChain leaves everything out of a chain digest, even the original.
	EmptyChain Kind = "empty-chain"
	// EmptyList leaves every transaction out of a transaction list.
	EmptyList Kind = "empty-list"
	// MissingRows leaves the invoices of Number out of a digest, or without Number all of them.
	MissingRows Kind = "missing-rows"
	// NotThere answers queryInvoiceCheck or queryInvoiceData as if a stored invoice were not there.
	NotThere Kind = "not-there"
	// Reserialize hands a document back with the same values in other bytes,
	// as originalRequest or from queryInvoiceData.
	Reserialize Kind = "reserialize"
	// Prefixes uses other namespace prefixes.
	Prefixes Kind = "prefixes"
	// Truncate cuts the XML short. The request has had its effect.
	Truncate Kind = "truncate"
)

// stage is a point in a call at which at most one fault is drawn.
type stage int

const (
	varyPrefixes stage = iota
	turnAway
	addForeign
	delayProcessing
	reorder
	bendVerdict
	loseAnswer
	dropResults
	dropOriginal
	dropCorrections
	dropChain
	dropList
	dropRows
	timeOutSearch
	dropInvoice
	rewrite
	damage
)

// traits are a kind's place and defaults.
type traits struct {
	stage stage
	// only is the start of the names of the operations that it applies to.
	// Several are separated by spaces.
	only  string
	code  string
	delay time.Duration
	// chance is its share in SurvivableFaults; 0 keeps it out.
	chance float64
}

func (t traits) appliesTo(operation string) bool {
	for start := range strings.SplitSeq(t.only, " ") {
		if strings.HasPrefix(operation, start) {
			return true
		}
	}
	return false
}

var kinds = map[Kind]traits{
	NoAnswer:         {stage: turnAway, delay: time.Minute, chance: 0.002},
	Reset:            {stage: turnAway, chance: 0.002},
	ErrorCode:        {stage: turnAway, code: "OPERATION_FAILED", chance: 0.002},
	UnlistedCode:     {stage: turnAway, code: "SIMULATED_UNLISTED_CODE", chance: 0.002},
	BrokenError:      {stage: turnAway, code: "OPERATION_FAILED", chance: 0.002},
	HTML503:          {stage: turnAway, chance: 0.002},
	HTML504:          {stage: turnAway, chance: 0.002},
	BriefMaintenance: {stage: turnAway, code: "MAINTENANCE_MODE", chance: 0.002},
	BadSignature:     {stage: turnAway, code: "INVALID_REQUEST_SIGNATURE", chance: 0.002},
	Throttle:         {stage: turnAway, delay: time.Second, chance: 0.002},
	RefuseBatch:      {stage: turnAway, only: "manageInvoice", code: "INVALID_REQUEST", chance: 0.01},
	UnreadableCopy:   {stage: turnAway, only: "queryInvoiceData"},
	Notification:     {stage: turnAway, code: "INVALID_REQUEST"},
	SearchTimeout:    {stage: timeOutSearch, only: "queryInvoiceDigest", delay: time.Millisecond},

	StoredTimeout:   {stage: loseAnswer, only: "manage", delay: time.Minute, chance: 0.005},
	StoredReset:     {stage: loseAnswer, only: "manage", chance: 0.005},
	StoredFailed:    {stage: loseAnswer, only: "manage", code: "OPERATION_FAILED", chance: 0.005},
	StoredRequestID: {stage: loseAnswer, only: "manage", code: "REQUEST_ID_NOT_UNIQUE", chance: 0.005},
	Stored504:       {stage: loseAnswer, only: "manage", chance: 0.005},
	StoredLate:      {stage: loseAnswer, only: "manage", delay: 5 * time.Minute, chance: 0.005},

	StuckProcessing:    {stage: delayProcessing, only: "manage", delay: time.Hour, chance: 0.01},
	StuckSaved:         {stage: delayProcessing, only: "manage", delay: time.Hour, chance: 0.01},
	Shuffle:            {stage: reorder, only: "manage", chance: 0.25},
	ForeignTransaction: {stage: addForeign, only: "manage", chance: 0.05},

	Refuse:          {stage: bendVerdict, only: "manage", code: "INVALID_VAT_DATA"},
	Warn:            {stage: bendVerdict, only: "manage", code: "INCORRECT_SUMMARY_CALCULATION_INVOICE_GROSS_AMOUNT_SUMMARY"},
	BareAbort:       {stage: bendVerdict, only: "manageInvoice"},
	BareAbortStored: {stage: bendVerdict, only: "manageInvoice", chance: 0.001},
	AcceptDuplicate: {stage: bendVerdict, only: "manageInvoice"},
	VoidAnnulment:   {stage: bendVerdict, only: "manageAnnulment", code: "INVALID_ANNULMENT_REFERENCE"},

	NoResults:       {stage: dropResults, only: "queryTransactionStatus", chance: 0.02},
	NoOriginal:      {stage: dropOriginal, only: "queryTransactionStatus", chance: 0.05},
	HideCorrections: {stage: dropCorrections, only: "queryInvoiceChainDigest", chance: 0.05},
	EmptyChain:      {stage: dropChain, only: "queryInvoiceChainDigest"},
	EmptyList:       {stage: dropList, only: "queryTransactionList"},
	MissingRows:     {stage: dropRows, only: "queryInvoiceDigest"},
	NotThere:        {stage: dropInvoice, only: "queryInvoiceCheck queryInvoiceData"},
	Reserialize:     {stage: rewrite, only: "queryTransactionStatus queryInvoiceData"},
	Prefixes:        {stage: varyPrefixes, chance: 0.25},
	Truncate:        {stage: damage, chance: 0.002},
}
