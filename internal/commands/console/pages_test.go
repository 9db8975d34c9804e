package console

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"navstream/internal/commands/operator/dlq"
	"navstream/internal/commands/operator/inspect"
	"navstream/internal/commands/operator/order"
	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav/navsim"
)

const ok = http.StatusOK

func TestTheOverviewSaysWhetherAllIsWell(t *testing.T) {
	s := newSite(t, navsim.Config{}, watchful)
	s.says(ok, "/", "Reporting is disrupted", "No connector owns a partition")
	s.Start()
	s.reports(event("A"))
	s.comesToSay("/", "All is well")

	s.reports(undated(event("B")))
	s.says(ok, "/", "Some invoices need attention 1 open dead letter.")
	letter := s.Read(s.Config.Topics.DLQ)[0]
	s.order("a test record", func(ctx context.Context, p *order.Plan) error {
		return dlq.Dismiss(ctx, s.console.session, p, dlq.Filter{IDs: []string{fmt.Sprintf("%d:%d", letter.Partition, letter.Offset)}}, false)
	})
	s.says(ok, "/", "All is well", "dismiss", "a test record")
	s.says(ok, "/letters", "No dead letter is open")
	s.says(ok, "/invoices?q=B", "It is not reported.", "because: a test record")

	s.pause(0, "closing the year")
	s.Send(event("C"))
	s.comesToSay("/", "The oldest is C")
	s.says(ok, "/", "1 taxpayer held up", "Paused by an operator", "closing the year", "connector resume --taxpayer 12345676")
	s.says(ok, "/invoices?q=C", "It is not finished", "closing the year")
}

func TestThePagesNameAnOutage(t *testing.T) {
	s := newSite(t, navsim.Config{})
	if err := s.Simulator.SetOutage(navsim.Maintenance); err != nil {
		t.Fatal(err)
	}
	s.Start()
	s.Send(invoicetest.Event{Number: "A", EventID: "order-1"}.JSON())
	s.comesToSay("/", "MAINTENANCE_MODE")
	s.says(ok, "/invoices?q=order-1", "A of taxpayer 12345676", "No answer from NAV")
	s.says(ok, "/invoices?q=B&taxpayer=12345676", "Nothing was found", "NAV could not be asked")
	s.says(ok, "/", "NAV is failing", "invoices stay in the queue")
}

func TestAnInvoiceIsFoundByNumberOrEventID(t *testing.T) {
	s := newSite(t, navsim.Config{})
	s.Start()
	const id = `rendelés "7" & <8>`
	s.reports(invoicetest.Event{Number: "2026/1", EventID: id}.JSON(), undated(invoicetest.Event{Number: "2026/2", EventID: "order-2"}.JSON()),
		edited(invoicetest.Event{Number: "X", EventID: "order-3"}.JSON(), `"invoiceNumber":"X",`, ""))
	s.says(ok, "/invoices?q=+2026/1+&offline=1", "2026/1 of taxpayer 12345676", "Queued", "Submitted to NAV", "Status DONE", "not confirmed with NAV")
	s.says(ok, "/invoices?q=2026/1", "NAV holds it", "2 000 HUF net, 540 HUF VAT", "The same as ours")
	s.says(ok, "/invoices?q="+url.QueryEscape(id), "Found by the eventId", "2026/1 of taxpayer")
	s.says(ok, "/invoices?q=order-2", "2026/2 of taxpayer", "Status REJECTED", "at issueDate", "Dead letter")
	s.says(ok, "/invoices?q=order-3", "names no invoice")
	s.says(ok, "/invoices?q=2026/1&eventId=1", "Nothing was found")
	s.says(ok, "/invoices?q=order", "Nothing was found for order")

	s.omits("/invoices?q=2026/1", "was refused")
	s.reports(invoicetest.Event{Number: "2026/1", EventID: "order-clash", Price: 5}.JSON())
	s.says(ok, "/invoices?q=order-clash", "This record is not reported", "It is reported, and NAV holds it. But a record with this number was refused")

	s.pause(0, "")
	s.Send(invoicetest.Event{Number: "2026/4", EventID: "order-4"}.JSON())
	s.comesToSay("/invoices?q=order-4", "2026/4 of taxpayer 12345676 It is not finished")
}

func TestLettersAreGroupedByCause(t *testing.T) {
	s := newSite(t, navsim.Config{Faults: []navsim.Fault{{Kind: navsim.Refuse, Number: "R", Code: "INVALID_VAT_DATA"}}})
	s.Start()
	s.reports(undated(event("A")), undated(event("B")), undated(event("C")), event("R"))
	s.reports(event("C"))
	text := s.says(ok, "/letters", "3 open, with 2 causes", "2 letters", "INVALID_VAT_DATA 1 letter", "issueDate", "connector dlq redrive")
	if strings.Index(text, "2 letters") > strings.Index(text, "1 letter") {
		t.Errorf("the commoner cause is not first: %s", text)
	}
	s.omits("/letters", "?q=C")
	s.omits("/letters?code=INVALID_VAT_DATA", "?q=A")
}

func TestTheReportTotalsAMonth(t *testing.T) {
	s := newSite(t, navsim.Config{})
	s.Start()
	delivered := invoicetest.DaysAgo(31).String()
	earlierMonth := "/report?month=" + delivered[:len(thisMonth)]
	s.reports(event("A"), invoicetest.Event{Number: "B", Price: 500_000, Supplier: 1, DeliveryDate: delivered}.JSON(), undated(event("=C")), event("=D"))
	s.says(ok, "/report", invoicetest.Today.Time().Format("January 2006"), "Documents reported 3 Net, HUF 1 004 000.00 VAT, HUF 271 080.00 Gross, HUF 1 275 080.00",
		"27% 3 1 004 000.00", today+": 1 275 080.00 HUF, 3 documents")
	s.says(ok, "/report?taxpayer=12345676", "Documents reported 2 Net, HUF 4 000.00")
	s.says(ok, earlierMonth+"&by=delivery", "Documents reported 1 Net, HUF 1 000 000.00")
	s.says(ok, earlierMonth, "No report was found")
	s.says(http.StatusBadRequest, "/report?month=2026-13", "is not a month")
	s.says(http.StatusBadRequest, "/report?taxpayer=11111111", "is not configured")

	response, sheet := s.fetch("/report.csv?taxpayer=12345676&decimal=comma", func(*http.Request) {})
	if got := response.Header.Get("Content-Disposition"); got != "attachment; filename=navstream-"+thisMonth+"-12345676.csv" {
		t.Errorf("the download is %q", got)
	}
	if strings.Count(sheet, "\r\n") != 3 || !strings.Contains(sheet, ";'=D;") {
		t.Errorf("want a heading and two rows, with no formula:\n%s", sheet)
	}
}

func TestTheReportAsksNAVWithoutItsTopic(t *testing.T) {
	s := newSite(t, navsim.Config{}, func(c *config.Config) { c.Topics.Reported = "" })
	s.Start()
	s.reports(event("A"))
	s.says(ok, "/report", "Documents reported 1 Net, HUF 2 000.00", "NAV's digest")
}

func TestBoundedPagesSayWhatTheyLeaveOut(t *testing.T) {
	s := newSite(t, navsim.Config{})
	s.Start()
	var records [][]byte
	for i := range inspect.MaxMatches + 1 {
		records = append(records, undated(invoicetest.Event{Number: fmt.Sprint("U-", i), EventID: "same"}.JSON()))
	}
	s.reports(append(records, event("A"), event("B"))...)
	s.says(ok, "/invoices?q=same", "More invoices have this eventId than the 5 that are shown")
	for _, path := range []string{"/", "/invoices?q=A", "/invoices?q=absent", "/letters"} {
		s.omits(path, "leaves out")
	}

	short := s.with(Options{}, func(b *bounds) { b.rows, b.documents = 2, 1 })
	short.says(ok, "/letters", "The newest 2 of 6 are shown")
	short.says(ok, "/invoices?q=A", "The newest 2 of", "Archived")
	short.says(ok, "/report", "2 of 6 are shown")
	short.says(http.StatusBadRequest, "/report.csv", "more than the 1 document")

	late := s.with(Options{}, func(b *bounds) { b.page = time.Nanosecond })
	for _, path := range []string{"/", "/invoices?q=A", "/letters", "/report", "/report.csv"} {
		late.says(http.StatusGatewayTimeout, path, "All of it is left out", "with no time limit")
	}
}

func TestAPageShowsHowFarTheIndexHasCome(t *testing.T) {
	s := newSite(t, navsim.Config{})
	s.Start()
	// With this bound a page never catches up by itself.
	impatient := s.with(Options{}, func(b *bounds) { b.behind = 0 })
	s.reports(undated(event("A")))
	c := impatient.console
	w, v := httptest.NewRecorder(), c.newVisit(httptest.NewRequest(http.MethodGet, "/letters", nil), lettersTab)
	c.fail(w, v, v.watch(75, 100))
	if page := w.Body.String(); w.Code != http.StatusServiceUnavailable || w.Header().Get("Refresh") == "" || !strings.Contains(page, `<progress max="100" value="25"`) {
		t.Errorf("status %d: %s", w.Code, page)
	}
	impatient.says(ok, "/", "1 open dead letter")
}

func TestAMonthKeepsItsListsWhileNAVHangs(t *testing.T) {
	s := newSite(t, navsim.Config{}, func(c *config.Config) { c.Topics.Reported = "" })
	s.Start()
	s.reports(bytes.Replace(invoicetest.Event{Number: "BROKEN"}.JSON(), []byte(`"0.27"`), []byte(`"0.33"`), 1))
	s.says(ok, "/report", "BROKEN")
	if err := s.Simulator.Script(navsim.Fault{Kind: navsim.NoAnswer, Times: navsim.Always}); err != nil {
		t.Fatal(err)
	}
	hurried := s.with(Options{}, func(b *bounds) { b.page = 8 * time.Second })
	hurried.says(http.StatusBadGateway, "/report", "It cannot be closed yet", "BROKEN", "The totals could not be read", "NAV does not answer")
}
