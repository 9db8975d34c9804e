package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/config"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/nav/navsim"
)

// The audit and the feed, where NAV's books or our own topics misbehave.

// tamper lets a test change the simulator's answers.
func (d *desk) tamper(change func(request string, answer *httptest.ResponseRecorder)) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(request))
		r.Header.Del("Accept-Encoding")
		answer := httptest.NewRecorder()
		d.Simulator.ServeHTTP(answer, r)
		change(string(request), answer)
		w.Header().Set("Content-Type", answer.Header().Get("Content-Type"))
		w.WriteHeader(answer.Code)
		_, _ = w.Write(answer.Body.Bytes())
	}))
	d.t.Cleanup(server.Close)
	d.Config.NAV.URL, d.settings.NAV.URL = server.URL+navsim.BasePath, server.URL+navsim.BasePath
}

func oneTaxpayer(c *config.Config) { c.Taxpayers = c.Taxpayers[:1] }

func sinceTwoDays(c *config.Config) { c.Inbound.From = daysAgo(2) }

func TestAnAnnulmentIsReversedThoughNAVNeverShowsWhatReplacedIt(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding, oneTaxpayer)
	d.supplies(navsim.Invoices{Prefix: "X-", Count: 2})
	connector := d.Start()
	d.incoming(2)
	connector.Stop()
	d.vendorAnnuls("X-1")
	d.vendorAnnuls("X-2")
	d.supplies(navsim.Invoices{Prefix: "X-", Count: 2})
	d.supplies(navsim.Invoices{Prefix: "X-", Count: 1})
	d.script(navsim.Fault{Kind: navsim.UnreadableCopy, Number: "X-2", Times: navsim.Always})
	d.Start()
	d.want("the reversals", strings.Count(fmt.Sprint(briefly(d.incoming(7), "")), "-1000"), "2")
}

func TestAnAnnulmentAndARowThatShowsLateDoNotCancelOut(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding, oneTaxpayer, sinceTwoDays)
	d.supplies(navsim.Invoices{Prefix: "DAY-", Count: 150, Ago: 5 * time.Hour, Over: 4 * time.Hour})
	d.Start()
	d.incoming(150)
	d.vendorAnnuls("DAY-3")
	d.supplies(navsim.Invoices{Prefix: "BEHIND-", Count: 1, Ago: 10 * time.Minute})
	d.incoming(152)
}

func TestARowThatSlipsBetweenTwoPagesComesSoon(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding, oneTaxpayer, sinceTwoDays)
	row := regexp.MustCompile(`(?s)<(\w+:)?invoiceDigest>.*?</(\w+:)?invoiceDigest>`)
	var hundredth atomic.Pointer[string]
	var slipped atomic.Bool
	d.tamper(func(request string, answer *httptest.ResponseRecorder) {
		switch rows := row.FindAllString(answer.Body.String(), -1); {
		case !strings.Contains(request, "insDate"):
		case len(rows) == 100:
			hundredth.Store(&rows[99])
		case len(rows) == 50 && !slipped.Swap(true):
			answer.Body = bytes.NewBufferString(strings.Replace(answer.Body.String(), rows[0], *hundredth.Load(), 1))
		}
	})
	d.supplies(navsim.Invoices{Prefix: "DAY-", Count: 150, Ago: time.Hour})
	d.Start()
	d.incoming(150)
	d.want("a row has slipped", slipped.Load(), "true")
}

func TestAStrayFailureOrARefusedLoginCostsTheFeedNothing(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding, oneTaxpayer, func(c *config.Config) { c.Inbound.Every = 20 * time.Millisecond })
	var byIssue atomic.Int32
	d.tamper(func(request string, _ *httptest.ResponseRecorder) {
		if strings.Contains(request, "dateFrom>"+daysAgo(35)) {
			byIssue.Add(1)
		}
	})
	d.supplies(navsim.Invoices{Prefix: "A-", Count: 100})
	d.Start()
	d.incoming(100)
	d.script(navsim.Fault{Kind: navsim.HTML503, Operation: "queryInvoiceDigest", Times: 2},
		navsim.Fault{Kind: navsim.ErrorCode, Code: "FORBIDDEN", Operation: "queryInvoiceData", Times: 70})
	d.supplies(navsim.Invoices{Prefix: "B-", Count: 1})
	d.want("the invoice, and searches by issue date", []any{briefly(d.incoming(101), "B"), byIssue.Load()}, "[[B-1 1000/1 xml;] 0]")
}

func TestTheFeedOutlastsChangesToItsTopicAndItsFirstDay(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding, oneTaxpayer)
	connector := d.Start(func(c *config.Config) { c.Inbound.From = daysAgo(-300) })
	kafkatest.Eventually(t, "the position is stored", func() bool {
		return slices.ContainsFunc(d.Read(d.Config.Topics.Journal), func(r *kgo.Record) bool { return r.Key[0] == 'f' })
	})
	connector.Stop()
	d.supplies(navsim.Invoices{Prefix: "P-", Count: 12})
	connector = d.Start()
	d.incoming(12)
	connector.Stop()
	if _, err := d.admin().UpdatePartitions(t.Context(), 4, d.Config.Topics.Inbound); err != nil {
		t.Fatal(err)
	}
	connector = d.Start()
	for i := range 12 {
		d.vendorAnnuls(fmt.Sprint("P-", i+1))
	}
	d.incoming(24)
	connector.Stop()
	kafkatest.Write(t, d.Brokers, &kgo.Record{Topic: d.Config.Topics.Inbound, Value: []byte{0, 0, 0, 9, 9, 1, 2}})
	d.supplies(navsim.Invoices{Prefix: "Q-", Count: 1})
	d.Start()
	kafkatest.Eventually(t, "the feed goes on", func() bool { return len(d.Read(d.Config.Topics.Inbound)) >= 26 })
	time.Sleep(4 * d.Config.Inbound.Every)
	d.want("the records", len(d.Read(d.Config.Topics.Inbound)), "26")
}

func TestWithheldLettersStaySoWhenFewerAreSeenMissing(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	connector := d.Start()
	d.ends(numberedEvents(101)...)
	for i := range 101 {
		d.annulOnPortal(fmt.Sprintf("N-%03d", i))
	}
	first := d.audits("")
	connector.Stop()
	d.reportElsewhere(plainEvent("N-000"))
	d.Start(auditingOften)
	kafkatest.Eventually(t, "a later audit has ended", func() bool { return d.lastAudit().Ended.After(first.Ended) })
	d.want("withheld, and the letters", []any{d.lastAudit().LettersWithheld, len(d.Read(d.Config.Topics.DLQ))}, "[true 0]")
}

func TestOneSearchThatAlwaysFailsDoesNotStopTheAudit(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{NoDuplicateCheck: true}, oneTaxpayer, func(c *config.Config) { c.NAV.PollInterval = 2 * time.Millisecond })
	d.tamper(func(request string, answer *httptest.ResponseRecorder) {
		if strings.Contains(request, "dateFrom>"+daysAgo(20)) && !strings.Contains(request, "transactionId") {
			answer.Code, answer.Body = http.StatusGatewayTimeout, bytes.NewBufferString("<html>Gateway Timeout</html>")
		}
	})
	d.Start()
	d.ends(plainEvent("A"), plainEvent("B"), event{Number: "OLD", IssueDate: invoicetest.DaysAgo(20)}.JSON())
	d.annulOnPortal("A")
	d.reportElsewhere(event{Number: "B", IssueDate: invoicetest.DaysAgo(1)}.JSON())
	d.want("the audit", countsOf(d.audits("")), "findings: 3 compared, 1 missing, 1 twice, 0 other transaction, 0 other program, 0 unchecked")
}

func TestABatchModificationWhoseOriginalsBothVanishGetsOneLetter(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{})
	d.Start()
	const chains = 20
	var originals, modifications [][]byte
	for i := range chains {
		a, b := fmt.Sprint("A", i), fmt.Sprint("B", 7*i)
		originals = append(originals, plainEvent(a), plainEvent(b))
		modifications = append(modifications, event{Number: fmt.Sprint("M", i), Operation: "MODIFY", Original: a, AlsoOriginal: b, Price: 5}.JSON())
	}
	d.ends(originals...)
	d.ends(modifications...)
	for i := range chains {
		d.annulOnPortal(fmt.Sprint("A", i))
		d.annulOnPortal(fmt.Sprint("B", 7*i))
	}
	d.audits("")
	d.want("the letters", len(d.Read(d.Config.Topics.DLQ)), fmt.Sprint(3*chains))
	d.wantTopicEqualsNAV("after the audit", "")
}

func TestARowThatTheDigestOmitsForAMomentIsNotReversed(t *testing.T) {
	d := newDeskInMemory(t, navsim.Config{}, feeding, oneTaxpayer)
	row := regexp.MustCompile(`(?s)<(\w+:)?invoiceDigest>.*?</(\w+:)?invoiceDigest>`)
	var first atomic.Pointer[string]
	var omissions atomic.Int32
	d.tamper(func(_ string, answer *httptest.ResponseRecorder) {
		if listed := row.FindString(answer.Body.String()); listed != "" && !first.CompareAndSwap(nil, &listed) && listed == *first.Load() && omissions.Add(-1) >= 0 {
			answer.Body = bytes.NewBufferString(strings.Replace(answer.Body.String(), listed, "", 1))
		}
	})
	for range 3 {
		d.supplies(navsim.Invoices{Prefix: "X-", Count: 1})
	}
	d.Start()
	d.incoming(3)
	omissions.Store(6)
	kafkatest.Eventually(t, "the row is listed again", func() bool { return omissions.Load() < 0 })
	d.incoming(3)
}
