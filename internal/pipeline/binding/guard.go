package binding

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/kafka/kafkawire"
	"navstream/internal/pipeline/journal"
	"navstream/retry"
)

// Guard keeps one instance from another NAV's journal: before it joins the group, and at every restore,
// since the journal may have been bound meanwhile. It is safe for concurrent use.
type Guard struct {
	Checker
	// Expel is called when a restore finds that the instance should not have joined. It is to leave, and ask Admit again.
	Expel func(error)

	// passed is the last check that the instance passed.
	passed atomic.Pointer[Standing]
}

// Admit returns nil once the instance may join. It tells waiting what keeps it from knowing that.
func (g *Guard) Admit(ctx context.Context, waiting func(error)) error {
	// By then a dead member is gone, and a group with any input has sent some.
	patience := time.Now().Add(g.Config.Kafka.SessionTimeout + 5*time.Second)
	for failures := 1; ; failures++ {
		s, err := g.Check(ctx)
		undecided := errors.Is(err, ErrUndecided)
		switch {
		case err == nil:
			g.passed.Store(&s)
			return nil
		case errors.Is(err, errUnproven) && time.Now().Before(patience):
		case errors.Is(err, ErrOtherNAV):
			return err
		case undecided && len(s.URLs) == 0:
			// An earlier release noted no URL. Intake can work meanwhile, and no restore succeeds until NAV answers.
			return nil
		case !undecided && (!kafkawire.Retriable(err) || errors.Is(err, kafka.UnknownTopicOrPartition)):
			// The group or the restore meets this too, and says what to do.
			return nil
		}
		waiting(err)
		if retry.Sleep(ctx, retry.Backoff{Min: 250 * time.Millisecond, Max: 2 * time.Second}.Delay(failures)) != nil {
			return ctx.Err()
		}
	}
}

// Bind adds the instance's URL to a restored partition's binding, if that is of the same NAV.
func (g *Guard) Bind(ctx context.Context, partition int, snapshot *journal.Snapshot) error {
	url, own := g.Config.NAV.Endpoint(), snapshot.Binding()
	if slices.Contains(own.URLs, url) {
		return nil
	}
	passed := g.lastPassed()
	if !passed.covers(partition, own) {
		var err error
		if passed, err = g.checkAgain(ctx, partition, own); err != nil {
			return err
		}
	}
	if passed.Proof == "" && !passed.Knows(url) {
		// Nothing has been reported, so the URL takes the place of the earlier ones.
		own.URLs = nil
	}
	own.AddURL(url)
	snapshot.Progress.NAV = own
	return nil
}

func (g *Guard) lastPassed() Standing {
	if passed := g.passed.Load(); passed != nil {
		return *passed
	}
	return Standing{}
}

// covers tells whether a check that was passed holds for a partition with that binding.
func (s Standing) covers(partition int, own journal.Binding) bool {
	switch {
	case s.Proof != "":
		return len(own.URLs) == 0 || slices.ContainsFunc(own.URLs, s.Knows)
	case len(own.Marks) > 0:
		return false
	case len(own.URLs) > 0:
		return slices.ContainsFunc(own.URLs, s.Knows)
	default:
		return partition == 0 || len(s.URLs) > 0
	}
}

var errUnbound = errors.New("waiting for partition 0 of the journal, whose first owner decides which NAV it belongs to")

// checkAgain waits for partition 0 at a first start, so that two instances with different URLs cannot each bind a part.
func (g *Guard) checkAgain(ctx context.Context, partition int, own journal.Binding) (Standing, error) {
	s := Standing{Binding: own}
	if len(own.Marks) == 0 {
		err := kafkawire.Retry(ctx, 10*time.Second, func(err error) bool { return errors.Is(err, errUnbound) }, func() (err error) {
			if s, err = g.Read(ctx); err == nil && partition != 0 && len(s.URLs)+len(s.Marks) == 0 {
				return errUnbound
			}
			return err
		})
		if err != nil {
			return s, err
		}
	}
	s, err := g.Judge(ctx, s)
	switch {
	case err == nil:
		g.passed.Store(&s)
	case errors.Is(err, ErrOtherNAV):
		g.Expel(err)
	}
	return s, err
}
