// Package findingcode has the codes of our own findings that more than one package
// gives or reads. docs/events.md says what each means.
package findingcode

// Users' rules settings and programs match on these words, so they never change.
const (
	MalformedRecord          = "MALFORMED_RECORD"
	LimitExceeded            = "LIMIT_EXCEEDED"
	UnknownSchema            = "UNKNOWN_SCHEMA"
	MissingField             = "MISSING_FIELD"
	InvalidValue             = "INVALID_VALUE"
	DuplicateField           = "DUPLICATE_FIELD"
	UnknownField             = "UNKNOWN_FIELD"
	MisnamedField            = "MISNAMED_FIELD"
	ConflictingFields        = "CONFLICTING_FIELDS"
	FieldIgnored             = "FIELD_IGNORED"
	ControlCharacter         = "CONTROL_CHARACTER"
	AmbiguousPoint           = "AMBIGUOUS_POINT"
	VatRateMismatch          = "VAT_RATE_MISMATCH"
	BuyerStatusAssumed       = "BUYER_STATUS_ASSUMED"
	CurrencyAssumed          = "CURRENCY_ASSUMED"
	DeliveryDateAssumed      = "DELIVERY_DATE_ASSUMED"
	PrivatePersonDataDropped = "PRIVATE_PERSON_DATA_DROPPED"
)
