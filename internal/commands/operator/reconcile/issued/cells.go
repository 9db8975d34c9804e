package issued

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"

	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// cells reads the cells of one file. 1,270 and 01/02/2026 can each be read in two ways, so those wait until the file's other cells have shown its habits.
type cells struct {
	inWorkbook, from1904 bool
	waiting              []cell
	// decimalMarks has those that plain amounts have shown, and 0 for an amount with no decimals.
	decimalMarks         map[byte]bool
	dayFirst, monthFirst bool
}

type cell struct {
	entry *Entry
	field field
	text  string
}

var (
	// shortened is how a spreadsheet saves a long run of digits that it took for a quantity.
	shortened = regexp.MustCompile(`^\d([.,]\d+E\+?|E\+)\d+$`)
	taxNumber = regexp.MustCompile(`^(?:HU)? ?(\d{8})(?:-?\d-?\d\d)?$`)
	yearLast  = regexp.MustCompile(`^(\d\d?)[-./ ]+(\d\d?)[-./ ]+(\d{4})\b`)
	// shortYear fits how English spreadsheets write a date. Hungarian ones put the year first, and use no slashes.
	shortYear     = regexp.MustCompile(`^(\d\d?/\d\d?/)(\d\d)$`)
	inForintsOnly = regexp.MustCompile(`(?i)ft|huf|,-`)
	// grouped has one mark, before three digits.
	grouped = regexp.MustCompile(`^-?[1-9]\d{0,2}[.,]\d{3}$`)
	unit    = regexp.MustCompile(`(?i)[€$£]|[a-z]{3}|ft\.?|[.,]-`)
)

var englishDates = []string{"2-Jan-06", "2-Jan-2006", "2 Jan 2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006"}

func (c *cells) read(e *Entry, f field, text string) error {
	switch f {
	case numberField:
		// A workbook has all of a quantity's digits, up to 15, however it writes them.
		if quantity, err := strconv.ParseFloat(text, 64); c.inWorkbook && shortened.MatchString(text) && err == nil && quantity < 1e15 {
			text = strconv.FormatFloat(quantity, 'f', -1, 64)
		}
		if e.Number = strings.Clone(text); !utf8.ValidString(text) {
			return errors.New("is not UTF-8 text: save the list as CSV UTF-8, or as .xlsx")
		} else if shortened.MatchString(text) {
			return errors.New("has lost its digits, as a spreadsheet took it for a quantity: export the list again, with that column as text")
		}
	case taxpayerField:
		match := taxNumber.FindStringSubmatch(strings.ToUpper(text))
		if match == nil {
			return errors.New("is not a Hungarian tax number")
		}
		e.Taxpayer = strings.Clone(match[1])
	case currencyField:
		if e.Currency = strings.Clone(strings.ToUpper(text)); strings.HasPrefix(e.Currency, "FT") || e.Currency == "FORINT" {
			e.Currency = "HUF"
		} else if len(e.Currency) != 3 || utf8.RuneCountInString(e.Currency) != 3 {
			e.Currency = "" // A sign such as $ does not say which.
		}
	case dateField:
		return c.readDate(e, text)
	default:
		return c.readAmount(e, f, text)
	}
	return nil
}

func (c *cells) readDate(e *Entry, text string) (err error) {
	if serial, err := strconv.ParseFloat(text, 64); c.inWorkbook && err == nil && serial < 100_000 {
		day, err := excelize.ExcelDateToTime(serial, c.from1904)
		e.Issued = invoice.DateOf(day)
		return err
	}
	for _, layout := range englishDates {
		if day, err := time.Parse(layout, text); err == nil {
			e.Issued = invoice.DateOf(day)
			return nil
		}
	}
	text = shortYear.ReplaceAllString(text, "${1}20$2")
	e.Issued, err = spelling.Date(text)
	if parts := yearLast.FindStringSubmatch(text); parts != nil {
		if spelling.IsAmbiguousDate(err) {
			c.waiting = append(c.waiting, cell{e, dateField, parts[0]})
			return nil
		}
		first, _ := strconv.Atoi(parts[1])
		second, _ := strconv.Atoi(parts[2])
		c.dayFirst, c.monthFirst = c.dayFirst || first > 12, c.monthFirst || second > 12
	}
	return err
}

// readAmount also knows a currency beside the figure, and the ways in which accountants write a negative one and zero.
func (c *cells) readAmount(e *Entry, f field, text string) error {
	bare := strings.TrimSpace(unit.ReplaceAllString(strings.ToValidUTF8(text, " "), ""))
	if inner, bracketed := strings.CutPrefix(bare, "("); bracketed {
		bare = "-" + strings.TrimSpace(strings.TrimSuffix(inner, ")"))
	} else if before, trailing := strings.CutSuffix(bare, "-"); trailing {
		bare = "-" + before
	}
	switch {
	case bare == "-":
		bare = "0"
	case grouped.MatchString(bare) && inForintsOnly.MatchString(text):
		bare = bare[:len(bare)-len(",000")] + bare[len(bare)-len("000"):]
	case grouped.MatchString(bare) && !c.inWorkbook:
		c.waiting = append(c.waiting, cell{e, f, bare})
		return nil
	}
	if c.decimalMarks == nil {
		c.decimalMarks = map[byte]bool{}
	}
	mark := byte(0)
	if at := strings.LastIndexAny(bare, ".,"); at >= 0 && strings.IndexByte(bare, bare[at]) == at {
		mark = bare[at]
	}
	c.decimalMarks[mark] = true
	return setAmount(e, f, bare)
}

// setAmount rounds to NAV's two decimals, which takes off what a workbook's binary fractions add.
func setAmount(e *Entry, f field, text string) error {
	exact, err := spelling.Number(text)
	if err != nil {
		return err
	}
	amount := new(invoice.Decimal)
	e.Amounts[f-firstAmount] = amount
	return amount.UnmarshalText([]byte(exact.RoundHAZ(2).String()))
}

// settle reads the cells that have waited.
func (c *cells) settle() error {
	for _, w := range c.waiting {
		if err := c.settleCell(w); err != nil {
			return cellError(w.entry, w.field, err)
		}
	}
	return nil
}

func (c *cells) settleCell(w cell) (err error) {
	if w.field == dateField {
		parts := yearLast.FindStringSubmatch(w.text)
		switch {
		case c.dayFirst == c.monthFirst:
			_, err = spelling.Date(w.text)
		case c.dayFirst:
			w.entry.Issued, err = spelling.Date(fmt.Sprintf("%s-%s-%s", parts[3], parts[2], parts[1]))
		default:
			w.entry.Issued, err = spelling.Date(fmt.Sprintf("%s-%s-%s", parts[3], parts[1], parts[2]))
		}
		return err
	}
	at := len(w.text) - len(",000")
	switch {
	case c.decimalMarks[w.text[at]]:
		return setAmount(w.entry, w.field, w.text[:at]+"."+w.text[at+1:])
	case len(c.decimalMarks) > 0:
		return setAmount(w.entry, w.field, w.text[:at]+w.text[at+1:])
	}
	return errors.New("is ambiguous: its mark before three digits may be for decimals or for thousands; save the amounts with no grouping")
}
