package issued

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func describe(data string) string {
	list, err := Read([]byte(data))
	if err != nil {
		return err.Error()
	}
	var rows []string
	for _, e := range list.Entries {
		row := e.Number
		if e.Issued != 0 {
			row += " " + e.Issued.String()
		}
		for i, amount := range e.Amounts {
			if amount != nil {
				row += fmt.Sprintf(" %s=%s", AmountNames[i], amount)
			}
		}
		rows = append(rows, row)
	}
	return strings.Join(rows, "; ")
}

func encoded(e encoding.Encoding, text string) string {
	saved, _ := e.NewEncoder().String(text)
	return saved
}

func workbook(t *testing.T) string {
	book := excelize.NewFile()
	for i, row := range [][]any{{"Kimenő számlák"}, {}, {"Számlaszám", "Kelt", "Nettó"},
		{"A-1", time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC), 1270}, {"A-2", "2026.03.25.", -12.500000000001}, {"Összesen", nil, 1257.5}} {
		if err := book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row); err != nil {
			t.Fatal(err)
		}
	}
	_, _ = book.NewSheet("Empty")
	saved, _ := book.WriteToBuffer()
	return saved.String()
}

func TestAListReadsTheSameHoweverItWasSaved(t *testing.T) {
	const hungarian = "Kimenő számlák;;;;\r\n;;;;\r\nSorszám;Számla száma;Vevő;Kiállítás dátuma;Nettó összeg\r\n1;A-1;Árvíz Kft.;2026. 03. 02.;1\u00a0270 Ft\r\n" +
		"2;A-2;\"Kő; Bt.\";2026.03.25;-12,50\r\n;Összesen:;;;1257,5\r\n"
	for name, saved := range map[string]string{
		"clean":        "invoice_number,issue_date,net\nA-1,2026-03-02,1270\nA-2,2026-03-25,-12.5",
		"Hungarian":    "\uFEFF" + hungarian,
		"Windows-1250": encoded(charmap.Windows1250, hungarian),
		"UTF-16":       encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "SZAMLASZAM\tKELT\tNETTO\nA-1\t20260302\t1.270\nA-2\t25.03.2026\t12,5-"),
		"American":     "Net Amount,Invoice No.,Date\n\"1,270\",A-1,3/2/2026\nNet Amount,Invoice No.,Date\n(12.50),\"=\"\"A-2\"\"\",3/25/2026\n1257.5,,\n",
		"British":      "Invoice #|Invoice date|Net\n'A-1|02/03/2026|1270.00\nA-2|25/03/2026|-12.500\nTotal (2 invoices)||1257.5\nPrinted on page 1",
		"a workbook":   workbook(t),
	} {
		if got := describe(saved); got != "A-1 2026-03-02 net=1270; A-2 2026-03-25 net=-12.5" {
			t.Errorf("%s: %s", name, got)
		}
	}
	for saved, want := range map[string]string{
		"Számla\nSorszám;Szla.szám;Nettó;ÁFA\n1;A-1;10.000 Ft;27%\n;1. oldal\n;2 db;1000\nDevizás számlák\nSzámlaszám;Vevő;Nettó\nE-1;Bolt;5": "A-1 net=10000; E-1 net=5",
		"Invoice,Date\nA,14-Mar-26\nB,3/2/26\nC,3/14/26":                                "A 2026-03-14; B 2026-03-02; C 2026-03-14",
		"Számlaszám;Típus;Nettó\nA-1;Számla;2\nÖsszesen;Számla;2\nSzámla\nA-2;Számla;3": "A-1 net=2; A-2 net=3",
		"Invoices of March 2026\n\nA-1\nA-2\n":                                          "A-1; A-2",
		"Invoice;Net;Net (HUF);ÁFA %;Bruttó Ft\nA;1;400;27;508":                         "A net=1 net in HUF=400 gross in HUF=508",
	} {
		if got := describe(saved); got != want {
			t.Errorf("%q: %s", saved, got)
		}
	}
}

func TestADoubtfulListGetsAMessageThatNamesTheCause(t *testing.T) {
	for saved, want := range map[string]string{
		"":                                             "no column is headed",
		"Invoice,Net":                                  "lists no invoice",
		"A-1,100\nA-2,200":                             "no column is headed",
		"Invoice,Net\nA-1,12,50\nA-2,1":                "line 2 has more cells",
		"Invoice;Net\nA-1;1.270":                       "line 2: the net is ambiguous",
		"Invoice;Net\nA-1;Kovács Béla":                 "line 2: the net is not a number",
		"Invoice;Net\nA-1;n/a":                         "line 2: the net is not a number",
		"Invoice;Date\nA-1;01/02/2026":                 "line 2: the issue date is ambiguous",
		"Invoice;Date\n;2026-02-01":                    "line 2 has no invoice number",
		"Invoice;Net\n2,02603E+11;1":                   "has lost its digits",
		"Invoice\nSZ\xC1-1":                            "not UTF-8",
		"Invoice;Net;Nettó\nA-1;1;1":                   "columns 2 and 3 could each be the net",
		"Invoice;Eladó adószáma\nA-1;unknown":          "not a Hungarian tax number",
		"PK\x03\x04":                                   "not an .xlsx",
		"Invoice\n" + strings.Repeat("1\n", maxRows+1): "2,000,000 rows",
	} {
		if got := describe(saved); !strings.Contains(got, want) || strings.Contains(got, "Béla") {
			t.Errorf("%.40q: %.200s", saved, got)
		}
	}
}
