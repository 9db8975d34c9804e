package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"navstream/internal/kafka/halt"
	"navstream/internal/telemetry"
)

// wholeTopic stands for a partition number where a problem concerns the topics as such.
const wholeTopic = -1

var (
	errNotJoined = errors.New("not a member of the consumer group")
	errStarting  = errors.New("starting")
)

// health knows what blocks each partition of the present generation, and
// tells the log, the metrics and /readyz.
type health struct {
	metrics *telemetry.Metrics
	log     *slog.Logger

	mu      sync.Mutex
	joined  bool
	watched []*watched
	// interruption is why the last generation ended, or the last join failed.
	interruption error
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
			h.metrics.Ready(h.firstProblem() == nil)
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
	h.joined, h.interruption = true, nil
	h.metrics.Thaw()
}

// stop is called as a generation ends, before its workers take their gauges away.
func (h *health) stop(cause error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.joined, h.interruption = false, cause
	h.metrics.Ready(false)
	h.metrics.Freeze()
}

func (h *health) interrupted(cause error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.interruption = cause
}

// leave is called once the workers have returned.
func (h *health) leave() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, w := range h.watched {
		h.metrics.Release(w.topic, w.partition)
	}
	h.watched = nil
}

func (h *health) ready() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.firstProblem()
}

// firstProblem returns the gravest problem: a halt, then a failure that is being
// retried, then a partition that is still starting.
func (h *health) firstProblem() (first error) {
	switch {
	case !h.joined && h.interruption != nil:
		return fmt.Errorf("%w: %w", errNotJoined, h.interruption)
	case !h.joined:
		return errNotJoined
	}
	for _, w := range h.watched {
		if gravity(w.problem) > gravity(first) {
			first = fmt.Errorf("%s: %w", w, w.problem)
		}
	}
	return first
}

func gravity(problem error) int {
	switch {
	case problem == nil:
		return 0
	case errors.Is(problem, errStarting):
		return 1
	case halt.ReasonOf(problem) == "":
		return 2
	}
	return 3
}
