package invoice

import (
	"strings"
	"unicode/utf8"
)

// The schema's patterns are all runs of characters, which this file matches
// many times faster than package regexp would.

const (
	digitList   = "0123456789"
	capitalList = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

var (
	digits        = charsOf(digitList)
	capitals      = charsOf(capitalList)
	alphanumerics = charsOf(capitalList + digitList)
	hyphen        = charsOf("-")
	ibanChars     = charsOf(capitalList + strings.ToLower(capitalList) + digitList)
	postalChars   = charsOf(capitalList + digitList + "- \t\r\n")
)

// charSet reaches up to Ű, the highest character in any pattern.
type charSet ['Ű' + 1]bool

func charsOf(list string) *charSet {
	var set charSet
	for _, r := range list {
		set[r] = true
	}
	return &set
}

type run struct {
	chars       *charSet
	least, most int
}

// matches is greedy and never backtracks: only the last run may vary in length.
func matches(s string, runs ...run) bool {
	for _, run := range runs {
		count := 0
		for ; count < run.most && s != ""; count++ {
			r, size := utf8.DecodeRuneInString(s)
			if int(r) >= len(run.chars) || !run.chars[r] {
				break
			}
			s = s[size:]
		}
		if count < run.least {
			return false
		}
	}
	return s == ""
}

func isPostalCode(s string) bool {
	return matches(s, run{postalChars, 3, 10}) && alphanumerics[s[0]] && alphanumerics[s[len(s)-1]]
}

func isBankAccountNumber(s string) bool {
	group, dash := run{digits, 8, 8}, run{hyphen, 1, 1}
	return matches(s, group, dash, group, dash, group) || matches(s, group, dash, group) ||
		matches(s, run{capitals, 2, 2}, run{digits, 2, 2}, run{ibanChars, 11, 30})
}
