package nav

import (
	"sync"
	"time"
)

// serverClock tracks a lower bound of NAV's time. A time in an answer was
// NAV's before the answer arrived, so counting on from the arrival never
// runs ahead.
type serverClock struct {
	mu      sync.Mutex
	server  time.Time
	arrived time.Time
}

// observe takes a server time, rounded down to resolution, from a call that
// ran from sent to arrived.
func (c *serverClock) observe(server time.Time, resolution time.Duration, sent, arrived time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// A tighter bound is kept, unless NAV's clock has been set back or the two
	// clocks have had time to drift.
	age := arrived.Sub(c.arrived)
	lead := c.server.Add(age).Sub(server)
	if age < time.Minute && lead > 0 && lead < resolution+arrived.Sub(sent) {
		return
	}
	c.server, c.arrived = server.UTC(), arrived
}

// Now returns the time on NAV's clock as its answers show it: a little behind,
// never ahead. It returns the local time and false before the first answer.
// Search windows need this time, since NAV accepts a caller who is a day off.
func (c *Client) Now() (time.Time, bool) {
	c.clock.mu.Lock()
	defer c.clock.mu.Unlock()
	if c.clock.arrived.IsZero() {
		return time.Now(), false
	}
	return c.clock.server.Add(time.Since(c.clock.arrived)), true
}
