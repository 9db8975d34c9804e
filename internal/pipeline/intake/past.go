package intake

import (
	"context"
	"time"

	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
)

// past is how far the input was read, by the journal and the queue, which outlast the group's offsets.
type past struct {
	// taken has, for each input partition, its last records in the queue's partitions.
	taken map[journal.InputPartition][]journal.Taken
	// untraced says that an earlier release read the input, and that retention has removed every trace of how far.
	untraced bool
	// empty says that a partition of the journal is, otherQueue that one describes another queue,
	// and rebuilding that one is being rebuilt from the queue's beginning.
	empty, otherQueue, rebuilding bool
}

// began returns when a connector first ran with the topic, or zero if none has.
func (p *past) began(topic string) (first time.Time) {
	for partition, all := range p.taken {
		for _, taken := range all {
			if partition.Topic == topic && (first.IsZero() || taken.FirstQueued.Before(first)) {
				first = taken.FirstQueued
			}
		}
	}
	return first
}

// partitionsRead returns the partitions of the topic from which anything was queued.
func (p *past) partitionsRead(topic string) (numbers []int) {
	for partition := range p.taken {
		if partition.Topic == topic && partition.Partition != journal.WholeTopic {
			numbers = append(numbers, partition.Partition)
		}
	}
	return numbers
}

// readBefore tells whether anything of the topic was queued, or a connector ran with it before this process began.
func (p *past) readBefore(topic string, processBegan time.Time) bool {
	began := p.began(topic)
	return p.untraced || len(p.partitionsRead(topic)) > 0 || !began.IsZero() && began.Before(processBegan.Truncate(time.Millisecond))
}

// readPast reads the whole journal, so the workers that start together share one reading.
func (s *Stage) readPast(ctx context.Context, through *owner.Partition) (*past, error) {
	shared, err, _ := s.pastReading.Do("", func() (any, error) {
		p := &past{taken: map[journal.InputPartition][]journal.Taken{}}
		for partition := range s.cfg.Topics.Partitions {
			if err := p.read(ctx, through, partition); err != nil {
				return nil, err
			}
		}
		for _, topic := range s.cfg.Topics.Input {
			p.untraced = p.untraced && len(p.partitionsRead(topic)) == 0
		}
		return p, nil
	})
	p, _ := shared.(*past)
	return p, err
}

func (p *past) read(ctx context.Context, through *owner.Partition, partition int) error {
	queue := through.Config.Topics.Queue
	snapshot, err := journal.ReadProgress(ctx, through.Cluster.Client, through.Config.Topics.Journal, partition)
	if err != nil {
		return err
	}
	first, end, err := through.Fetcher.Bounds(ctx, queue, partition)
	if err != nil {
		return err
	}
	progress := &snapshot.Progress
	p.untraced = p.untraced || progress.InputsFrom > 0 && first > 0
	site := recovery.Site{Config: through.Config, Cluster: through.Cluster}
	same, err := site.IsQueueOf(ctx, partition, progress)
	if err != nil {
		return err
	}
	p.empty, p.otherQueue = p.empty || snapshot.Empty(), p.otherQueue || !same
	p.rebuilding = p.rebuilding || progress.Recovery != nil && progress.Recovery.Whole
	p.add(progress.Inputs)
	// The journal knows nothing of the records that an earlier release read, nor of those still unread.
	for _, span := range [][2]int64{{first, progress.InputsFrom}, {max(first, progress.Head), end}} {
		if span[0] >= span[1] {
			continue
		}
		inputs := journal.Inputs{}
		err := through.Fetcher.Scan(ctx, queue, partition, span[0], span[1], journal.EachInvoice(func(q journal.Queued) error {
			inputs.Note(q.Invoice)
			return nil
		}))
		if err != nil {
			return err
		}
		p.add(inputs)
	}
	return nil
}

func (p *past) add(inputs journal.Inputs) {
	for partition, taken := range inputs {
		p.taken[partition] = append(p.taken[partition], taken)
	}
}
