// Package console serves read-only web pages over the operator commands
// status, inspect, dlq and report. The pages have no script, and load nothing
// from elsewhere.
package console

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
)

//go:embed templates static
var files embed.FS

// The defaults of Options.
const (
	DefaultListen      = "127.0.0.1:8484"
	DefaultReadTimeout = 30 * time.Second
)

// Options say who may see the pages.
type Options struct {
	// Listen is a host and a port. Any but a loopback address needs a Password.
	Listen string
	// Hosts are further names by which browsers reach the console. They need a Password too.
	Hosts    []string
	Password config.Secret
	// ReadTimeout bounds the reading for one page.
	ReadTimeout time.Duration
	// Month, such as 2026-03, is where the report opens. Empty is the present one.
	Month string
	// Shell completes the pages' commands.
	Shell view.Shell
	// Log, unless nil, gets the progress of the index.
	Log io.Writer
}

// Console is a console that listens.
type Console struct {
	session  *operator.Session
	listener net.Listener
	gate     *gate
	bounds   bounds
	month    string
	// readers has a place for each page that is being read.
	readers   chan struct{}
	letters   LetterCount
	log       io.Writer
	templates *template.Template
}

// Listen opens the console's port. Bad options give a usage error.
func Listen(cfg *config.Config, kafka *cluster.Cluster, options Options) (*Console, error) {
	if options.ReadTimeout < 0 {
		return nil, usage.Errorf("--read-timeout: %s is negative", options.ReadTimeout)
	}
	// Resolve the name once, so that the address that is checked is the one that is opened.
	address, err := net.ResolveTCPAddr("tcp", options.Listen)
	if err != nil {
		return nil, usage.Errorf("--listen: %q is not an address, such as %s: %v", options.Listen, DefaultListen, err)
	}
	gate, err := newGate(address.IP, options)
	if err != nil {
		return nil, err
	}
	// Each page gets a Progress of its own. All share the session's limit on calls to NAV.
	progress := view.StartProgress(io.Discard)
	defer progress.Stop()
	session, err := operator.NewSession(cfg, kafka, progress)
	if err != nil {
		return nil, usage.Errorf("%v", err)
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --listen", err)
	}
	c := &Console{session: session, listener: listener, gate: gate, bounds: defaultBounds, month: options.Month, readers: make(chan struct{}, maxReaders)}
	session.Shell, c.templates, c.log = options.Shell, parseTemplates(options.Shell), cmp.Or(options.Log, io.Discard)
	c.bounds.page = cmp.Or(options.ReadTimeout, DefaultReadTimeout)
	return c, nil
}

// URL returns the address of the overview.
func (c *Console) URL() string { return "http://" + c.listener.Addr().String() + "/" }

// Exposed tells whether other machines can reach the port.
func (c *Console) Exposed() bool { return c.gate.exposed }

// Serve answers requests until the context ends. Nothing is written, so none has to be waited for.
func (c *Console) Serve(ctx context.Context) error {
	server := &http.Server{
		Handler:           c.gate.guard(c.routes()),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second,
		WriteTimeout:      c.bounds.page + 5*time.Minute,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    64 << 10,
	}
	ctx, cancel := context.WithCancel(ctx)
	var keeping sync.WaitGroup
	defer keeping.Wait()
	defer cancel()
	keeping.Go(func() { c.keepIndex(ctx) })
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(c.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (c *Console) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", pageHandler(c, overviewTab, readOverview))
	mux.Handle("GET /invoices", pageHandler(c, invoicesTab, readInvoices))
	mux.Handle("GET /letters", pageHandler(c, lettersTab, readLetters))
	mux.Handle("GET /report", pageHandler(c, reportTab, readReport))
	mux.Handle("GET /report.csv", c.download("csv", "text/csv; charset=utf-8"))
	mux.Handle("GET /report.xlsx", c.download("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"))
	mux.Handle("GET /metrics", c.metrics())
	mux.Handle("GET /static/{file}", http.FileServerFS(files))
	mux.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		c.fail(w, c.newVisit(r, tab{Title: "Not found"}), errNoSuchPage)
	})
	return mux
}
