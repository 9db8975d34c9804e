package service_test

import (
	"context"
	"log/slog"
	"sync/atomic"
	"testing"

	"navstream/internal/service"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
)

// restores is a log that counts the journals that were restored, by whether their state was kept.
type restores struct {
	slog.Handler
	kept, read atomic.Int32
}

func (r *restores) Enabled(context.Context, slog.Level) bool { return true }
func (r *restores) WithAttrs([]slog.Attr) slog.Handler       { return r }

func (r *restores) Handle(_ context.Context, record slog.Record) error {
	for attr := range record.Attrs {
		if attr.Key == "kept" && attr.Value.Bool() {
			r.kept.Add(1)
		} else if attr.Key == "kept" {
			r.read.Add(1)
		}
	}
	return nil
}

func TestARebalanceReadsOnlyTheJournalsThatChangeHands(t *testing.T) {
	t.Parallel()
	r := rig.New(t, careless)
	log := &restores{Handler: slog.DiscardHandler}
	first, err := service.New(r.Config, slog.New(log))
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- first.Run(ctx) }()
	defer func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	}()
	r.Send(invoices(0, "A", 30)...)
	r.Await(30)
	kafkatest.Eventually(t, "the first is ready", func() bool { return first.Ready() == nil })
	read := log.read.Load()

	second := r.Start()
	kafkatest.Eventually(t, "both are ready", func() bool { return second.Ready() == nil && first.Ready() == nil })
	if log.kept.Load() == 0 || log.read.Load() != read {
		t.Errorf("the first instance went on with %d journals, and read %d again", log.kept.Load(), log.read.Load()-read)
	}
	r.Send(invoices(0, "A", 60)...)
	expect(t, r, tally{"DONE": 60, "DUPLICATE": 30})
}
