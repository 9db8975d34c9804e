package console

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/spectest"
	"navstream/nav/navsim"
)

// browser is a tab of headless Chromium on a site.
type browser struct {
	*site
	ctx context.Context
}

func (s *site) browse() *browser {
	s.t.Helper()
	// chromedp turns the sandbox off by itself, and only for root.
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(spectest.Need(s.t, "chromium")), chromedp.StartTimeout(2*time.Minute), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	s.t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	s.t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	s.t.Cleanup(cancel)
	b := &browser{s, ctx}
	b.do(chromedp.EmulateViewport(1200, 700))
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func result[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return value
}

func (b *browser) eval(script string) string {
	b.t.Helper()
	return result(b, chromedp.Evaluate[string](script))
}

func (b *browser) prefer(scheme string) {
	b.t.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
		b.t.Fatal(err)
	}
}

// tabTo presses Tab until the focus is on the element with that text or name, and visibly so.
func (b *browser) tabTo(label string) {
	b.t.Helper()
	const focused = `(e => getComputedStyle(e).outlineStyle == "none" ? "" : e.name || e.textContent)(document.activeElement)`
	for range 40 {
		b.do(chromedp.KeyEvent(kb.Tab))
		if b.eval(focused) == label {
			return
		}
	}
	b.t.Fatalf("the Tab key does not reach %q on %s", label, b.eval("location.href"))
}

// enter presses Enter, and expects a page with that text.
func (b *browser) enter(want string) {
	b.t.Helper()
	if _, err := chromedp.RunResponse(b.ctx, chromedp.KeyEvent(kb.Enter)); err != nil {
		b.t.Fatal(err)
	}
	if text := b.eval("document.body.innerText"); !strings.Contains(text, want) {
		b.t.Fatalf("%s does not say %q:\n%s", b.eval("location.href"), want, text)
	}
}

// photograph saves the page if SCREENSHOT_DIR names a folder.
func (b *browser) photograph(name string) {
	b.t.Helper()
	if dir := os.Getenv("SCREENSHOT_DIR"); dir != "" {
		if err := os.WriteFile(filepath.Join(dir, name+".png"), result(b, chromedp.FullScreenshot(100)), 0o600); err != nil {
			b.t.Fatal(err)
		}
	}
}

// busySite has a month of invoices, some dead letters, and a paused taxpayer.
func busySite(t *testing.T) *site {
	spectest.Need(t, "chromium")
	s := newSite(t, navsim.Config{Faults: []navsim.Fault{
		{Kind: navsim.Refuse, Number: "2026/0007", Code: "INVALID_VAT_DATA"},
		{Kind: navsim.Warn, Number: "2026/0012", Code: "INCORRECT_HEAD_DATA_CUSTOMER_TAX_NUMBER"},
	}})
	s.Start()
	var records [][]byte
	for i := range 45 {
		record := invoicetest.Event{Number: fmt.Sprintf("2026/%04d", i), EventID: fmt.Sprint("order-", i), Supplier: i % 2, Price: 9000 + i*i*7919%240_000}.JSON()
		if i%20 == 19 {
			record = undated(record)
		}
		record = edited(record, `"0.27"`, []string{`"0.27"`, `"0.27"`, `"0.18"`, `"0.05"`}[i%4])
		records = append(records, edited(record, today, fmt.Sprintf("%s-%02d", thisMonth, 1+i*7%invoicetest.Today.Time().Day())))
	}
	s.reports(records...)
	s.pause(1, "new keys are being issued")
	s.Send(invoicetest.Event{Number: "2026/0045", Supplier: 1}.JSON())
	s.comesToSay("/", "The oldest is 2026/0045")
	return s
}

// audit returns a line for each fault of the page that is shown.
const audit = `(() => {
	const faults = [], root = document.documentElement;
	const channels = colour => colour.match(/[\d.]+/g).map(Number);
	const luminance = colour => channels(colour).slice(0, 3).map(c => c / 255)
		.map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
		.reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0);
	const backdrop = e => channels(getComputedStyle(e).backgroundColor)[3] !== 0 || !e.parentElement ? getComputedStyle(e).backgroundColor : backdrop(e.parentElement);
	for (const e of document.body.querySelectorAll("*")) {
		if (!e.checkVisibility() || ![...e.childNodes].some(n => n.nodeType == Node.TEXT_NODE && n.data.trim())) continue;
		const ink = getComputedStyle(e)[e instanceof SVGElement ? "fill" : "color"];
		const [dark, light] = [luminance(ink), luminance(backdrop(e))].sort((a, b) => a - b);
		if ((light + 0.05) / (dark + 0.05) < 4.5) faults.push("contrast under 4.5: " + e.outerHTML);
	}
	if (luminance(backdrop(document.body)) < 0.5 != matchMedia("(prefers-color-scheme: dark)").matches) faults.push("the colour scheme is not followed");
	if (root.scrollWidth > root.clientWidth) faults.push("the page is wider than the window");
	for (const e of document.querySelectorAll(".items li > *")) {
		if (e.getBoundingClientRect().right > root.clientWidth) faults.push("off the screen: " + e.outerHTML);
	}
	if (document.querySelectorAll("h1").length != 1) faults.push("there is not exactly one h1");
	for (const e of document.querySelectorAll("input, select")) {
		if (!e.labels.length && !e.ariaLabel) faults.push("no label: " + e.outerHTML);
	}
	for (const load of performance.getEntriesByType("resource")) {
		if (!load.name.startsWith(location.origin + "/") || load.responseStatus != 200) faults.push("loads " + load.name);
	}
	if (document.querySelector("script, [style], main img")) faults.push("there is a script, an inline style or an image");
	return faults.join("\n");
})()`

func TestEveryPageIsLegibleInLightAndDarkAndOnAPhone(t *testing.T) {
	b := busySite(t).browse()
	for name, path := range map[string]string{
		"overview": "/", "search": "/invoices", "invoice": "/invoices?q=order-12", "rejected": "/invoices?q=2026/0019",
		"letters": "/letters", "report": "/report", "failure": "/report?month=March",
	} {
		b.do(chromedp.Navigate(b.url(path)))
		for _, look := range []struct {
			scheme string
			width  int64
		}{{"light", 1200}, {"dark", 1200}, {"light", 375}} {
			b.prefer(look.scheme)
			b.do(chromedp.EmulateViewport(look.width, 700))
			if faults := b.eval(audit); faults != "" {
				t.Errorf("%s, %v:\n%s", path, look, faults)
			}
			b.photograph(fmt.Sprintf("%s-%s-%d", name, look.scheme, look.width))
		}
	}
}

func TestTheKeyboardAloneReachesEveryPage(t *testing.T) {
	b := busySite(t).browse()
	b.do(chromedp.Navigate(b.url("/")))
	b.tabTo("Skip to the content")
	b.tabTo("q")
	b.do(chromedp.KeyEvent("order-12"))
	b.enter("2026/0012")
	b.tabTo("offline")
	b.do(chromedp.KeyEvent(" "))
	b.tabTo("Search")
	b.enter("not confirmed with NAV")
	b.tabTo("Compare with NAV's copy")
	b.enter("The same as ours")
	b.tabTo("Dead letters")
	b.enter("3 open, with 2 causes")
	b.tabTo("2026/0007")
	b.enter("INVALID_VAT_DATA")
	b.tabTo("Report")
	month := invoicetest.Today.Time()
	before := month.AddDate(0, 0, -month.Day())
	b.enter(month.Format("January 2006"))
	b.tabTo("Workbook")
	b.tabTo("The same as a table")
	b.do(chromedp.KeyEvent(kb.Enter), chromedp.WaitVisible(chromedp.CSS("#days")))
	b.tabTo(before.Format("← January"))
	b.enter(before.Format("January 2006"))
}

func TestADownloadIsOfWhatTheFormSaysNow(t *testing.T) {
	spectest.Need(t, "chromium")
	s := newSite(t, navsim.Config{})
	s.Start()
	s.reports(event("THIS-MONTH"), invoicetest.Event{Number: "DELIVERED-EARLIER", DeliveryDate: invoicetest.DaysAgo(62).String()}.JSON())
	b, dir := s.browse(), t.TempDir()
	if _, err := chromedp.Call(b.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: dir}); err != nil {
		t.Fatal(err)
	}
	b.do(chromedp.Navigate(b.url("/report")))
	b.eval(`document.querySelector("[name=by]").value = "delivery"`)
	for button, extension := range map[string]string{"CSV": ".csv", "Workbook": ".xlsx"} {
		b.eval(`[...document.querySelectorAll("button")].find(b => b.textContent == "` + button + `").click(), ""`)
		var content []byte
		kafkatest.Eventually(t, "the file has come", func() bool {
			content, _ = os.ReadFile(filepath.Join(dir, "navstream-"+thisMonth+"-all-by-delivery"+extension))
			return len(content) > 0
		})
		if text := string(content); extension == ".csv" && (!strings.Contains(text, "THIS-MONTH") || strings.Contains(text, "EARLIER")) {
			t.Errorf("the file has:\n%s", text)
		}
	}
}

func TestUsersTextStaysText(t *testing.T) {
	spectest.Need(t, "chromium")
	const markup = `"><img src=x><b>&amp;#` + "`"
	s := newSite(t, navsim.Config{})
	s.Start()
	s.reports(undated(event(markup)))
	s.pause(0, markup+"\u202e")
	s.Send(event("W" + markup))
	s.comesToSay("/report", "W"+markup)
	b := s.browse()
	for path, want := range map[string]string{
		"/": markup + `\u202e`, "/letters": markup, "/letters?code=" + url.QueryEscape(markup): markup,
		"/invoices?q=" + url.QueryEscape(markup): markup + " of taxpayer", "/report": "W" + markup,
	} {
		b.do(chromedp.Navigate(b.url(path)))
		if text, faults := b.eval("document.body.innerText"), b.eval(audit); !strings.Contains(text, want) || faults != "" {
			t.Errorf("%s should say %s:\n%s\n%s", path, want, text, faults)
		}
	}
	b.do(chromedp.Navigate(b.url("/letters")))
	b.tabTo(markup)
	b.enter(markup + " of taxpayer")
	if got := b.eval(`document.querySelector("input").value`); got != markup {
		t.Errorf("the search field has %q", got)
	}
}
