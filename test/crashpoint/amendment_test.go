package crashpoint

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/clients"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/amend"
	"navstream/internal/commands/operator/view"
	"navstream/internal/testkit/invoicetest"
	"navstream/test/internal/audit"
	"navstream/test/internal/kafkaproxy"
	"navstream/test/internal/workload"
)

// wrongReports are a chain and an invoice in different queue partitions, so that one request of annulments spans both.
func wrongReports() []*kgo.Record {
	return []*kgo.Record{
		workload.Amended(invoicetest.Event{Number: amendedChain}),
		workload.Amended(invoicetest.Event{Number: amendedChain + "-M", Operation: "MODIFY", Original: amendedChain}),
		workload.Amended(invoicetest.Event{Number: amendedAlone}),
	}
}

const amendedChain, amendedAlone = workload.AmendedPrefix + "A", workload.AmendedPrefix + "C"

// runAmendment is run for an amendment. The points are counted from its start, and the command's writes are among them.
func (tr *trial) runAmendment(at point) (reached bool, seen map[string]int) {
	t, records := tr.t, len(wrongReports())
	tr.writeMapping()
	alive, crash := context.WithCancel(tr.ctx)
	defer crash()
	line := &cutter{reached: crash, seen: map[string]int{}}
	must(t, tr.writer.ProduceSync(tr.ctx, wrongReports()...).FirstErr())
	tr.startVictim(alive, line)
	must(t, tr.reader.Follow(tr.ctx, tr.ended(records)))

	line.arm(at)
	writes, err := kafkaproxy.Start(tr.box.Config.Kafka.Brokers, func(e *kafkaproxy.Exchange) bool {
		if slices.Contains([]string{"InitProducerID", "AddPartitionsToTxn", "Produce", "EndTxn"}, e.API) {
			return line.pass("amend's "+e.API, nil, func() { e.Forward() })
		}
		e.Forward()
		return true
	})
	must(t, err)
	t.Cleanup(writes.Close)
	var command sync.WaitGroup
	command.Go(func() { _ = tr.amend(alive, writes.Addrs()) }) // The crash may fail it, and it is run again.
	t.Cleanup(func() {
		// The audit is over. Cut off, the command would go on trying to commit.
		line.setCut(false)
		command.Wait()
	})
	_ = tr.reader.Follow(alive, tr.amended)
	seen, reached = line.setCut(true), alive.Err() != nil
	crash()
	line.atNAV.Wait()

	running, stop := context.WithCancel(tr.ctx)
	defer stop()
	stopped := tr.start(running, "successor", *tr.box.Config)
	// The operator does not know how far the command came, and runs it again.
	must(t, tr.amend(tr.ctx, tr.box.Config.Kafka.Brokers))
	must(t, tr.reader.CatchUp(tr.ctx))
	if err := tr.reader.Follow(tr.ctx, tr.amended); err != nil {
		t.Errorf("the amendment did not end: %v", err)
	}
	stop()
	must(t, stopped())
	if verdict := tr.audit(records); verdict.Amended != records {
		t.Errorf("%d of %d documents were amended", verdict.Amended, records)
	}
	return reached, seen
}

// amended tells whether every document has been reported anew, and each annulment has the end of its document behind it.
func (tr *trial) amended() bool {
	done, unanswered := 0, 0
	for _, event := range tr.reader.Statuses {
		switch {
		case !event.Final || !event.Replayed:
		case event.Operation == "ANNUL":
			unanswered++
		case event.Operation == "CREATE":
			unanswered--
			fallthrough
		default:
			if event.Status == audit.Done {
				done++
			}
		}
	}
	return done >= len(wrongReports()) && unanswered == 0
}

func (tr *trial) amend(ctx context.Context, brokers []string) error {
	cfg := *tr.box.Config
	cfg.Kafka.Brokers, cfg.Kafka.TransactionTimeout, cfg.Input.Mapping = brokers, 5*time.Second, tr.mapping
	kafka, err := clients.Kafka(&cfg)
	if err != nil {
		return err
	}
	defer kafka.Close()
	progress := view.StartProgress(io.Discard)
	defer progress.Stop()
	session, err := operator.NewSession(&cfg, kafka, progress)
	if err == nil {
		_, err = amend.Amend{Selection: operator.Selection{Partitions: []string{"all"}}, Reason: "a wrong price"}.Run(ctx, session)
	}
	return err
}

func (tr *trial) writeMapping() {
	tr.mapping = filepath.Join(tr.t.TempDir(), "mended.jq")
	must(tr.t, os.WriteFile(tr.mapping, []byte(workload.MendedMapping), 0o600))
}
