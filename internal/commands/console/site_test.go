package console

import (
	"bytes"
	"context"
	"html"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"navstream/internal/clients"
	"navstream/internal/commands/operator/order"
	"navstream/internal/commands/operator/view"
	"navstream/internal/config"
	"navstream/internal/testkit/indextest"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

func TestMain(m *testing.M) { indextest.Main(m) }

// watchful has the connectors ask NAV often.
func watchful(c *config.Config) { c.NAV.WatchInterval = 400 * time.Millisecond }

// site is a console beside a rig.
type site struct {
	*rig.Rig
	t       *testing.T
	console *Console
}

func newSite(t *testing.T, simulator navsim.Config, adjust ...func(*config.Config)) *site {
	t.Helper()
	t.Parallel()
	s := &site{Rig: rig.New(t, simulator, adjust...), t: t}
	return s.with(Options{}, func(*bounds) {})
}

// with starts another console on the same rig.
func (s *site) with(options Options, adjust func(*bounds)) *site {
	s.t.Helper()
	kafka, err := clients.Kafka(s.Config)
	if err != nil {
		s.t.Fatal(err)
	}
	options.Listen, options.Month = "127.0.0.1:0", thisMonth
	c, err := Listen(s.Config, kafka, options)
	if err != nil {
		s.t.Fatal(err)
	}
	c.bounds.page *= 4 // for a busy machine
	adjust(&c.bounds)
	ended := make(chan error)
	go func() { ended <- c.Serve(s.t.Context()) }()
	s.t.Cleanup(func() {
		if err := <-ended; err != nil {
			s.t.Error(err)
		}
		kafka.Close()
	})
	return &site{s.Rig, s.t, c}
}

// reports sends records to a running connector, and waits for their ends.
func (s *site) reports(records ...[]byte) {
	s.t.Helper()
	ended := len(s.Events(s.Config.Topics.Validation))
	s.Send(records...)
	s.Await(ended + len(records))
}

func (s *site) order(reason string, give func(context.Context, *order.Plan) error) {
	s.t.Helper()
	ctx, session := kafkatest.Context(s.t), *s.console.session
	session.Progress = view.StartProgress(io.Discard)
	defer session.Progress.Stop()
	plan, err := order.NewPlan(ctx, &session, order.Options{Reason: reason, Say: io.Discard})
	if err == nil {
		err = give(ctx, plan)
	}
	if err != nil {
		s.t.Fatal(err)
	}
	if report, ok, err := plan.Run(ctx); err != nil || !ok {
		s.t.Fatalf("the order was not carried out: %+v, %v", report, err)
	}
}

func (s *site) pause(supplier int, reason string) {
	s.t.Helper()
	s.order(reason, func(ctx context.Context, p *order.Plan) error { return p.Pause(ctx, invoicetest.Suppliers[supplier]) })
}

func (s *site) url(path string) string { return strings.TrimSuffix(s.console.URL(), "/") + path }

func (s *site) fetch(path string, adjust func(*http.Request)) (*http.Response, string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.url(path), nil)
	if err != nil {
		s.t.Fatal(err)
	}
	adjust(request)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return response, string(body)
}

var tags = regexp.MustCompile(`<[^>]*>`)

// text returns a page's words, with one space for each tag and each run of spaces.
func (s *site) text(wantStatus int, path string) string {
	s.t.Helper()
	response, body := s.fetch(path, func(*http.Request) {})
	text := strings.Join(strings.Fields(html.UnescapeString(tags.ReplaceAllString(body, " "))), " ")
	if response.StatusCode != wantStatus {
		s.t.Fatalf("%s has the status %d, want %d: %s", path, response.StatusCode, wantStatus, text)
	}
	return text
}

func (s *site) says(wantStatus int, path string, parts ...string) string {
	s.t.Helper()
	text := s.text(wantStatus, path)
	for _, part := range parts {
		if !strings.Contains(text, part) {
			s.t.Errorf("%s does not say %q: %s", path, part, text)
		}
	}
	return text
}

func (s *site) omits(path string, parts ...string) {
	s.t.Helper()
	_, body := s.fetch(path, func(*http.Request) {})
	for _, part := range parts {
		if strings.Contains(body, part) {
			s.t.Errorf("%s has %q: %s", path, part, body)
		}
	}
}

func (s *site) comesToSay(path, part string) {
	s.t.Helper()
	kafkatest.Eventually(s.t, path+" says "+part, func() bool { return strings.Contains(s.text(http.StatusOK, path), part) })
}

func event(number string) []byte { return invoicetest.Event{Number: number}.JSON() }

func edited(event []byte, old, replacement string) []byte {
	return bytes.Replace(event, []byte(old), []byte(replacement), 1)
}

func undated(event []byte) []byte { return edited(event, `"issueDate":"`+today+`",`, "") }

// The tests' events are issued today.
var (
	today     = invoicetest.Today.String()
	thisMonth = today[:len("2026-12")]
)
