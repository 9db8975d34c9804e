package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"navstream/nav"
	"navstream/test/internal/audit"
	"navstream/test/internal/workload"
)

// delivery is how the records of a story reach the input.
type delivery string

const (
	// keyed records share a partition, so each has one right status.
	keyed delivery = "keyed"
	// unkeyed records are written in order, each to any partition.
	unkeyed delivery = "unkeyed"
	// overtaking records are written in any order, each to a partition of its
	// own, as if those had different backlogs. Only their timestamps are in order.
	overtaking delivery = "overtaking each other"
	// tied records are the same, but share one timestamp, so nothing shows their order.
	tied delivery = "with one timestamp"
)

var deliveries = []delivery{keyed, unkeyed, overtaking, tied}

// telling is a story under way.
type telling struct {
	how    delivery
	scenes []workload.Scene
	random *rand.Rand
}

// startStory goes through every story in every delivery, and has some of them delivered twice.
func (f *feeder) startStory(ctx context.Context, supplier int) {
	story := workload.Stories[f.stories%len(workload.Stories)]
	t := &telling{how: deliveries[f.stories/len(workload.Stories)%len(deliveries)], random: rand.New(rand.NewPCG(f.options.seed, f.random.Uint64()))}
	number := fmt.Sprint("S-", f.stories)
	f.stories++

	// A correction rightly waits a day for an original that was rejected, or that a redelivered annulment hit.
	// The run cannot, so such stories get that chance only in the epilogue, which has a short wait.
	late := story.Certain && (story.CanOrphan() && t.how != keyed && t.how != unkeyed || t.random.IntN(5) == 0)
	if !story.Certain && (story.CanOrphan() || t.how != keyed) {
		t.how = []delivery{keyed, unkeyed}[t.random.IntN(2)]
	}
	first, again := audit.AnyEnd, audit.AnyEnd
	if t.how == keyed && story.Certain && !late {
		first, again = audit.Done, audit.Duplicate
	}
	t.scenes = story.Scenes(supplier, number, 0, first)
	mayRepeat := story.Certain && (t.how == keyed || t.how == unkeyed && !story.CanOrphan())
	if mayRepeat && t.random.IntN(3) == 0 {
		t.scenes = append(t.scenes, story.Scenes(supplier, number, 1, again)...)
		f.sent.add("stories delivered twice", 1)
	}
	f.sent.add("stories with annulments, "+string(t.how), 1)
	t.place(number, f.partitions)
	if late {
		f.sent.add("stories that go on with a small ledger", 1)
		f.epilogue = append(f.epilogue, &telling{t.how, t.scenes[1:], rand.New(rand.NewPCG(f.options.seed, f.random.Uint64()))})
		t.scenes = t.scenes[:1]
	}
	f.telling.Go(func() { f.tell(ctx, t) })
}

func (t *telling) place(key string, count int) {
	partitions := t.random.Perm(count)
	for i, scene := range t.scenes {
		switch t.how {
		case keyed:
			scene.Key, scene.Partition = []byte(key), int32(partitions[0])
		case unkeyed:
			scene.Partition = int32(t.random.IntN(count))
		case overtaking, tied:
			scene.Partition = int32(partitions[i])
		}
	}
}

// stamp gives the records timestamps of the last moments, and shuffles them.
func (t *telling) stamp() {
	now, gap := time.Now(), map[delivery]time.Duration{overtaking: 10 * time.Millisecond}[t.how]
	for i, scene := range t.scenes {
		scene.Timestamp = now.Add(time.Duration(i-len(t.scenes)) * gap)
	}
	t.random.Shuffle(len(t.scenes), func(i, j int) { t.scenes[i], t.scenes[j] = t.scenes[j], t.scenes[i] })
}

// tell writes each record when the one before is in the log. Half of the stories come in a burst, and the others
// slowly enough for NAV to act in between. One that is waiting for NAV when the storm ends goes on after it.
func (f *feeder) tell(ctx context.Context, t *telling) {
	// Timestamps count milliseconds, and only a tied story's records may share one.
	const shortestGap = 2 * time.Millisecond
	longestGap := []time.Duration{shortestGap, f.longestGap}[t.random.IntN(2)]
	if t.how == overtaking || t.how == tied {
		t.stamp()
	}
	for ; len(t.scenes) > 0; t.scenes = t.scenes[1:] {
		scene := t.scenes[0]
		if scene.Awaited != "" && !f.awaitAtNAV(ctx, scene) {
			f.interrupted.add(t)
			return
		}
		var err error
		if scene.OnPortal {
			err = f.world.box.Simulator.AnnulOnPortal(scene.Taxpayer, scene.Awaited)
		}
		if err = errors.Join(err, f.client.ProduceSync(ctx, scene.Record).FirstErr()); err != nil {
			f.noteFailure(err)
			return
		}
		pause(ctx, between(t.random, shortestGap, longestGap))
	}
}

// awaitAtNAV returns false if the feeder's patience ends first.
func (f *feeder) awaitAtNAV(ctx context.Context, scene workload.Scene) bool {
	for {
		// A backlog keeps thousands of stories waiting. If all asked at once, they would take the CPU that could clear it.
		f.asking <- struct{}{}
		last := f.impatient.Load()
		held, _ := f.nav[scene.Taxpayer].QueryInvoiceCheck(ctx, nav.InvoiceQuery{Number: scene.Awaited})
		<-f.asking
		if held {
			return true
		}
		if last || ctx.Err() != nil {
			return false
		}
		pause(ctx, time.Second)
	}
}

// tellings is a list that is safe for concurrent use.
type tellings struct {
	mu   sync.Mutex
	list []*telling
}

func (ts *tellings) add(t *telling) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	ts.list = append(ts.list, t)
}

// tellAll tells the rest of the stories in bursts. All their earlier records must have ended.
func (f *feeder) tellAll(ctx context.Context, stories []*telling) error {
	f.interrupted.list, f.longestGap = nil, 200*time.Millisecond
	for _, t := range stories {
		f.telling.Go(func() { f.tell(ctx, t) })
	}
	f.telling.Wait()
	for _, t := range f.interrupted.list {
		f.noteFailure(fmt.Errorf("NAV does not hold %s, though its record has ended", t.scenes[0].Awaited))
	}
	return f.flush(ctx)
}
