package console

import (
	"errors"
	"html/template"
	"io"
	"net/http"
	"strings"
	"time"

	"navstream/internal/buildinfo"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/text/printable"
)

// tab is one of the pages.
type tab struct {
	Title, Path string
	template    string
	// Command reads the same with no bound.
	Command string
}

var (
	overviewTab = tab{"Overview", "/", "overview.html", "connector status"}
	invoicesTab = tab{"Invoices", "/invoices", "invoices.html", "connector inspect --help"}
	lettersTab  = tab{"Dead letters", "/letters", "letters.html", "connector dlq list --open"}
	reportTab   = tab{"Report", "/report", "report.html", "connector report --help"}
	tabs        = []tab{overviewTab, invoicesTab, lettersTab, reportTab}
)

// parseTemplates takes the shell that gives the pages' commands this console's configuration.
func parseTemplates(shell view.Shell) *template.Template {
	return template.Must(template.New("").Funcs(templateFunctions).Funcs(template.FuncMap{"phrases": shell.Phrases}).ParseFS(files, "templates/*.html"))
}

// frame is what a template gets: the page's own data, and what is around it.
type frame[T any] struct {
	Page    T
	Tab     tab
	Tabs    []tab
	Query   string
	LeftOut []string
	Time    time.Time
	Group   string
	Version string
}

func pageHandler[T any](c *Console, t tab, read reader[T]) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := c.newVisit(r, t)
		page, err := readBounded(r.Context(), c, v, read)
		if err != nil {
			c.fail(w, v, err)
			return
		}
		render(w, v, v.status, t.template, page)
	}
}

func render[T any](w http.ResponseWriter, v *visit, status int, name string, page T) {
	var html strings.Builder
	err := v.templates.ExecuteTemplate(&html, name, frame[T]{
		Page: page, Tab: v.tab, Tabs: tabs, Query: v.param("q"), LeftOut: v.leftOut,
		Time: time.Now(), Group: v.session.Config.Kafka.Group, Version: buildinfo.Version(),
	})
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	// html/template leaves alone the characters that hide text or turn its direction.
	_, _ = io.WriteString(w, printable.Escape(html.String()))
}

// failure is the page for a request that has no answer.
type failure struct {
	Headline, Cause, Advice string
	// Building is set if the page waits for the index.
	Building *building
}

func (c *Console) fail(w http.ResponseWriter, v *visit, err error) {
	err = operator.Explained(err)
	misused := usage.Is(err)
	status := http.StatusBadGateway
	page := failure{
		Headline: "This page could not be read", Cause: sentence(err.Error()), Advice: "`connector check` tests Kafka and NAV, and says how to mend what fails.",
	}
	switch progress, isBuilding := errors.AsType[*building](err); {
	case isBuilding:
		status = http.StatusServiceUnavailable
		w.Header().Set("Refresh", "3")
		page = failure{Headline: "The index is being built", Cause: "This page loads by itself when that is done.", Building: progress}
	case errors.Is(err, errNoSuchPage):
		status = http.StatusNotFound
		page = failure{Headline: "There is no such page"}
	case misused:
		status = http.StatusBadRequest
		page = failure{Headline: "That cannot be looked up", Cause: sentence(strings.TrimPrefix(err.Error(), "--"))}
	case errors.Is(err, errOutOfTime):
		status = http.StatusGatewayTimeout
		page = failure{
			Headline: "This page took too long to read",
			Cause:    "All of it is left out, because the reading did not end within " + c.bounds.page.String() + ". There is much to read, or Kafka or NAV does not answer.",
			Advice:   "`" + v.command + "` reads with no time limit, and `connector check` tests Kafka and NAV. The console's `--read-timeout` raises the limit.",
		}
	}
	render(w, v, status, "failure.html", page)
}
