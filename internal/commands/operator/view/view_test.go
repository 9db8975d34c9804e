package view

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestSheetTextKeepsTextAsText(t *testing.T) {
	for text, want := range map[string]string{
		"SZ-2026/001": "SZ-2026/001", "12345676": "12345676", "Áru": "Áru", "": "",
		"00123": `="00123"`, "2026/12": `="2026/12"`, "1E5": `="1E5"`, "MAR-1": `="MAR-1"`, "true": `="true"`, "123456789012": `="123456789012"`,
		"=1+2": "'=1+2", " @SUM(A1)": "' @SUM(A1)", "-5": "'-5", "+36": "'+36", "\tA": "'\tA", `1"&A1&"`: `1"&A1&"`,
	} {
		if got := SheetText(text); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
}

func TestAHungarianSheetHasSemicolonsAndDecimalCommas(t *testing.T) {
	var out strings.Builder
	sheet := NewSheet(&out, true)
	sheet.Row("a;b", sheet.Number("-12.5"))
	if err := sheet.End(); err != nil || out.String() != "\uFEFF\"a;b\";-12,5\r\n" {
		t.Errorf("%q, %v", out.String(), err)
	}
}

func TestACellCannotBreakItsRow(t *testing.T) {
	var out strings.Builder
	table := NewTable(&out, "A", "B", "C")
	table.Row("x\ty\n\x1b[2J", "", "\xff")
	table.End()
	if want := "A                B  C\n\"x\\ty\\n\\x1b[2J\"  -  \uFFFD\n"; out.String() != want {
		t.Errorf("%q, want %q", out.String(), want)
	}
}

func TestSpanShowsTwoUnits(t *testing.T) {
	for d, want := range map[time.Duration]string{-time.Second: "0s", 61 * time.Second: "1m1s", time.Hour + time.Second: "1h", 50 * time.Hour: "2d2h"} {
		if got := Span(d); got != want {
			t.Errorf("%v shows as %s, want %s", d, got, want)
		}
	}
}

func TestProgressShowsOnlyOnLongWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		progress := StartProgress(&out)
		progress.Step("quick", 0)
		time.Sleep(time.Second)
		progress.Step("reading", 200)
		progress.Reach(50)
		time.Sleep(2 * time.Second)
		progress.Stop()
		if want := "reading: [#####...............] 50 of 200 (25%)\n"; out.String() != want {
			t.Errorf("%q, want %q", out.String(), want)
		}
	})
}

func TestNoControlCharacterReachesASheetOrJSON(t *testing.T) {
	const number, escaped = "A\u009b\u202e1", `A\u009b\u202e1`
	var text strings.Builder
	if err := WriteJSON(&text, number); err != nil || text.String() != `"`+escaped+"\"\n" || SheetText(number) != escaped {
		t.Errorf("JSON has %q and the sheet %q: %v", text.String(), SheetText(number), err)
	}
}
