// Package status says how far the connector has come, and what delays it.
package status

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/kafka/halt"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/journal"
)

// Report is the state of an installation, as Kafka has it.
type Report struct {
	Time      time.Time   `json:"time"`
	Group     string      `json:"group"`
	Instances []string    `json:"instances"`
	Input     []Input     `json:"input"`
	Queue     []Queue     `json:"queue"`
	Taxpayers []*Taxpayer `json:"taxpayers"`
	// Problems are what stops whole partitions.
	Problems []string `json:"problems"`
	// Mends has, for each problem, what to do about it.
	Mends []string `json:"mends"`
	// NAV is what the running connectors see of it.
	NAV []Sight `json:"nav"`
	// Recovery has the queue partitions whose journal is being rebuilt.
	Recovery []Recovery `json:"recovery,omitempty"`
	// Amendments are those that have not ended, and those of the last week. Approvals are the requests of annulments that await a person.
	Amendments []*Amendment `json:"amendments"`
	Approvals  []*Approval  `json:"approvals"`
	Audit      Audit        `json:"audit"`
	// Orders are the operators' orders of the last day, and any that still wait for a connector.
	Orders []operator.Order `json:"orders"`
	// Letters is nil unless CountLetters was called.
	Letters *Letters `json:"deadLetters,omitempty"`
}

// Input is a partition of an input topic.
type Input struct {
	Topic     string `json:"topic"`
	Partition int    `json:"partition"`
	Owner     string `json:"owner"`
	// Next is the offset to read next. Lag counts offsets, transaction markers among them.
	Next int64 `json:"next"`
	End  int64 `json:"end"`
	Lag  int64 `json:"lag"`
	// Oldest is the time of the first record that waits.
	Oldest time.Time `json:"oldest,omitzero"`
}

// Queue is a partition of the queue, with its journal.
type Queue struct {
	Partition int    `json:"partition"`
	Owner     string `json:"owner"`
	// Lag counts the offsets from the first unread record on.
	Lag    int64 `json:"lag"`
	Ledger int   `json:"ledger"`
	Backlog
}

// Backlog counts unfinished invoices by state.
type Backlog struct {
	Unread int `json:"unread"`
	// MoreUnread says that Unread is a lower bound.
	MoreUnread bool                 `json:"moreUnread"`
	Ready      int                  `json:"ready"`
	Waiting    int                  `json:"waiting"`
	Sending    int                  `json:"sending"`
	Unknown    int                  `json:"unknown"`
	Submitted  int                  `json:"submitted"`
	Oldest     *operator.Unfinished `json:"oldest"`
}

func (b *Backlog) add(u operator.Unfinished) {
	switch u.State {
	case operator.StateUnread:
		b.Unread++
	case operator.StateReady:
		b.Ready++
	case journal.Waiting.String():
		b.Waiting++
	case journal.Sending.String():
		b.Sending++
	case journal.Unknown.String():
		b.Unknown++
	default:
		b.Submitted++
	}
	if b.Oldest == nil || u.Since.Before(b.Oldest.Since) {
		b.Oldest = &u
	}
}

// survey is a report being made.
type survey struct {
	*Report
	Options
	session   *operator.Session
	owners    map[string]map[int]string
	taxpayers map[string]*Taxpayer
	// rebalancing says that the group has members, though none owns a partition.
	rebalancing bool
}

// Options say how an installation is surveyed.
type Options struct {
	// Probe asks NAV about each taxpayer that has unfinished invoices, unless a connector sees NAV failing. Patience, unless 0, bounds that.
	Probe    bool
	Patience time.Duration
	// Journal, unless nil, reads a partition in place of the whole journal. It must be safe for concurrent use.
	Journal func(ctx context.Context, partition int) (*journal.Snapshot, error)
}

// Read surveys the installation.
func Read(ctx context.Context, s *operator.Session, options Options) (*Report, error) {
	cfg := s.Config
	v := &survey{
		Report: &Report{
			Time: time.Now().UTC(), Group: cfg.Kafka.Group, Instances: []string{}, Problems: []string{}, Mends: []string{}, NAV: []Sight{},
			Amendments: []*Amendment{}, Approvals: []*Approval{}, Orders: []operator.Order{},
		},
		session: s, Options: options, taxpayers: map[string]*Taxpayer{},
	}
	_, err := topics.Verify(ctx, s.Cluster, cfg)
	if halt.ReasonOf(err) != "" {
		for problem := range strings.SplitSeq(err.Error(), "\n") {
			v.problem(checkIt, "%s", problem)
		}
	} else if err != nil {
		return nil, err
	}
	if v.owners, err = consumer.Owners(ctx, s.Cluster.Client, cfg.Kafka.Group); err != nil {
		return nil, err
	}
	for _, owners := range v.owners {
		v.Instances = slices.AppendSeq(v.Instances, maps.Values(owners))
	}
	slices.Sort(v.Instances)
	v.Instances = slices.Compact(v.Instances)
	if len(v.Instances) == 0 {
		empty, err := consumer.Empty(ctx, s.Cluster.Client, cfg.Kafka.Group)
		if err != nil {
			return nil, err
		}
		if v.rebalancing = !empty; v.rebalancing {
			v.problem("Wait for kafka.session_timeout at most, and see `connector status`.", "no connector owns a partition: the group is rebalancing")
		} else {
			v.problem(startOne, "no connector owns a partition: none is running")
		}
	}
	if err := v.compareSettings(ctx); err != nil {
		return nil, err
	}
	for _, taxpayer := range cfg.Taxpayers {
		v.taxpayer(taxpayer.ID())
	}
	for _, topic := range cfg.Topics.Input {
		if err := v.readInput(ctx, topic); err != nil {
			return nil, err
		}
	}
	if err := v.readQueue(ctx); err != nil {
		return nil, err
	}
	slices.SortStableFunc(v.Orders, func(a, b operator.Order) int { return a.Time.Compare(b.Time) })
	v.sumUpAmendments()
	v.explain(ctx)
	return v.Report, ctx.Err()
}

// compareSettings finds instances that would make different invoices of one record.
func (v *survey) compareSettings(ctx context.Context) error {
	byDigest, err := consumer.Labels(ctx, v.session.Cluster.Client, v.Group)
	if len(byDigest) < 2 {
		return err
	}
	var camps []string
	for _, digest := range slices.Sorted(maps.Keys(byDigest)) {
		slices.Sort(byDigest[digest])
		camps = append(camps, digest+" on "+strings.Join(byDigest[digest], ", "))
	}
	v.problem(checkIt, "the instances differ in their mappings, tables, input settings, rules or amounts (%s): give all the same files, and restart them", strings.Join(camps, "; "))
	return nil
}

// What to do about a problem.
const (
	checkIt  = "`connector check` tests the topics, the rights and the settings, and says how to mend what fails."
	startOne = "Start one with `connector run`."
)

func (v *survey) problem(mend, format string, args ...any) {
	v.Problems, v.Mends = append(v.Problems, fmt.Sprintf(format, args...)), append(v.Mends, v.session.Shell.Complete(mend))
}

func (v *survey) taxpayer(id string) *Taxpayer {
	if v.taxpayers[id] == nil {
		v.taxpayers[id] = &Taxpayer{ID: id, Holds: []Hold{}, stuck: map[int]*group{}}
		v.Taxpayers = append(v.Taxpayers, v.taxpayers[id])
	}
	return v.taxpayers[id]
}

func (v *survey) readInput(ctx context.Context, topic string) error {
	s := v.session
	ranges, err := s.Ranges(ctx, topic)
	if err != nil {
		return err
	}
	committed, err := consumer.Committed(ctx, s.Cluster.Client, v.Group, topic)
	if err != nil {
		return err
	}
	for _, r := range ranges {
		in := Input{Topic: topic, Partition: r.Partition, Owner: v.owners[topic][r.Partition], Next: r.From, End: r.To}
		if position, ok := committed[r.Partition]; ok {
			in.Next = position.Offset
			v.noteInputLoss(in, bookmark.ParseInput(position).Loss)
		} else if s.Config.Input.Start == "latest" && len(committed) == 0 {
			in.Next = r.To
		}
		in.Lag = max(in.End-in.Next, 0)
		if in.Next < r.From {
			v.expired(r, in.Next)
		} else if in.Lag > 0 {
			batch, err := s.Fetcher().Fetch(ctx, topic, r.Partition, in.Next)
			if err != nil {
				v.problem(checkIt, "%v", err)
			} else if len(batch.Records) > 0 {
				in.Oldest = batch.Records[0].Time.UTC()
			} else if batch.Stable == in.Next {
				v.problem("It ends with that producer's time-out at the latest. `connector status` shows when.", "%s/%d: a producer's transaction is open at offset %d, and nothing behind it can be read until it ends", topic, r.Partition, in.Next)
			}
		}
		v.Input = append(v.Input, in)
	}
	return nil
}

func (v *survey) expired(r operator.Range, next int64) {
	v.problem(v.reconcileIt(), "%s: offset %d of %s/%d is still needed, but retention has removed those before %d", halt.OffsetsExpired, next, r.Topic, r.Partition, r.From)
}

func (v *survey) readQueue(ctx context.Context) error {
	s, topic := v.session, v.session.Config.Topics.Queue
	// Read before the journal, so that a connector's very first commit cannot look like a lost journal.
	committed, err := consumer.Committed(ctx, s.Cluster.Client, v.Group, topic)
	if err != nil {
		return err
	}
	return v.eachJournal(ctx, func(partition int, snapshot *journal.Snapshot) error {
		held := operator.Range{Topic: topic, Partition: partition}
		if held.From, held.To, err = s.Fetcher().Bounds(ctx, topic, partition); err != nil {
			return err
		}
		v.noteSightings(v.owners[topic][partition], snapshot.Sightings)
		next := snapshot.Progress.Oldest()
		q := Queue{Partition: partition, Owner: v.owners[topic][partition], Lag: max(held.To-max(next, held.From), 0), Ledger: snapshot.Reports()}
		if lost := v.noteJournal(ctx, partition, snapshot, committed); !lost && next < held.From {
			v.expired(held, next)
		}
		v.noteOrders(snapshot)
		if partition == journal.AuditPartition {
			v.noteAudit(snapshot.Progress.Audit)
		}
		entries, err := operator.UnfinishedIn(snapshot)
		if err != nil {
			return err
		}
		for _, u := range entries {
			v.count(&q, u)
		}
		if err := v.countUnread(ctx, &q, held, snapshot); err != nil {
			v.problem(checkIt, "%v", err)
		}
		v.Queue = append(v.Queue, q)
		return nil
	})
}

// eachJournal visits the journal's partitions in order. Of whole ones, only one is in memory at a time.
func (v *survey) eachJournal(ctx context.Context, visit func(partition int, snapshot *journal.Snapshot) error) error {
	s := v.session
	ranges, err := s.Ranges(ctx, s.Config.Topics.Journal)
	snapshots := make([]*journal.Snapshot, min(len(ranges), s.Config.Topics.Partitions))
	if err == nil && v.Journal != nil {
		err = operator.Concurrently(len(snapshots), func(i int) (err error) {
			snapshots[i], err = v.Journal(ctx, i)
			return err
		})
	}
	s.Progress.Step("reading the partitions of "+s.Config.Topics.Journal, int64(len(snapshots)))
	for partition, snapshot := range snapshots {
		if s.Progress.Reach(int64(partition)); err == nil && snapshot == nil {
			snapshot, err = s.Journal(ctx, partition)
		}
		if err == nil {
			err = visit(partition, snapshot)
		}
	}
	return err
}

func (v *survey) noteOrders(snapshot *journal.Snapshot) {
	for _, stored := range snapshot.Orders.All() {
		o := operator.OrderIn(snapshot, stored)
		if o.Action == journal.Pause {
			v.taxpayer(o.Taxpayer).Pause = &o
		}
		if o.Action == journal.Amend {
			a := v.amendment(o.Time)
			a.Reason, a.Documents = o.Reason, stored.Documents
			continue
		}
		// A pause stands in every partition.
		listed := slices.ContainsFunc(v.Orders, func(other operator.Order) bool { return other.ID == o.ID })
		if !listed && (o.Pending || v.Time.Sub(o.Time) < 24*time.Hour) {
			v.Orders = append(v.Orders, o)
		}
	}
}

func (v *survey) count(q *Queue, u operator.Unfinished) {
	q.add(u)
	v.noteAmending(u)
	v.taxpayer(u.Taxpayer).note(u, v.Time)
}

// sampleRecords bounds the reading from each place where a backlog begins, so
// that the command is as quick with millions in the queue.
const sampleRecords = 2000

func (v *survey) countUnread(ctx context.Context, q *Queue, held operator.Range, snapshot *journal.Snapshot) error {
	progress := &snapshot.Progress
	next, gap := held.From, int64(-1)
	for _, start := range slices.Sorted(slices.Values(append(slices.Collect(maps.Values(progress.Behind)), progress.Head))) {
		next = max(next, start)
		for read := 0; next < held.To; {
			if read >= sampleRecords {
				gap = next
				break
			}
			batch, err := v.session.Fetcher().Fetch(ctx, held.Topic, held.Partition, next)
			if err != nil {
				return err
			}
			for _, r := range batch.Records {
				queued, err := journal.SkimQueued(r)
				if err != nil {
					return fmt.Errorf("%s: %w", operator.PlaceOf(r), err)
				}
				if queued.IsInput() && operator.Unread(progress, queued.Invoice.Supplier, r.Offset) && !snapshot.Orders.Abandoned(r.Offset) {
					v.count(q, operator.UnreadInvoice(queued.Invoice))
				}
			}
			if batch.Next == next {
				break // the rest is behind an open transaction
			}
			next, read = batch.Next, read+len(batch.Records)
		}
	}
	q.MoreUnread = gap >= 0
	if q.MoreUnread {
		for id, t := range v.taxpayers {
			t.MoreUnread = t.MoreUnread || operator.Unread(progress, id, gap)
		}
	}
	return nil
}
