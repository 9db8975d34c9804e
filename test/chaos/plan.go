package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"sync/atomic"
	"time"
)

// fault is one way to do harm. It undoes whatever would not heal by itself before it returns.
type fault struct {
	name   string
	strike strike
}

// strike returns whom it hit, or "" if its moment never came.
type strike func(ctx context.Context, w *world, random *rand.Rand) (victim string, err error)

// lane is a series of faults, one at a time. Lanes overlap with each other, but
// no process is frozen twice over, and no two brokers are down together.
type lane struct {
	faults  []fault
	spacing time.Duration
	random  *rand.Rand
	done    atomic.Int64
}

// planFaults shares the faults that are not kills out: a fifth to the
// processes, a sixth to the brokers, and the rest to single requests.
func planFaults(o options) []*lane {
	random := rand.New(rand.NewPCG(o.seed, 1))
	others := o.faults - o.kills
	stops, brokers := (others+4)/5, (others+1)/6
	var lanes []*lane
	for i, faults := range [][]fault{
		append(take(killFaults(), o.kills), take(stopFaults(), stops)...),
		take(brokerFaults(), brokers),
		take(requestFaults(), others-stops-brokers),
	} {
		random.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
		if i == 0 && o.disaster != "" {
			faults = disasters[o.disaster].amid(faults, o.disaster)
		}
		lanes = append(lanes, &lane{
			faults: faults, spacing: o.duration / time.Duration(len(faults)+1), random: rand.New(rand.NewPCG(o.seed, uint64(10+i))),
		})
	}
	return lanes
}

// take goes round the list, which has the most telling faults first.
func take(from []fault, n int) []fault {
	taken := make([]fault, n)
	for i := range taken {
		taken[i] = from[i%len(from)]
	}
	return taken
}

// maxMisses is how often a fault's moment may fail to come before the connectors are taken to hang.
const maxMisses = 4

func (l *lane) run(ctx context.Context, w *world) error {
	began := time.Now()
	for i, f := range l.faults {
		pause(ctx, time.Until(began.Add(time.Duration(i)*l.spacing+between(l.random, l.spacing/2, l.spacing))))
		if err := l.inject(ctx, w, f); err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
		l.done.Add(1)
	}
	return nil
}

func (l *lane) inject(ctx context.Context, w *world, f fault) error {
	for range maxMisses {
		if err := ctx.Err(); err != nil {
			return err
		}
		began := time.Now()
		victim, err := f.strike(ctx, w, l.random)
		if err != nil {
			return err
		}
		if victim != "" {
			w.injected.add(f.name, 1)
			log.Printf("%s: %s (over the last %s; NAV has %d copies)", f.name, victim, time.Since(began).Round(time.Millisecond), w.box.Simulator.Stats().Copies)
			return nil
		}
	}
	return fmt.Errorf("no connector has made that request for %s", maxMisses*trapPatience)
}

// left estimates how long the lane will go on.
func (l *lane) left() time.Duration {
	return time.Duration(len(l.faults)-int(l.done.Load())) * l.spacing
}

func between(random *rand.Rand, least, most time.Duration) time.Duration {
	return least + time.Duration(random.Int64N(int64(most-least)+1))
}
