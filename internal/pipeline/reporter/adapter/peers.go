package adapter

import (
	"context"
	"time"

	"navstream/consumer"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/halt"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/reporter/port"
	"navstream/retry"
	"navstream/schemas"
)

type peers struct {
	cfg     *config.Config
	cluster *cluster.Cluster
	fetcher consumer.Fetcher
	site    recovery.Site
	decoder *schemas.Decoder
	answers *answerLog
}

// NewPeers returns the view of the whole group's work. Only Recall needs a right that the connector lacks otherwise.
func NewPeers(cfg *config.Config, c *cluster.Cluster, decoder *schemas.Decoder) port.Peers {
	return &peers{
		cfg: cfg, cluster: c, fetcher: consumer.Fetcher{Client: c.Client, MaxWait: 250 * time.Millisecond},
		site: recovery.Site{Config: cfg, Cluster: c}, decoder: decoder, answers: newAnswerLog(cfg.Topics.Partitions),
	}
}

func (p *peers) Recall(ctx context.Context, recall *recovery.Recall, since time.Time) error {
	return p.site.Read(ctx, recall, since, p.decoder)
}

// longestCatchUp bounds the wait for one topic.
const longestCatchUp = time.Hour

// CatchUp goes by the group's offsets: those of intake, and then those of the reporters.
func (p *peers) CatchUp(ctx context.Context, scope port.Scope) (h port.Horizon, err error) {
	for _, topic := range p.cfg.Topics.Input {
		// A dead instance's partitions stand still until the group has given it up. One that stands still longer is halted.
		err := p.awaitGroup(ctx, topic, 2*p.cfg.Kafka.SessionTimeout, func(position consumer.Position) int64 { return position.Offset })
		if err != nil {
			return h, err
		}
	}
	if scope.ForwardsOf != "" {
		// Forwarding takes a lookup, so it stands still for as long as NAV does.
		err := p.awaitGroup(ctx, p.cfg.Topics.Queue, longestCatchUp, func(position consumer.Position) int64 { return bookmark.Reached(position, scope.ForwardsOf) })
		if err != nil {
			return h, err
		}
	}
	if h.Ends, err = p.site.Ends(ctx, p.cfg.Topics.Queue); err != nil || !scope.Unfinished {
		return h, err
	}
	for partition := range p.cfg.Topics.Partitions {
		if err := p.noteUnfinished(ctx, partition, &h); err != nil {
			return h, err
		}
	}
	return h, nil
}

// noteUnfinished adds a partition's unfinished records: those in its journal, and then those that were still unread.
func (p *peers) noteUnfinished(ctx context.Context, partition int, h *port.Horizon) error {
	progress, entries, err := p.unfinished(ctx, partition)
	for _, e := range entries {
		h.NoteUnfinished(e.Invoice, e.State)
	}
	if err == nil {
		err = p.noteUnread(ctx, partition, progress, h)
	}
	// A halted partition makes no progress, and must not keep an annulment of another partition waiting.
	if halt.ReasonOf(err) != "" {
		return nil
	}
	return err
}

func (p *peers) noteUnread(ctx context.Context, partition int, progress *journal.Progress, h *port.Horizon) error {
	first, _, err := p.fetcher.Bounds(ctx, p.cfg.Topics.Queue, partition)
	if err != nil {
		return err
	}
	return p.fetcher.Scan(ctx, p.cfg.Topics.Queue, partition, max(first, progress.Oldest()), h.Ends[partition], journal.EachInvoice(func(q journal.Queued) error {
		if q.Offset >= progress.Next(q.Invoice.Supplier) {
			h.NoteUnfinished(q.Invoice, journal.Waiting)
		}
		return nil
	}))
}

// awaitGroup returns when the group has reached the topic's present ends, or has made no progress for stallTimeout.
func (p *peers) awaitGroup(ctx context.Context, topic string, stallTimeout time.Duration, reached func(consumer.Position) int64) error {
	ends, err := p.site.Ends(ctx, topic)
	if err != nil {
		return err
	}
	began := time.Now()
	lastProgress, lastLag := began, int64(-1)
	for {
		committed, err := consumer.Committed(ctx, p.cluster.Client, p.cfg.Kafka.Group, topic)
		if err != nil {
			return err
		}
		var lag int64
		for partition, end := range ends {
			lag += max(end-reached(committed[partition]), 0)
		}
		if lag != lastLag {
			lastProgress, lastLag = time.Now(), lag
		}
		if lag == 0 || time.Since(lastProgress) > stallTimeout || time.Since(began) > longestCatchUp {
			return nil
		}
		if err := retry.Sleep(ctx, 250*time.Millisecond); err != nil {
			return err
		}
	}
}

func (p *peers) Batches(ctx context.Context, partition int, unread int64) (port.Batches, error) {
	batches := port.NewBatches()
	for other := range p.cfg.Topics.Partitions {
		_, entries, err := p.unfinished(ctx, other)
		// A halted partition's never end.
		if err != nil && halt.ReasonOf(err) == "" {
			return batches, err
		}
		for _, e := range entries {
			batches.AddEntry(e)
		}
	}
	first, end, err := p.fetcher.Bounds(ctx, p.cfg.Topics.Queue, partition)
	if err != nil {
		return batches, err
	}
	batches.End = end
	return batches, p.fetcher.Scan(ctx, p.cfg.Topics.Queue, partition, max(first, unread), end, func(r consumer.Record) error {
		// The partition's own reader halts at a record that cannot be read.
		if q, err := journal.SkimQueued(r); err == nil {
			batches.AddQueued(q)
		}
		return nil
	})
}

func (p *peers) unfinished(ctx context.Context, partition int) (*journal.Progress, []*journal.Entry, error) {
	snapshot, err := journal.ReadRecent(ctx, p.fetcher, p.cfg.Topics.Journal, partition)
	if err != nil {
		return nil, nil, err
	}
	entries, err := snapshot.Entries()
	return &snapshot.Progress, entries, err
}

func (p *peers) Answers(ctx context.Context, since time.Time) map[string]string {
	return p.answers.read(ctx, p.fetcher, p.cfg.Topics.Journal, since)
}
