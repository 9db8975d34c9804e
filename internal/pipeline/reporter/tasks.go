package reporter

import (
	"context"
	"slices"
	"sync"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/calls"
	"navstream/internal/pipeline/reporter/port"
)

// tasking runs the background tasks on the restored partitions.
type tasking struct {
	// cancelTasks is nil unless they are running. restartDue says that the partitions have changed since they began.
	cancelTasks context.CancelFunc
	restartDue  bool
}

// restartTasks is called when a partition is restored or lost. A task's memory may be ahead of a lost partition's journal.
func (m *machine) restartTasks() {
	if len(m.tasks) == 0 {
		return
	}
	m.restartDue = true
	if m.cancelTasks != nil {
		m.cancelTasks()
	}
	if len(m.partitions) == m.owned {
		m.startTasks()
	} else {
		// The others are probably restored in a moment, but one that is halted must not stop the tasks.
		m.after(m.sweepInterval, m.startTasks)
	}
}

func (m *machine) startTasks() {
	if !m.restartDue || m.cancelTasks != nil || m.stopping || len(m.partitions) == 0 {
		return
	}
	host := taskHost{m, map[int]*partition{}}
	var numbers []int
	for _, p := range m.partitions {
		host.partitions[p.store.Partition()], numbers = p, append(numbers, p.store.Partition())
	}
	slices.Sort(numbers)
	ctx, cancel := context.WithCancel(context.Background())
	m.restartDue, m.cancelTasks = false, cancel
	m.start(droppable, func(generation context.Context) func() {
		defer context.AfterFunc(generation, cancel)()
		var running sync.WaitGroup
		for _, task := range m.tasks {
			running.Go(func() { task.Run(ctx, host, numbers) })
		}
		running.Wait()
		cancel()
		return func() {
			m.cancelTasks = nil
			m.startTasks()
		}
	})
}

// taskHost is a background.Host. Its methods run on the tasks' goroutines.
type taskHost struct {
	m          *machine
	partitions map[int]*partition
}

// onMachine runs do on the machine, and waits until that calls reply. Nothing runs for a task that has been cancelled.
func onMachine[T any](ctx context.Context, m *machine, do func(reply func(T))) (none T, _ error) {
	replied := make(chan T, 1)
	m.post(ctx, func() {
		if ctx.Err() == nil && !m.stopping {
			do(func(value T) { replied <- value })
		}
	})
	select {
	case value := <-replied:
		return value, nil
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

func (h taskHost) Call(ctx context.Context, turn background.Turn, call func(context.Context, port.Authority) error) error {
	failure, err := onMachine(ctx, h.m, func(reply func(error)) {
		t := h.m.taxpayers[turn.Taxpayer]
		t.calls.Enqueue(turn.Class, turn.First, func() calls.Call {
			if ctx.Err() != nil {
				return nil
			}
			return func(ctx context.Context) (func(), error) {
				err := call(ctx, t.nav)
				return func() { reply(err) }, err
			}
		})
	})
	if err != nil {
		return err
	}
	return failure
}

func (h taskHost) Ask(ctx context.Context, turn background.Turn, q books.Question) (books.Answer, error) {
	return onMachine(ctx, h.m, func(reply func(books.Answer)) {
		h.m.taxpayers[turn.Taxpayer].books.Ask(&books.Request{
			Question: q, Class: turn.Class, FollowUp: turn.First, Moot: func() bool { return ctx.Err() != nil }, Answered: reply,
		})
	})
}

func (h taskHost) Commit(ctx context.Context, partition int, a background.Addition) error {
	_, err := onMachine(ctx, h.m, func(reply func(bool)) {
		p := h.add(partition, a)
		h.m.afterCommit(p, func() {
			// Losing the partition has cancelled the task.
			if !p.lost.Load() {
				reply(true)
			}
		})
	})
	return err
}

func (h taskHost) Store(ctx context.Context, partition int, a background.Addition) error {
	_, err := onMachine(ctx, h.m, func(reply func(bool)) {
		h.m.commitWithin(h.add(partition, a), lazyCommit)
		reply(true)
	})
	return err
}

func (h taskHost) add(partition int, a background.Addition) *partition {
	p := h.partitions[partition]
	p.writes, p.forwards, p.events = append(p.writes, a.Writes...), append(p.forwards, a.Forwards...), append(p.events, a.Events...)
	if a.Audit != nil {
		p.progress.Audit = *a.Audit
	}
	return p
}

func (h taskHost) Now(taxpayer string) (time.Time, bool) { return h.m.taxpayers[taxpayer].nav.Now() }

func (h taskHost) Audit(ctx context.Context) (journal.Audit, journal.Order, error) {
	type standing struct {
		audit journal.Audit
		order journal.Order
	}
	s, err := onMachine(ctx, h.m, func(reply func(standing)) {
		p := h.partitions[journal.AuditPartition]
		reply(standing{p.progress.Audit, p.orders.Audit()})
	})
	return s.audit, s.order, err
}
