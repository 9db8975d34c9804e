package sandbox

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path"
	"text/tabwriter"
	"time"

	"golang.org/x/sync/errgroup"

	"navstream/consumer"
	"navstream/examples"
	"navstream/internal/commands/feed"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/pipeline/results"
	"navstream/internal/service"
	"navstream/internal/text/redate"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
	"navstream/nav/navsim"
	"navstream/producer"
	"navstream/schemas"
)

// sample is a record of the demo, and how it must end.
type sample struct {
	name  string
	value []byte
	want  string
}

// Stage is the demo after its last record has ended, with the connector still at work.
type Stage struct {
	Config *config.Config
	Kafka  *cluster.Cluster
	// Month is that of the first invoice's issue date, such as 2026-03.
	Month string
	// Dir is a temporary folder with the configuration, for the commands.
	Dir string
}

// Demo sends the example events through a connector to a simulated NAV that
// loses an answer on the way, and shows how each one ends. If stay is not nil,
// everything keeps running until that returns.
func Demo(ctx context.Context, out io.Writer, log *slog.Logger, stay func(context.Context, Stage) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	samples, err := demoSamples()
	if err != nil {
		return err
	}
	box, err := Start(ctx, Options{NAV: navsim.Config{
		Latency: 20 * time.Millisecond, NoDuplicateCheck: true, Faults: []navsim.Fault{{Kind: navsim.StoredReset}},
	}})
	if err != nil {
		return err
	}
	defer box.Close()
	// One input partition makes a record's offset its place among the samples.
	box.Config.HTTP.Listen, box.Config.Topics.Partitions = "", 1
	if err := box.CreateTopics(ctx); err != nil {
		return err
	}
	if err := box.Simulator.AddInvoices(navsim.Invoices{Supplier: "87654323", Customer: box.Config.Taxpayers[0].ID(), Prefix: "SUPPLIER-", Count: 1}); err != nil {
		return err
	}
	connector, err := service.New(box.Config, log)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Sending %d records through an embedded Kafka broker to a simulated NAV.\n", len(samples))
	fmt.Fprint(out, "It takes the first batch, then drops the connection without an answer.\n\n")

	group, running := errgroup.WithContext(ctx)
	group.Go(func() error { return connector.Run(running) })
	group.Go(func() error {
		defer cancel()
		outcomes, err := box.feed(running, connector.Cluster(), samples)
		if err != nil {
			return err
		}
		if err := report(out, samples, outcomes, box.Simulator.Copies()); err != nil {
			return err
		}
		if err := box.showIncoming(running, out, connector.Cluster()); err != nil || stay == nil {
			return err
		}
		var first struct{ IssueDate string }
		if err := json.Unmarshal(samples[0].value, &first); err != nil {
			return err
		}
		dir, err := os.MkdirTemp("", "navstream-demo-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		if err := box.WriteConfig(dir); err != nil {
			return err
		}
		return stay(running, Stage{box.Config, connector.Cluster(), first.IssueDate[:len("2026-03")], dir})
	})
	return group.Wait()
}

// examplesDay is the latest issue date among the examples. The demo moves it to today, or they would be late.
const examplesDay invoice.Date = 2026_12_16

func demoSamples() ([]sample, error) {
	names, err := fs.Glob(examples.Events, "events/*.json")
	if err != nil {
		return nil, err
	}
	var samples []sample
	today := invoice.DateOf(time.Now().In(spelling.Budapest()))
	for _, name := range names {
		value, err := examples.Events.ReadFile(name)
		if err != nil {
			return nil, err
		}
		samples = append(samples, sample{path.Base(name), redate.Shift(value, examplesDay, today), results.Done})
	}
	first := samples[0]
	return append(samples,
		sample{first.name + " again", first.value, results.Duplicate},
		sample{"a broken record", []byte(`{"invoiceNumber": "2026-`), results.Rejected},
	), nil
}

// feed sends the samples and returns the validation result of each.
func (s *Sandbox) feed(ctx context.Context, kafka *cluster.Cluster, samples []sample) ([]*schemas.Validation, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	sender, err := feed.NewSender(ctx, kafka, s.Config, s.Config.Topics.Input[0])
	if err != nil {
		return nil, err
	}
	for _, sample := range samples {
		if err := sender.Add(ctx, producer.Record{Value: sample.value}); err != nil {
			return nil, err
		}
	}
	if err := sender.Flush(ctx); err != nil {
		return nil, err
	}
	outcomes, missing := make([]*schemas.Validation, len(samples)), len(samples)
	tail := feed.Tail{Cluster: kafka, Decoder: schemas.NewDecoder(nil), Topics: []string{s.Config.Topics.Validation}}
	return outcomes, tail.Run(ctx, func(_ consumer.Record, event schemas.Result) error {
		if outcome, ok := event.(*schemas.Validation); ok {
			outcomes[outcome.Source.Offset] = outcome
			missing--
		}
		if missing == 0 {
			return feed.ErrEnough
		}
		return nil
	})
}

// showIncoming waits for the supplier's invoice that the simulator holds.
func (s *Sandbox) showIncoming(ctx context.Context, out io.Writer, kafka *cluster.Cluster) error {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	tail := feed.Tail{Cluster: kafka, Decoder: schemas.NewDecoder(nil), Topics: []string{s.Config.Topics.Inbound}}
	return tail.Run(ctx, func(_ consumer.Record, event schemas.Result) error {
		fmt.Fprintf(out, "\nA supplier's invoice has come the other way, on %s:\n%s\n", s.Config.Topics.Inbound, feed.Line(event))
		return feed.ErrEnough
	})
}

func report(out io.Writer, samples []sample, outcomes []*schemas.Validation, copies []navsim.Copy) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "RECORD\tINVOICE\tSTATUS\tNAV TRANSACTION\tFIRST MESSAGE")
	done, surprises := 0, 0
	for i, outcome := range outcomes {
		message := ""
		if len(outcome.Messages) > 0 {
			message = feed.MessageLine(outcome.Messages[0])
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n",
			samples[i].name, feed.OrDash(outcome.InvoiceNumber), outcome.Status, feed.OrDash(outcome.TransactionID), message)
		if outcome.Status == results.Done {
			done++
		}
		if outcome.Status != samples[i].want {
			surprises++
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	fmt.Fprintf(out, "\n%d invoices are DONE, and the simulator received %d copies.\n", done, len(copies))
	if surprises > 0 || done != len(copies) {
		return fmt.Errorf("the demo went wrong: %d records ended otherwise than they should, and NAV got %d copies of %d invoices", surprises, len(copies), done)
	}
	return nil
}
