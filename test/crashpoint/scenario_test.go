package crashpoint

import (
	"bytes"
	"context"
	"log/slog"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/clients"
	"navstream/internal/commands/sandbox"
	"navstream/internal/config"
	"navstream/internal/service"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav/navsim"
	"navstream/test/internal/audit"
	"navstream/test/internal/kafkaproxy"
	"navstream/test/internal/workload"
)

// patience turns a hang into a failure.
const patience = 3 * time.Minute

// scenario is the input, all in one partition. A and C go to different queue
// partitions, so that one request to NAV spans both.
func scenario() []*kgo.Record {
	return []*kgo.Record{
		workload.Valid(invoicetest.Event{Number: "A-CORRECTION", Operation: "MODIFY", Original: "A"}),
		workload.Valid(invoicetest.Event{Number: "A"}),
		workload.Valid(invoicetest.Event{Number: "C"}),
		workload.Valid(invoicetest.Event{Number: "B"}),
		workload.Valid(invoicetest.Event{Number: "C"}),
		workload.Record([]byte(`{"invoiceNumber":`), audit.Rejected),
		workload.Record(nil, audit.Skipped),
		workload.Record(invoicetest.Event{Number: workload.RefusedPrefix + "D"}.JSON(), audit.Aborted),
		workload.Valid(invoicetest.Event{Number: "B", Operation: "ANNUL"}),
	}
}

// sequel comes after the crash. Its end shows that the successor has worked
// through both queue partitions, and that it remembers what was reported.
func sequel() []*kgo.Record {
	return []*kgo.Record{workload.Valid(invoicetest.Event{Number: "A"}), workload.Valid(invoicetest.Event{Number: "C"})}
}

// trial is one run of the scenario, in a world of its own.
type trial struct {
	t      *testing.T
	ctx    context.Context
	box    *sandbox.Sandbox
	writer *kgo.Client
	reader *audit.Reader
	log    lockedBuffer
	// mapping is the file of the mapping that an amendment goes by.
	mapping string
}

func newTrial(t *testing.T) *trial {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	box, err := sandbox.Start(ctx, sandbox.Options{NAV: navsim.Config{
		NoDuplicateCheck: true, Annulments: navsim.Approve, Faults: []navsim.Fault{workload.Refusals()},
	}})
	must(t, err)
	t.Cleanup(box.Close)
	cfg := box.Config
	cfg.Topics.Partitions, cfg.Topics.Archive, cfg.HTTP.Listen, cfg.Taxpayers = 2, "", "", cfg.Taxpayers[:1]
	cfg.Batch.Linger, cfg.NAV.PollInterval, cfg.NAV.SettleTime = 20*time.Millisecond, 50*time.Millisecond, 2*time.Second
	cfg.NAV.Timeout, cfg.Topics.Inbound = patience, ""

	tr := &trial{t: t, ctx: ctx, box: box}
	tr.writer, err = kgo.NewClient(kgo.SeedBrokers(cfg.Kafka.Brokers...), kgo.DefaultProduceTopic(cfg.Topics.Input[0]), kgo.DisableClientMetrics())
	must(t, err)
	t.Cleanup(tr.writer.Close)
	_, err = kadm.NewClient(tr.writer).CreateTopic(ctx, 1, 1, nil, cfg.Topics.Input[0])
	must(t, err)
	must(t, box.CreateTopics(ctx))
	tr.reader, err = audit.NewReader(cfg.Kafka.Brokers, workload.Topics(cfg))
	must(t, err)
	t.Cleanup(tr.reader.Close)
	return tr
}

// run crashes a connector at the point, or at the scenario's end if it does not
// come to that. It returns the requests that this connector made.
func (tr *trial) run(at point) (reached bool, seen map[string]int) {
	t, records := tr.t, len(scenario())
	must(t, tr.writer.ProduceSync(tr.ctx, scenario()...).FirstErr())

	alive, crash := context.WithCancel(tr.ctx)
	defer crash()
	line := &cutter{at: at, reached: crash, seen: map[string]int{}}
	tr.startVictim(alive, line)
	_ = tr.reader.Follow(alive, tr.ended(records))
	seen, reached = line.setCut(true), alive.Err() != nil
	crash()
	// NAV must have a request within the settle time. Waiting here keeps a busy machine from breaking that.
	line.atNAV.Wait()

	must(t, tr.writer.ProduceSync(tr.ctx, sequel()...).FirstErr())
	records += len(sequel())
	running, stop := context.WithCancel(tr.ctx)
	defer stop()
	stopped := tr.start(running, "successor", *tr.box.Config)
	if err := tr.reader.Follow(tr.ctx, tr.ended(records)); err != nil {
		t.Errorf("the records did not all end: %v", err)
	}
	stop()
	must(t, stopped())
	tr.audit(records)
	return reached, seen
}

func (tr *trial) startVictim(alive context.Context, line *cutter) {
	cfg := *tr.box.Config
	kafka, err := kafkaproxy.Start(cfg.Kafka.Brokers, line.kafka)
	must(tr.t, err)
	tr.t.Cleanup(kafka.Close)
	nav := httptest.NewServer(line.nav(tr.box.Simulator))
	tr.t.Cleanup(nav.Close)
	cfg.Kafka.Brokers, cfg.NAV.Proxy, cfg.Kafka.SessionTimeout = kafka.Addrs(), nav.URL, 2*time.Second
	stopped := tr.start(alive, "victim", cfg)
	tr.t.Cleanup(func() {
		// The audit is over. Cut off, the victim would go on trying to commit for a long time.
		line.setCut(false)
		_ = stopped()
	})
}

func (tr *trial) start(ctx context.Context, name string, cfg config.Config) (wait func() error) {
	connector, err := service.New(&cfg, slog.New(slog.NewTextHandler(&tr.log, nil)).With("connector", name))
	must(tr.t, err)
	ended := make(chan error, 1)
	go func() { ended <- connector.Run(ctx) }()
	return func() error { return <-ended }
}

func (tr *trial) ended(records int) func() bool {
	return func() bool { return len(tr.reader.Inputs) == records && len(tr.reader.Unfinished()) == 0 }
}

func (tr *trial) audit(records int) *audit.Verdict {
	// Its own time limit, so that a hang is still described.
	ctx, cancel := context.WithTimeout(tr.t.Context(), patience)
	defer cancel()
	must(tr.t, tr.reader.CatchUp(ctx))
	must(tr.t, tr.reader.ReadCopies(ctx, tr.box.SimulatorURL))
	navClients, err := clients.NAV(tr.box.Config)
	must(tr.t, err)
	must(tr.t, tr.reader.ReadContents(workload.Originals(ctx, navClients)))
	verdict := audit.Judge(&tr.reader.Evidence)
	if !verdict.Clean() || verdict.Records != records {
		tr.t.Errorf("%s\n%s", verdict, tr.log.String())
	}
	return verdict
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// lockedBuffer keeps the connectors' log, which is shown only on a failure.
type lockedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
