package view

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"
)

const progressInterval = 2 * time.Second

// Progress tells how long work is getting on. Work that ends within two
// seconds prints nothing. It is safe for concurrent use.
type Progress struct {
	w       io.Writer
	stop    chan struct{}
	stopped sync.WaitGroup

	mu          sync.Mutex
	step        string
	done, total int64
}

// StartProgress prints a line at intervals, until Stop.
func StartProgress(w io.Writer) *Progress {
	p := &Progress{w: w, stop: make(chan struct{})}
	p.stopped.Go(func() {
		ticker := time.NewTicker(progressInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				p.print()
			case <-p.stop:
				return
			}
		}
	})
	return p
}

// Step names the work that begins. A total of 0 is unknown.
func (p *Progress) Step(name string, total int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.step = name
	p.done = 0
	p.total = total
}

// Reach says how much of the step is done.
func (p *Progress) Reach(done int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done = done
}

// Say prints a line at once.
func (p *Progress) Say(format string, args ...any) {
	fmt.Fprintln(p, Text(fmt.Sprintf(format, args...)))
}

// Write prints between the lines of progress.
func (p *Progress) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.w.Write(text)
}

// Stop returns once nothing more will be printed.
func (p *Progress) Stop() {
	close(p.stop)
	p.stopped.Wait()
}

func (p *Progress) print() {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.total > 0:
		const width = 20
		filled := int(min(max(p.done, 0), p.total) * width / p.total)
		bar := strings.Repeat("#", filled) + strings.Repeat(".", width-filled)
		fmt.Fprintf(p.w, "%s: [%s] %d of %d (%d%%)\n", p.step, bar, p.done, p.total, p.done*100/p.total)
	case p.done > 0:
		fmt.Fprintf(p.w, "%s: %d\n", p.step, p.done)
	case p.step != "":
		fmt.Fprintf(p.w, "%s ...\n", p.step)
	}
}
