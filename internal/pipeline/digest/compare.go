package digest

import "navstream/nav"

// Verdict is how our record of a number compares with the digest.
type Verdict uint8

// The verdicts.
const (
	// OnNeitherSide is a number that NAV should not hold, and does not.
	OnNeitherSide Verdict = iota
	Agrees
	// OtherTransaction is held once, and not from the transaction on record: someone has annulled it and reported it again.
	OtherTransaction
	// Missing needs a lookup to confirm it. NAV's digest has lacked invoices that NAV held.
	Missing
	Twice
	OnlyAtNAV
)

// Compare takes whether NAV should hold a number and from which transaction, and the transaction of each
// copy that the digest lists. Not every report names its transaction, and the zero value stands for any.
func Compare[Transaction comparable](held bool, recorded Transaction, copies ...Transaction) Verdict {
	var unnamed Transaction
	switch {
	case len(copies) > 1:
		return Twice
	case !held && len(copies) == 0:
		return OnNeitherSide
	case !held:
		return OnlyAtNAV
	case len(copies) == 0:
		return Missing
	case recorded != copies[0] && recorded != unnamed && copies[0] != unnamed:
		return OtherTransaction
	}
	return Agrees
}

// FromTill tells whether NAV has loaded the invoice from a till's log. No invoicing program reports those.
func FromTill(row *nav.Digest) bool { return row.Source == "OPG" }
