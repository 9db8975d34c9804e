package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"navstream/internal/halt"
	"navstream/internal/telemetry"
)

// wholeTopic stands for a partition number where a problem concerns the topics as such.
const wholeTopic = -1

var (
	errNotJoined = errors.New("not a member of the consumer group yet")
	errStarting  = errors.New("starting")
)

// health knows what holds up each partition of the present generation, and
// tells the log, the metrics and /readyz.
type health struct {
	metrics *telemetry.Metrics
	log     *slog.Logger

	mu      sync.Mutex
	joined  bool
	watched []*watched
}

type watched struct {
	topic     string
	partition int
	problem   error
}

func (w *watched) String() string {
	if w.partition == wholeTopic {
		return "topics"
	}
	return fmt.Sprintf("%s/%d", w.topic, w.partition)
}

// watch returns the function through which a partition reports, until ctx ends.
func (h *health) watch(ctx context.Context, topic string, partition int) func(error) {
	w := &watched{topic: topic, partition: partition, problem: errStarting}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.watched = append(h.watched, w)
	return func(problem error) {
		h.mu.Lock()
		defer h.mu.Unlock()
		if ctx.Err() == nil {
			h.update(w, problem)
		}
	}
}

func (h *health) update(w *watched, problem error) {
	before := w.problem
	w.problem = problem
	if problem == nil && before == nil || problem != nil && before != nil && problem.Error() == before.Error() {
		return
	}
	reason := halt.ReasonOf(problem)
	if reason == "" && problem != nil && halt.ReasonOf(before) != "" {
		// A broker's hiccup does not show that the cause of a halt is gone.
		w.problem = before
		return
	}
	h.metrics.Halted(w.topic, w.partition, string(reason))
	switch {
	case reason != "":
		h.log.Error("halted", "where", w.String(), "reason", reason, "error", problem)
	case problem != nil:
		h.log.Warn("interrupted; trying again", "where", w.String(), "error", problem)
	case !errors.Is(before, errStarting):
		h.log.Info("running again", "where", w.String())
	}
	if problem == nil && h.firstProblem() == nil {
		h.log.Info("ready", "partitions", len(h.watched)-1)
	}
}

// join is called once all of a generation's partitions are watched.
func (h *health) join() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.joined = true
}

func (h *health) leave() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, w := range h.watched {
		h.metrics.Release(w.topic, w.partition)
	}
	h.joined, h.watched = false, nil
}

func (h *health) ready() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.firstProblem()
}

// firstProblem prefers a halt, which needs a person, to what passes by itself.
func (h *health) firstProblem() (first error) {
	if !h.joined {
		return errNotJoined
	}
	for _, w := range h.watched {
		if w.problem != nil && (first == nil || halt.ReasonOf(first) == "" && halt.ReasonOf(w.problem) != "") {
			first = fmt.Errorf("%s: %w", w, w.problem)
		}
	}
	return first
}
