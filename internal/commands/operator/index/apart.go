package index

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/text/unicode/norm"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/config"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/results"
	"navstream/producer"
)

// This file reads only what one command needs, into an index of its own. The facts and the standings are the
// same as in the shared one. Only the choice of records differs.

// sieve picks the facts of the numbers that a command needs.
type sieve struct {
	Need
	names config.Topics
	keys  map[journal.Hash]bool
	links map[link]bool
	// earliest is the time of the oldest letter, reversal or unfinished record that was picked, in milliseconds, or 0.
	earliest int64
	// undatedBefore is the time until which a report may have left only its status, and so could be of any period.
	undatedBefore int64
}

func (s *sieve) wants(f *standing.Fact) bool {
	switch {
	case s.Number != "" && (f.Number == s.Number || slices.Contains(f.Originals, s.Number)), s.EventID != "" && f.EventID == s.EventID:
		return true
	case f.Kind == standing.DeadLetter && (s.Letters || f.Number == "" && s.Number+s.EventID != ""), s.Also != nil && s.Also(f.Taxpayer, f.Number):
		return true
	case s.Days == (operator.Days{}):
		return s.Letters && f.IsAnnulment() || f.End() != "" && slices.ContainsFunc(s.Sources, func(r operator.Range) bool {
			return r.Topic == f.Source.Topic && r.Partition == f.Source.Partition && r.From <= f.Source.Offset && f.Source.Offset < r.To
		})
	}
	if f.End() == results.Done && f.Kind == standing.Status && f.Time < s.undatedBefore {
		return true
	}
	dates := standing.Dates{Issued: f.Issued, Delivered: f.Delivered}
	if f.Issued == 0 && (f.Kind == standing.DeadLetter || f.Kind == standing.Queued) {
		// It may be of any period that had begun by then.
		if dates.Issued = standing.DayOf(cmp.Or(f.Produced, f.Time)); f.Kind == standing.DeadLetter && dates.Issued > s.Days.To {
			return true
		}
	}
	return slices.ContainsFunc(dates.Days(s.ByDelivery), s.Days.Contains)
}

// mayKeep spares the decoding of most records. Their keys name a number, or in the queue and on topics.reported its chain.
func (s *sieve) mayKeep(r consumer.Record) bool {
	switch {
	case s.Days != operator.Days{}, r.Topic == s.names.DLQ, r.Topic == s.names.Status, r.Topic == s.names.Journal:
		return true
	case (r.Topic == s.names.Reported || r.Topic == s.names.Archive) && (len(s.links) > 0 || s.Sources != nil), s.keys[document.Digest(r.Key)]:
		return true
	}
	return slices.ContainsFunc([]string{s.Number, norm.NFC.String(s.Number), norm.NFD.String(s.Number), s.EventID}, func(text string) bool {
		return text != "" && (bytes.Contains(r.Key, []byte(text)) || bytes.Contains(r.Value, []byte(text)))
	})
}

func (s *sieve) keep(e *entry) bool {
	f := &e.Fact
	if !s.keys[e.key] && !s.wants(f) && !s.links[sourceLink(f.Source)] && (f.EventID == "" || !s.links[textLink(byEventID, f.EventID)]) {
		return false
	}
	s.keys[e.key] = true
	if f.Kind == standing.DeadLetter {
		s.links[sourceLink(f.Source)], s.links[textLink(byEventID, f.EventID)] = true, true
		s.keys[predecessorsKey(f)] = true
	}
	if f.Kind == standing.DeadLetter || f.Kind == standing.Figures && f.Event.Annulled {
		s.earliest = min(f.Time, cmp.Or(s.earliest, f.Time))
	}
	for _, original := range f.Originals {
		s.keys[journal.NumberKey(f.Taxpayer, original)] = true
	}
	return true
}

// readApart tells whether it has read. Where there is a shared index, it does only if that is
// far less work than the offsets that the index is behind.
func (v *View) readApart(ctx context.Context, behind int64) (read bool, err error) {
	shared := v.store
	own, err := openStore(ctx, "")
	if err != nil {
		return false, err
	}
	v.store = own
	if err = cmp.Or(own.readHead(), own.exec("BEGIN")); err == nil && behind > farBehind {
		read, err = v.readNarrowly(ctx, behind)
	}
	if err == nil && !read && shared == nil {
		read, err = true, v.readWhole(ctx)
	}
	if err == nil && !read {
		own.close()
		v.store, v.narrow = shared, false
		return false, nil
	}
	if shared != nil {
		shared.close()
	}
	return true, cmp.Or(err, v.readOrders())
}

func (v *View) newSieve() *sieve {
	s := &sieve{Need: v.need, names: v.session.Config.Topics, keys: map[journal.Hash]bool{}, links: map[link]bool{}}
	// What is in progress has no outcome to read, but may be an annulment whose dates only its invoice shows.
	for key := range v.live.facts {
		s.keys[key] = true
	}
	for _, taxpayer := range v.session.Config.Taxpayers {
		s.keys[journal.NumberKey(taxpayer.ID(), v.need.Number)] = true
	}
	return s
}

func (v *View) readWhole(ctx context.Context) error {
	names, s := v.session.Config.Topics, v.newSieve()
	for _, first := range v.live.firsts {
		s.links[sourceLink(first)] = true
	}
	if v.need.Days != (operator.Days{}) && v.Trimmed(names.Queue) {
		queue, err1 := v.Beginning(ctx, names.Queue)
		figures, err2 := v.Beginning(ctx, names.Reported)
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		s.undatedBefore = min(queue.UnixMilli(), figures.UnixMilli())
	}
	if v.need.Number+v.need.EventID != "" || v.need.Days != (operator.Days{}) {
		// The letters come first, and once more for the numbers that only a later topic has shown to be needed.
		return v.sift(ctx, s, v.rangesOf(append(indexedTopics(v.session), names.DLQ)...))
	}
	// How letters and records have ended rarely takes the topics with XML, which are by far the largest.
	if err := v.sift(ctx, s, v.rangesOf(names.DLQ)); err != nil || s.earliest == 0 && v.need.Sources == nil {
		return err
	}
	topics := []string{names.Reported, names.Status, names.Validation, names.Journal}
	if v.Trimmed(names.Status) {
		topics = slices.Insert(topics, 0, names.Archive)
	}
	return v.sift(ctx, s, v.rangesOf(topics...))
}

// readNarrowly reads parts of the topics, where the need shows which. It tells whether those were enough.
func (v *View) readNarrowly(ctx context.Context, behind int64) (bool, error) {
	names, s := v.session.Config.Topics, v.newSieve()
	switch {
	case !v.need.Since.IsZero():
		ranges, err := v.rangesSince(ctx, v.need.Since, indexedTopics(v.session)...)
		if err != nil || length(ranges) > behind/2 {
			return false, err
		}
		// The ledger and a pause are as they are now, whenever they were written.
		whole := v.rangesOf(names.Journal)
		for _, taxpayer := range v.session.Config.Taxpayers {
			if p := producer.PartitionFor(results.Key(taxpayer.ID(), v.need.Number), names.Partitions); p < len(whole) {
				ranges[len(ranges)-len(whole)+p] = whole[p]
			}
		}
		v.narrow = true
		return true, v.sift(ctx, s, ranges)
	case v.need.Hurry:
		if err := v.sift(ctx, s, v.rangesOf(names.DLQ)); err != nil {
			return false, err
		}
		return true, v.followUp(ctx, s)
	case v.need.Days == operator.Days{} || v.need.Thorough:
		return false, nil
	}
	return v.readPeriod(ctx, s, behind)
}

// offsetsOfAnInvoice is about how many the topics together have for each event of topics.reported.
const offsetsOfAnInvoice = 10

// readPeriod goes by the dates in the headers of topics.reported.
func (v *View) readPeriod(ctx context.Context, s *sieve, behind int64) (bool, error) {
	names := v.session.Config.Topics
	if whole, err := v.reportedIsWhole(ctx); err != nil || !whole {
		return false, err
	}
	var ranges []operator.Range
	search := reported.Search{Days: reported.Days(v.need.Days), ByDelivery: v.need.ByDelivery}
	for _, r := range v.rangesOf(names.Reported) {
		stretches, err := search.Narrow(ctx, v.session.Fetcher(), r.Topic, r.Partition, reported.Offsets{From: r.From, To: r.To})
		if err != nil {
			return false, err
		}
		for _, stretch := range stretches {
			ranges = append(ranges, operator.Range{Topic: r.Topic, Partition: r.Partition, From: stretch.From, To: stretch.To})
		}
	}
	if length(ranges)*offsetsOfAnInvoice > behind {
		return false, nil
	}
	wants := s.Also
	s.Also = func(string, string) bool { return true }
	err := v.sift(ctx, s, v.backlog())
	if s.Also = wants; err != nil {
		return false, err
	}
	if err := cmp.Or(v.sift(ctx, s, slices.Concat(ranges, v.rangesOf(names.DLQ))), v.followUp(ctx, s), v.readOrders()); err != nil {
		return false, err
	}
	if err := v.sift(ctx, s, v.sinceMarks()); err != nil {
		return false, err
	}
	// An annulment counts in its invoice's period, and only a whole reading shows whether that is on record.
	enough := true
	err = v.Unsettled(func(st *standing.Standing) error {
		enough = enough && !slices.ContainsFunc(st.Records, func(r *standing.Record) bool {
			return r.IsAnnulment() && r.Undated && r.State != standing.CarriedOut && v.need.Days.Contains(r.Issued)
		})
		return nil
	})
	err = cmp.Or(err, v.Dateless(func(_ *standing.Standing, r *standing.Record) { enough = enough && !r.IsAnnulment() }))
	v.narrow = enough
	return enough, err
}

func (v *View) sinceMarks() []operator.Range {
	ranges := v.rangesOf(v.session.Config.Topics.Status)[:len(v.need.Marks)]
	for i, mark := range v.need.Marks {
		ranges[i].From = max(ranges[i].From, mark.To)
	}
	return ranges
}

// backlog returns the parts of the queue that have what is unfinished.
func (v *View) backlog() (ranges []operator.Range) {
	// Reading a few records that have ended costs less than another fetch.
	const near = 200
	for _, whole := range v.rangesOf(v.session.Config.Topics.Queue) {
		progress := v.live.progress[whole.Partition]
		if progress == nil {
			continue
		}
		wanted := []operator.Range{{From: progress.Oldest(), To: whole.To}}
		for _, offset := range v.live.offsets[whole.Partition] {
			wanted = append(wanted, operator.Range{From: offset, To: offset + 1})
		}
		slices.SortFunc(wanted, func(a, b operator.Range) int { return cmp.Compare(a.From, b.From) })
		for i, r := range wanted {
			if last := len(ranges) - 1; i > 0 && r.From <= ranges[last].To+near {
				ranges[last].To = max(ranges[last].To, r.To)
			} else {
				ranges = append(ranges, operator.Range{Topic: whole.Topic, Partition: whole.Partition, From: max(r.From, whole.From), To: r.To})
			}
		}
	}
	return ranges
}

var errFound = errors.New("found")

// reportedIsWhole tells whether topics.reported has been there from the first report on. It has nothing to show if it is not set.
func (v *View) reportedIsWhole(ctx context.Context) (bool, error) {
	names := v.session.Config.Topics
	if names.Reported == "" {
		return true, nil
	}
	if doubt, err := v.beginsWithin(ctx); err != nil || !doubt.IsZero() {
		return false, err
	}
	begins, err := v.Beginning(ctx, names.Reported)
	if err != nil || v.Trimmed(names.Reported) {
		return false, err
	}
	before, err := v.rangesSince(ctx, begins.Add(-time.Second), names.Status)
	for i, whole := range v.rangesOf(names.Status)[:len(before)] {
		before[i].From, before[i].To = whole.From, before[i].From
	}
	err = cmp.Or(err, v.session.ScanRanges(ctx, "reading "+names.Status, before, func(r consumer.Record) error {
		e, _, err := entryOf(ctx, v.session, r)
		if e != nil && e.End() == results.Done {
			return errFound
		}
		return err
	}))
	if errors.Is(err, errFound) {
		return false, nil
	}
	return err == nil, err
}

// followUp reads what has become of the letters and the unfinished records that the sieve has picked.
func (v *View) followUp(ctx context.Context, s *sieve) error {
	if len(v.live.facts)+int(length(v.backlog())) > 0 {
		s.earliest = min(v.live.read.UnixMilli(), cmp.Or(s.earliest, v.live.read.UnixMilli()))
	}
	if s.earliest == 0 {
		return nil
	}
	names := v.session.Config.Topics
	// The margin is for the instances' clocks.
	ranges, err := v.rangesSince(ctx, time.UnixMilli(s.earliest).Add(-time.Minute), names.Reported, names.Status, names.Journal)
	if err = cmp.Or(err, v.sift(ctx, s, ranges), v.readOrders()); err != nil {
		return err
	}
	// An eventId closes a letter only if no earlier invoice has had it.
	letters, err := v.Letters(false)
	if err != nil || !slices.ContainsFunc(letters, func(l *standing.Letter) bool { return l.ClosedElsewhere() && l.By.Source != l.Source }) {
		return err
	}
	return v.sift(ctx, s, v.rangesOf(names.Reported, names.Status))
}

func (v *View) rangesOf(topics ...string) (ranges []operator.Range) {
	for _, topic := range topics {
		ranges = append(ranges, v.target.ranges[topic]...)
	}
	return ranges
}

// rangesSince takes record times to rise, as they do in the connector's own topics.
func (v *View) rangesSince(ctx context.Context, since time.Time, topics ...string) ([]operator.Range, error) {
	ranges := v.rangesOf(topics...)
	return ranges, operator.Concurrently(len(ranges), func(i int) (err error) {
		r := &ranges[i]
		r.From, err = v.session.Fetcher().OffsetAt(ctx, r.Topic, r.Partition, since)
		return err
	})
}

func length(ranges []operator.Range) (offsets int64) {
	for _, r := range ranges {
		offsets += max(r.To-r.From, 0)
	}
	return offsets
}

// sift reads the ranges one after another, so that what the sieve has picked from one counts in the next.
func (v *View) sift(ctx context.Context, s *sieve, ranges []operator.Range) error {
	done := int64(0)
	v.session.Progress.Step("reading the topics", length(ranges))
	r := &reader{session: v.session, sieve: s, emit: func(c *chunk) error {
		done += c.offsets
		v.session.Progress.Reach(done)
		return v.store.apply(c)
	}}
	for _, part := range ranges {
		if part.From < part.To {
			if err := r.read(ctx, []*cursor{{Range: part}}); err != nil {
				return err
			}
		}
	}
	return nil
}
