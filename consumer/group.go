package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/kafka/kafkawire"
	"navstream/retry"
)

// GroupConfig describes a member of a consumer group.
type GroupConfig struct {
	Client *kafka.Client
	// ID is the group's name.
	ID string
	// Topics are shared among the members. One that does not exist is assigned once it does.
	Topics []string
	// Label is any short text that the member shows to Labels. Default: none.
	Label string
	// SessionTimeout is how long a silent member keeps its partitions. Default: 30 seconds.
	SessionTimeout time.Duration
	// Logger is told of generations and of failures that are retried. Default: none.
	Logger *slog.Logger
	// Interrupted is told why the member has no generation: why the last one
	// ended, and then why each attempt to join fails. Default: none.
	Interrupted func(cause error)
}

// Generation is a member's share of the group between two rebalances.
type Generation struct {
	Group  string
	Member string
	ID     int
	// Assigned lists the member's partitions by topic. It may be empty.
	Assigned map[string][]int
}

const (
	defaultSessionTimeout = 30 * time.Second
	// rebalanceTimeout is how long the group waits for a member's function to return.
	rebalanceTimeout = 2 * time.Minute
	maxRejoinDelay   = 2 * time.Second
	firstRejoinDelay = 50 * time.Millisecond
	// heartbeatsPerWatch is the number of heartbeat intervals between looks at the partition counts.
	heartbeatsPerWatch = 5
)

var (
	errReturned       = errors.New("the member's work returned")
	errSilence        = errors.New("no heartbeat has succeeded for a session timeout")
	errNewPartitions  = errors.New("a topic has gained partitions")
	errLostPartitions = errors.New("a topic was deleted, or made anew with fewer partitions")
)

// RunGroup keeps the caller in a consumer group until ctx ends, then leaves the
// group and returns nil. It calls work once for each generation.
//
// The context given to work ends on a rebalance, on lost membership and on
// shutdown; context.Cause says which. Heartbeats go on, and the member neither
// rejoins nor leaves, until work returns, so it can still commit. The group
// waits two minutes for that. If work returns by itself, the member rejoins.
//
// It retries for as long as an outage lasts. An error is returned only if
// the first join is refused for good, as for wrong credentials or permissions.
func RunGroup(ctx context.Context, config GroupConfig, work func(ctx context.Context, g Generation)) error {
	switch {
	case config.Client == nil:
		return errors.New("the group's Client is missing")
	case config.ID == "":
		return errors.New("the group's ID is empty")
	case len(config.Topics) == 0:
		return fmt.Errorf("group %q has no Topics", config.ID)
	}
	m := &member{
		client: config.Client, group: config.ID, topics: config.Topics, label: config.Label,
		session:     cmp.Or(max(config.SessionTimeout, 0), defaultSessionTimeout),
		coordinator: groupCoordinator(config.Client, config.ID),
	}
	log := cmp.Or(config.Logger, slog.New(slog.DiscardHandler)).With("group", config.ID)
	defer func() {
		if err := m.leave(context.WithoutCancel(ctx)); err != nil {
			log.Warn("could not leave the group; its partitions move after the session timeout", "error", err)
		}
	}()

	interrupted := func(cause error) {
		if config.Interrupted != nil {
			config.Interrupted(cause)
		}
	}
	joinedOnce := false
	for delay := time.Duration(0); retry.Sleep(ctx, delay) == nil; {
		delay = min(max(2*delay, firstRejoinDelay), maxRejoinDelay)
		generation, err := m.join(ctx)
		if err != nil && ctx.Err() == nil {
			interrupted(err)
		}
		switch {
		case ctx.Err() != nil:
		case err == nil:
			joinedOnce = true
			log.Info("joined the group", "generation", generation.ID, "partitions", generation.Assigned)
			cause := m.serve(ctx, generation, work)
			log.Info("the generation ended", "generation", generation.ID, "cause", cause)
			interrupted(cause)
			if !errors.Is(cause, errReturned) {
				delay = 0
			}
		case mustRejoin(err):
			delay = firstRejoinDelay
		case !joinedOnce && !kafkawire.Retriable(err):
			return fmt.Errorf("join group %q: %w", config.ID, err)
		case delay == maxRejoinDelay:
			log.Warn("cannot join the group; trying again", "error", err)
		}
	}
	return nil
}

func mustRejoin(err error) bool {
	return errors.Is(err, kafka.RebalanceInProgress) || errors.Is(err, kafka.IllegalGeneration) ||
		forgotten(err)
}

// forgotten reports whether the coordinator no longer knows the member, or its whole group.
func forgotten(err error) bool {
	return errors.Is(err, kafka.UnknownMemberId) || errors.Is(err, kafka.GroupIdNotFound)
}

// serve runs work for one generation and returns why the generation ended.
func (m *member) serve(ctx context.Context, g Generation, work func(context.Context, Generation)) error {
	working, end := context.WithCancelCause(ctx)
	beating, stopBeating := context.WithCancel(context.WithoutCancel(ctx))
	var background sync.WaitGroup
	defer background.Wait()
	defer stopBeating()
	defer end(nil)

	background.Go(func() { m.keepAlive(beating, g.ID, end) })
	if m.assignedFrom != nil {
		background.Go(func() { m.watchPartitions(working, end) })
	}
	work(working, g)
	end(errReturned)
	return context.Cause(working)
}

func (m *member) heartbeatInterval() time.Duration { return min(m.session/10, time.Second) }

func (m *member) keepAlive(ctx context.Context, generation int, end context.CancelCauseFunc) {
	var lastFailure atomic.Pointer[error]
	silence := time.AfterFunc(m.session, func() {
		if failure := lastFailure.Load(); failure != nil {
			end(fmt.Errorf("%w: %v", errSilence, *failure))
		} else {
			end(errSilence)
		}
	})
	defer silence.Stop()
	for retry.Sleep(ctx, m.heartbeatInterval()) == nil {
		// The coordinator's clock restarts on receipt, which is no earlier than this.
		sent := time.Now()
		err := m.heartbeat(ctx, generation)
		if err == nil || errors.Is(err, kafka.RebalanceInProgress) {
			silence.Reset(m.session - time.Since(sent))
			lastFailure.Store(nil)
		} else {
			lastFailure.Store(&err)
		}
		if mustRejoin(err) || errors.Is(err, kafka.GroupAuthorizationFailed) {
			end(err)
		}
	}
}

// watchPartitions runs on the leader, whose rejoining makes the whole group rebalance.
func (m *member) watchPartitions(ctx context.Context, end context.CancelCauseFunc) {
	topics := slices.Collect(maps.Keys(m.assignedFrom))
	fewer := map[string]int{}
	for retry.Sleep(ctx, heartbeatsPerWatch*m.heartbeatInterval()) == nil {
		counts, err := countPartitions(ctx, m.client, topics)
		if err != nil {
			continue // the next look will do
		}
		for topic, count := range counts {
			switch {
			case count > m.assignedFrom[topic]:
				end(errNewPartitions)
			case count == m.assignedFrom[topic]:
				fewer[topic] = 0
			case fewer[topic] > 0:
				end(errLostPartitions)
			default:
				fewer[topic]++ // a single low count may come from a lagging broker
			}
		}
	}
}
