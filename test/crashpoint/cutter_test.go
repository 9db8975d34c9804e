package crashpoint

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"sync"

	"navstream/test/internal/kafkaproxy"
)

// point is the nth request of a kind. The order of all requests differs from
// run to run, so a single number would not name the same moment twice.
type point struct {
	series
	n int
}

type series struct {
	kind string
	// after lets the request take effect, and loses its answer. Otherwise it never arrives.
	after bool
}

func (p point) String() string {
	if p.after {
		return fmt.Sprintf("after %s %d", p.kind, p.n)
	}
	return fmt.Sprintf("before %s %d", p.kind, p.n)
}

// cutter is a connector's only way to Kafka and NAV. At its point it cuts both
// at once, which to the rest of the world is a crash.
type cutter struct {
	at point
	// reached is called at the point.
	reached func()
	// atNAV counts the calls that passed before the cut and are not handled yet.
	atNAV sync.WaitGroup

	mu   sync.Mutex
	seen map[string]int
	cut  bool
}

// pass runs deliver unless the line is cut, and reports whether the answer may go back.
func (c *cutter) pass(kind string, underWay *sync.WaitGroup, deliver func()) bool {
	c.mu.Lock()
	if c.cut {
		c.mu.Unlock()
		return false
	}
	c.seen[kind]++
	here := kind == c.at.kind && c.seen[kind] == c.at.n
	if here && !c.at.after {
		c.cut = true
		c.mu.Unlock()
		c.reached()
		return false
	}
	if underWay != nil {
		underWay.Add(1)
		defer underWay.Done()
	}
	c.mu.Unlock()

	deliver()
	c.mu.Lock()
	defer c.mu.Unlock()
	if here && !c.cut {
		c.cut = true
		c.reached()
	}
	return !c.cut
}

// arm sets the point, and counts the requests from now on.
func (c *cutter) arm(at point) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.at, c.seen = at, map[string]int{}
}

// setCut cuts or mends the line for good, and returns the requests seen so far by kind.
func (c *cutter) setCut(cut bool) map[string]int {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cut, c.at = cut, point{}
	return maps.Clone(c.seen)
}

func (c *cutter) kafka(e *kafkaproxy.Exchange) bool {
	return c.pass(e.API, nil, func() { e.Forward() })
}

func (c *cutter) nav(simulator http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer := httptest.NewRecorder()
		if !c.pass(path.Base(r.URL.Path), &c.atNAV, func() { simulator.ServeHTTP(answer, r) }) {
			panic(http.ErrAbortHandler)
		}
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(w)
	})
}
