package console

import (
	"context"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
)

// maxReaders bounds the memory that reading takes. Further pages wait their turn.
const maxReaders = 4

// bounds are the limits on one page.
type bounds struct {
	// page is the time for all of a page's reading.
	page time.Duration
	// behind is the most offsets that a page waits for the index to catch up with.
	behind int64
	// rows is the length of the longest list.
	rows int
	// documents is the most that a download has, as it is made in memory.
	documents int
}

var defaultBounds = bounds{behind: 500_000, rows: 200, documents: 200_000}

var (
	errOutOfTime  = errors.New("the reading did not end in time")
	errNoSuchPage = errors.New("there is no such page")
)

// visit is the reading for one request.
type visit struct {
	tab       tab
	query     url.Values
	session   *operator.Session
	bounds    bounds
	month     string
	templates *template.Template
	// command reads the same with no bound.
	command string
	// status is that of a page that could be read, if only in part.
	status int

	mu sync.Mutex
	// leftOut says what the page lacks.
	leftOut []string
}

func (c *Console) newVisit(r *http.Request, t tab) *visit {
	session := *c.session
	return &visit{tab: t, query: r.URL.Query(), session: &session, bounds: c.bounds, month: c.month, templates: c.templates, command: t.Command, status: http.StatusOK}
}

// param returns a query parameter without the spaces that come with a pasted value.
func (v *visit) param(name string) string { return strings.TrimSpace(v.query.Get(name)) }

// maxNotes keeps a warning that is repeated for each partition from burying the page.
const maxNotes = 20

func (v *visit) note(format string, args ...any) {
	v.mu.Lock()
	defer v.mu.Unlock()
	switch {
	case len(v.leftOut) < maxNotes:
		v.leftOut = append(v.leftOut, fmt.Sprintf(format, args...))
	case len(v.leftOut) == maxNotes:
		v.leftOut = append(v.leftOut, "Further notes are left out.")
	}
}

// passOn takes a command's notes.
func (v *visit) passOn(notes []string) {
	for _, note := range notes {
		v.note("%s", sentence(note))
	}
}

// building says how far the index has come.
type building struct{ Done, Whole int64 }

func (b *building) Error() string {
	return fmt.Sprintf("the index is being built, and has %d%% of the topics", b.Percent())
}

// Percent is rounded down.
func (b *building) Percent() int64 { return 100 * b.Done / max(b.Whole, 1) }

// watch is for index.Need. It leaves long work to keepIndex, so that the page can show the progress at once.
func (v *visit) watch(behind, whole int64) error {
	if behind > v.bounds.behind {
		return &building{whole - behind, whole}
	}
	return nil
}

var progressLine = regexp.MustCompile(`(%\)| \.\.\.)$`)

// Write makes notes of the warnings that a command would print beside its progress.
func (v *visit) Write(text []byte) (int, error) {
	if line := strings.TrimSpace(string(text)); !progressLine.MatchString(line) {
		v.note("%s", sentence(line))
	}
	return len(text), nil
}

// reader reads what a page shows.
type reader[T any] func(context.Context, *visit) (T, error)

// readBounded waits for a place among the readers, and reads within the time for a page.
func readBounded[T any](ctx context.Context, c *Console, v *visit, read reader[T]) (T, error) {
	v.session.Progress = view.StartProgress(v)
	defer v.session.Progress.Stop()
	return within(ctx, v.bounds.page, func(ctx context.Context) (none T, err error) {
		select {
		case c.readers <- struct{}{}:
			defer func() { <-c.readers }()
			return read(ctx, v)
		case <-ctx.Done():
			return none, ctx.Err()
		}
	})
}

// within gives errOutOfTime for a read that the limit has cut short, however the read itself puts that.
func within[T any](ctx context.Context, limit time.Duration, read func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	result, err := read(ctx)
	// A socket's deadline can fire just before the context's own timer.
	if err != nil && timeLeft(ctx) <= 0 {
		return result, errOutOfTime
	}
	return result, err
}

func timeLeft(ctx context.Context) time.Duration {
	deadline, _ := ctx.Deadline()
	return time.Until(deadline)
}
