// Package operator is what the operator commands share: reading the
// connector's topics beside live instances, and asking NAV. Each command has
// a sub-package. None joins the consumer group or moves its offsets.
package operator

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"navstream/consumer"
	"navstream/internal/clients"
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/owner"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/binding"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/nav"
	"navstream/producer"
	"navstream/schemas"
)

// Session is one command's access to an installation.
type Session struct {
	Config   *config.Config
	Cluster  *cluster.Cluster
	Progress *view.Progress
	// Registry is nil if none is configured.
	Registry *schemas.Registry
	Decoder  *schemas.Decoder
	// Stage returns intake's, to see what would become of a record. It compiles the mappings at the first call, and registers no schema.
	Stage func() (*intake.Stage, error)
	// Shell completes the commands that are suggested.
	Shell view.Shell

	authorities map[string]*Authority
}

// NewSession prepares a session, and connects to nothing yet. Its errors are the configuration's.
func NewSession(cfg *config.Config, kafka *cluster.Cluster, progress *view.Progress) (*Session, error) {
	registry, err := clients.Registry(cfg)
	if err != nil {
		return nil, err
	}
	authorities, err := newAuthorities(cfg, progress)
	if err != nil {
		return nil, err
	}
	return &Session{
		Config: cfg, Cluster: kafka, Progress: progress, Registry: registry,
		Decoder: schemas.NewDecoder(registry), authorities: authorities,
		Stage: sync.OnceValues(func() (*intake.Stage, error) {
			// Encoding a rejection in Avro could register a schema.
			inJSON := *cfg
			inJSON.Output.Format = "json"
			return intake.NewStage(&inJSON, registry)
		}),
	}, nil
}

// Binding returns the check of whether the journal is this NAV's.
func (s *Session) Binding() binding.Checker {
	c := binding.Checker{Config: s.Config, Cluster: s.Cluster, NAV: map[string]*nav.Client{}}
	for id, authority := range s.authorities {
		c.NAV[id] = authority.Client
	}
	return c
}

// Writable fails if the topics could not keep the connector's guarantees, or are another NAV's.
func (s *Session) Writable(ctx context.Context) (topics.Layout, error) {
	layout, err := topics.Verify(ctx, s.Cluster, s.Config)
	if err != nil {
		return layout, err
	}
	return layout, s.Binding().ForWriting(ctx)
}

// NoConnector tells whether the group is known to have no member. It serves only notes, so a failure gives false.
func (s *Session) NoConnector(ctx context.Context) bool {
	empty, err := consumer.Empty(ctx, s.Cluster.Client, s.Config.Kafka.Group)
	return err == nil && empty
}

// Writer commits a command's transactions.
type Writer struct {
	session  *Session
	name     string
	producer *producer.Producer
}

// Writer returns one whose transactional id begins with the name. The id is unique, so it fences no connector and no other operator.
func (s *Session) Writer(name string) *Writer {
	return &Writer{session: s, name: name + "." + rand.Text()}
}

// Commit writes the records in one transaction.
func (w *Writer) Commit(ctx context.Context, records []producer.Record) (err error) {
	// An interrupted transaction would block the topics' readers until its time-out.
	ctx, cancel := owner.Linger(ctx, 10*time.Second)
	defer cancel()
	if w.producer == nil {
		if w.producer, err = owner.NewProducer(ctx, w.session.Cluster, w.session.Config, w.name); err != nil {
			return err
		}
	}
	return w.producer.Commit(ctx, producer.Transaction{Records: records})
}

// TaxpayerID returns the 8 digits of a --taxpayer flag, or "" for an empty one.
func TaxpayerID(flag string) (string, error) {
	id := config.Taxpayer{TaxNumber: flag}.ID()
	if id == "" && flag != "" {
		return "", usage.Errorf("--taxpayer: %q is not a tax number, such as 12345676 or 12345676-2-41", flag)
	}
	return id, nil
}

// Taxpayers returns the ids of the configured taxpayers, or the one that a --taxpayer flag names.
func (s *Session) Taxpayers(flag string) ([]string, error) {
	var ids []string
	for _, taxpayer := range s.Config.Taxpayers {
		ids = append(ids, taxpayer.ID())
	}
	id, err := TaxpayerID(flag)
	switch {
	case err != nil || id == "":
		return ids, err
	case !slices.Contains(ids, id):
		return nil, usage.Errorf("--taxpayer: %s is not configured; these are: %s", id, strings.Join(ids, ", "))
	}
	return []string{id}, nil
}

// Place names a record in Kafka.
type Place struct {
	Topic     string `json:"topic"`
	Partition int    `json:"partition"`
	Offset    int64  `json:"offset"`
}

// String returns the form that the connector's log uses, or "" for the zero Place.
func (p Place) String() string {
	if p.Topic == "" || p.Offset == journal.NoOffset {
		return ""
	}
	return fmt.Sprintf("%s/%d@%d", p.Topic, p.Partition, p.Offset)
}
