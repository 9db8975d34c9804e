// Package index is the one reading of the connector's topics that the operator's commands and the console share.
// It keeps what the records say of each invoice number in SQLite, and answers with the number's standing.
//
// It is a cache: Kafka stays the only store, and an index that is damaged or out of step with the topics is built anew.
package index

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
	sqlite3 "modernc.org/sqlite/lib"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/kafka/kafkawire"
)

// version changes with what is stored, and with what is derived from it. An index of another version is never migrated.
const version = 2

// Need says what a command will ask. Where the shared index cannot be written, or would take far
// longer to bring up to date, only that is read, into an index that lasts as long as the View.
type Need struct {
	// Number and EventID are those of a search, and Since leaves out what was written before it.
	Number, EventID string
	Since           time.Time
	// Days is the period of a report.
	Days       operator.Days
	ByDelivery bool
	// Letters asks for all the dead letters, and Sources for the ends of those input records.
	Letters bool
	Sources []operator.Range
	// Marks are earlier ends of the status topic, from which on all of it is needed.
	Marks []operator.Range
	// Also picks further numbers, by taxpayer and number.
	Also func(taxpayer, number string) bool

	// InProgress asks for what is unread or unfinished too. Without it, such a record has no outcome.
	InProgress bool
	// Hurry lets the letters be read apart. Thorough keeps a period from being read apart.
	Hurry, Thorough bool
	// Watch, unless nil, is told how many offsets the shared index lacks, of how many. Its error ends the reading.
	Watch func(behind, whole int64) error
}

// farBehind is the count of offsets from which bringing the index up to date is more than a moment's work.
const farBehind = 50_000

// ErrNoFolder says that the shared index cannot be kept.
var ErrNoFolder = errors.New("the index cannot be kept")

// Open returns a view of the topics as they are now. Close it after use.
func Open(ctx context.Context, s *operator.Session, need Need) (*View, error) {
	v := &View{session: s, need: need, large: map[int64]*standing.Standing{}}
	// What is in progress is read first, so that a record that moves on meanwhile is found further on.
	if need.InProgress {
		if err := v.readLive(ctx); err != nil {
			return nil, err
		}
	}
	var err error
	// A second failure is not the old file's fault.
	for range 2 {
		if err = v.open(ctx); err == nil {
			return v, nil
		}
		if v.store == nil {
			return nil, err
		}
		if !isDamage(err) && !errors.Is(err, errOutdated) {
			v.store.close()
			return nil, v.store.explain(err)
		}
		s.Progress.Say("the index is built anew: %v", err)
		v.store.discard()
		v.store = nil
	}
	return nil, fmt.Errorf("the index could not be built: %w", err)
}

// Build brings the shared index up to date, and returns its path.
func Build(ctx context.Context, s *operator.Session) (path string, err error) {
	v, err := Open(ctx, s, Need{})
	if err != nil {
		return "", err
	}
	defer v.Close()
	return v.store.path, nil
}

func (v *View) open(ctx context.Context) error {
	s := v.session
	t, identity, err := survey(ctx, s)
	if err != nil {
		return err
	}
	v.target = t
	shared := v.openShared(ctx, identity)
	switch {
	case errors.Is(shared, ErrNoFolder) && !v.need.everything():
		_, err = v.readApart(ctx, length(v.rangesOf(indexedTopics(s)...)))
		return err
	case shared != nil:
		return shared
	}
	if err := v.store.readHead(); err != nil {
		return err
	}
	if behind := v.store.plan(s, t).behind; behind > farBehind {
		if read, err := v.readApart(ctx, behind); read || err != nil {
			return err
		}
	}
	return v.catchUp(ctx)
}

func (n Need) everything() bool {
	return n.Number+n.EventID == "" && n.Days == operator.Days{} && !n.Letters && n.Sources == nil
}

func (v *View) openShared(ctx context.Context, identity string) error {
	cfg := v.session.Config
	installation := digest(slices.Concat(slices.Sorted(slices.Values(cfg.Kafka.Brokers)), indexedTopics(v.session)))
	path, err := claimFile(installation, identity)
	if err == nil {
		if v.store, err = openStore(ctx, path); v.store == nil || !hasCode(err, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM) {
			return err
		}
		v.store.close()
		v.store = nil
	}
	return fmt.Errorf("%w: %w. Set %s to a folder that can be written to", ErrNoFolder, err, DirVariable)
}

func (v *View) catchUp(ctx context.Context) error {
	s, watch := v.session, v.need.Watch
	if watch == nil {
		watch = func(_, _ int64) error { return nil }
	}
	if err := v.store.update(ctx, s, &v.target, watch); err != nil {
		return err
	}
	// The ends of the topics were not all taken at one instant. A status that has been read must not lack its figures.
	if topic := s.Config.Topics.Reported; topic != "" && v.need.Days != (operator.Days{}) {
		ranges, err := s.AllRanges(ctx, topic)
		if err == nil {
			err = v.store.update(ctx, s, &target{ranges, v.target.identified}, watch)
		}
		if err != nil {
			return err
		}
	}
	// From here on, the view does not see what other processes write.
	if err := v.store.exec("BEGIN"); err != nil {
		return err
	}
	if err := v.store.readHead(); err != nil {
		return err
	}
	return v.readOrders()
}

// indexedTopics are in an order in which what names an invoice comes before what only refers to it.
func indexedTopics(s *operator.Session) []string {
	t := s.Config.Topics
	return slices.DeleteFunc([]string{t.DLQ, t.Queue, t.Archive, t.Reported, t.Submitted, t.Status, t.Validation, t.Journal}, func(name string) bool { return name == "" })
}

// survey returns what the topics hold, and what tells them from others of the same names.
func survey(ctx context.Context, s *operator.Session) (t target, identity string, err error) {
	names := indexedTopics(s)
	if t.ranges, err = s.AllRanges(ctx, names...); err != nil {
		return t, "", err
	}
	ids := make([]string, len(names))
	err = operator.Concurrently(len(names), func(i int) (err error) {
		ids[i], err = kafkawire.TopicID(ctx, s.Cluster.Client, names[i], 0)
		return err
	})
	t.identified = !slices.Contains(ids, "")
	return t, digest([]string{fmt.Sprint(version, ids)}), err
}

func digest(words []string) string {
	return fmt.Sprintf("%016x", xxhash.Sum64String(strings.Join(words, "\x00")))
}
