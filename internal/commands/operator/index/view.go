package index

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
)

// View answers questions about the topics as they were when it was opened. Only one goroutine may use it.
type View struct {
	session *operator.Session
	need    Need
	target  target
	store   *store
	live    live
	// narrow says that only parts of the topics were read.
	narrow bool

	// journals has each partition's orders and sightings. orders has the same orders by number, and dismissals by letter.
	journals   map[int]*journal.Snapshot
	orders     map[journal.Hash][]*standing.Fact
	dismissals map[string]*operator.Order
	// dismissed has them by number too, for a letter that is gone.
	dismissed map[journal.Hash][]dismissal
	damaged   bool
	large     map[int64]*standing.Standing
	// blocks has those that were found sound, by their first names.
	blocks map[link][]row
}

// dismissal is an order with the time of its letter, in milliseconds.
type dismissal struct {
	written int64
	order   *operator.Order
}

// fits tells whether the letter can have been written with the status, which is a moment before it.
func (d dismissal) fits(status *standing.Fact) bool {
	delay := d.written - status.Time
	return delay >= 0 && delay < 2000 && results.Failed(status.End())
}

// Close ends the view. An index that has turned out to be damaged is deleted, and the next view builds it anew.
func (v *View) Close() {
	if v.damaged {
		v.store.discard()
	} else {
		v.store.close()
	}
}

// failed explains an error of the store.
func (v *View) failed(err error) error {
	if !isDamage(err) {
		return v.store.explain(err)
	}
	v.damaged = true
	return fmt.Errorf("the index %s is damaged (%w). It is deleted, and asking again builds it anew", v.store.path, err)
}

// Narrow tells whether only parts of the topics were read.
func (v *View) Narrow() bool { return v.narrow }

// Trimmed tells whether retention has removed any of the topic's records.
func (v *View) Trimmed(topic string) bool {
	return slices.ContainsFunc(v.rangesOf(topic), func(r operator.Range) bool { return r.From > 0 })
}

// EndsRemoved tells whether retention may have removed every event that shows a record to have been reported.
func (v *View) EndsRemoved() bool {
	names := v.session.Config.Topics
	return v.Trimmed(names.Status) && (names.Reported == "" || v.Trimmed(names.Reported))
}

// Beginning returns the time of the topic's oldest record, or the present if it has none.
func (v *View) Beginning(ctx context.Context, topic string) (time.Time, error) {
	ranges, fetcher := v.rangesOf(topic), v.session.Fetcher()
	fetcher.MaxBytes = 1
	times := slices.Repeat([]time.Time{time.Now()}, len(ranges)+1)
	err := operator.Concurrently(len(ranges), func(i int) error {
		for r := ranges[i]; r.From < r.To; {
			batch, err := fetcher.Fetch(ctx, topic, r.Partition, r.From)
			if len(batch.Records) > 0 {
				times[i] = batch.Records[0].Time
			}
			if err != nil || len(batch.Records) > 0 || batch.Next == r.From {
				return err
			}
			r.From = batch.Next
		}
		return nil
	})
	return slices.MinFunc(times, time.Time.Compare), err
}

// Unseen counts the offsets of the input that intake has not read, and that the view has not looked at either.
func (v *View) Unseen() int64 { return v.live.unseen }

// Notes says what could hide an invoice from any question.
func (v *View) Notes() []string {
	notes := []string{}
	if v.live.unseen > 0 {
		notes = append(notes, fmt.Sprintf("%s of the input that intake has not read were not looked at, and may have further invoices: see `connector status`.",
			view.Count(int(v.live.unseen), "offset")))
	}
	for _, topic := range indexedTopics(v.session) {
		count := 0
		for _, r := range v.rangesOf(topic) {
			count += len(v.store.stream(topic, r.Partition).Foreign)
		}
		if count > 0 {
			notes = append(notes, fmt.Sprintf("records of %s that the connector did not write, and so left out: %d.", topic, count))
		}
	}
	return notes
}

func (v *View) readOrders() error {
	v.journals, v.orders, v.dismissals = map[int]*journal.Snapshot{}, map[journal.Hash][]*standing.Fact{}, map[string]*operator.Order{}
	v.dismissed = map[journal.Hash][]dismissal{}
	for _, r := range v.rangesOf(v.session.Config.Topics.Journal) {
		writes, snapshot := map[string]journal.Write{}, journal.NewSnapshot()
		if err := readSummary(v.store, ordersName(r.Partition), &writes); err != nil {
			return err
		}
		for _, w := range writes {
			if err := snapshot.Apply(w); err != nil {
				return err
			}
		}
		v.journals[r.Partition] = snapshot
		for _, stored := range snapshot.Orders.All() {
			o := new(operator.OrderIn(snapshot, stored))
			if o.Action == journal.Dismiss {
				_, millis, _ := strings.Cut(stored.Letter, "@")
				key := journal.NumberKey(o.Taxpayer, o.Number)
				v.dismissals[stored.Letter], v.dismissed[key] = o, append(v.dismissed[key], dismissal{millisOf(millis), o})
			} else if o.Number != "" {
				f := &standing.Fact{Kind: standing.Ordered, Time: o.Time.UnixMilli(), Taxpayer: o.Taxpayer, Number: o.Number, Order: o}
				v.orders[f.Key()] = append(v.orders[f.Key()], f)
			}
		}
	}
	return nil
}

// Journal returns a partition's state without its ledger, at a cost that does not grow with that.
func (v *View) Journal(ctx context.Context, partition int) (*journal.Snapshot, error) {
	snapshot, err := journal.ReadRecent(ctx, v.session.Fetcher(), v.session.Config.Topics.Journal, partition)
	if kept := v.journals[partition]; err == nil && kept != nil {
		snapshot.Orders, snapshot.Sightings = kept.Orders, kept.Sightings
	}
	return snapshot, err
}

// Pause returns the order that keeps the taxpayer paused, or nil.
func (v *View) Pause(taxpayer string) *operator.Order {
	for _, snapshot := range v.journals {
		if pause, paused := snapshot.Orders.Pause(taxpayer); paused {
			return new(operator.OrderIn(snapshot, pause))
		}
	}
	return nil
}

// facts returns a dossier's, with those that are true only now.
func (v *View) facts(d dossier) []*standing.Fact {
	facts := slices.Concat(factsOf(d.entries), v.live.facts[d.key], v.orders[d.key])
	lettered := map[operator.Place]bool{}
	for _, f := range facts {
		lettered[f.Source] = lettered[f.Source] || f.Kind == standing.DeadLetter
	}
	for _, f := range facts[:len(d.entries)] {
		if waiting := v.live.waiting(f); waiting != nil {
			facts = append(facts, waiting)
		}
		var o *operator.Order
		switch {
		case f.Kind == standing.DeadLetter:
			o = v.dismissals[standing.Identity(f)]
		case !results.Failed(f.End()):
			continue
		case !lettered[f.Source] && f.Number != "":
			// The letter is gone. Its dismissal counts if no other failure of the number could be meant.
			for _, d := range v.dismissed[journal.NumberKey(f.Taxpayer, f.Number)] {
				if d.fits(f) && !slices.ContainsFunc(facts, func(other *standing.Fact) bool { return other != f && d.fits(other) }) {
					o = d.order
				}
			}
		}
		if f.UnknownTaxpayer = v.session.NAV(f.Taxpayer) == nil; o != nil {
			facts = append(facts, &standing.Fact{Kind: standing.Ordered, At: f.At, Time: o.Time.UnixMilli(), Order: o})
		}
	}
	return slices.DeleteFunc(facts, func(f *standing.Fact) bool {
		return f.Kind < standing.LedgerReport && f.Time < v.need.Since.UnixMilli()
	})
}

// predecessorsKey is the ledger's key for a fact's number. The ledger keeps a predecessor's numbers apart from the taxpayer's own.
func predecessorsKey(f *standing.Fact) journal.Hash {
	named := journal.Invoice{Document: document.Document{Supplier: f.Taxpayer, OnBehalfOf: f.Predecessor, Number: f.Number}}
	return named.Key()
}

// mostShared bounds the dossiers that one link brings in. An eventId that more of them have identifies none.
const mostShared = 32

// standingOf returns nil if nothing is known of the dossier's number.
func (v *View) standingOf(d dossier) (*standing.Standing, error) {
	facts := v.facts(d)
	if len(facts) == 0 {
		return nil, nil
	}
	links, keys := map[link]bool{}, map[journal.Hash]string{}
	for _, f := range facts {
		for _, original := range f.Originals {
			keys[journal.NumberKey(f.Taxpayer, original)] = ""
		}
	}
	if slices.ContainsFunc(facts, func(f *standing.Fact) bool { return f.Kind == standing.DeadLetter || results.Failed(f.End()) }) {
		for _, r := range standing.Of(facts, nil).Records {
			if l := r.Letter(); l != nil && (l.State == standing.LetterOpen || l.State == standing.LetterDismissed) {
				links[sourceLink(r.Source)], links[textLink(byEventID, r.EventID)] = true, true
				keys[predecessorsKey(l.Fact)] = l.Predecessor
			}
		}
	}
	others, err := v.others(d, links, keys)
	return standing.Of(facts, others), err
}

// others returns the facts of the dossiers that the links and the keys lead to. A key's value is the predecessor whose it is.
func (v *View) others(own dossier, links map[link]bool, keys map[journal.Hash]string) (facts []*standing.Fact, _ error) {
	seen := map[journal.Hash]bool{own.key: true}
	for key, predecessor := range keys {
		if seen[key] {
			continue
		}
		d, err := v.dossierByKey(key)
		if err != nil {
			return nil, err
		}
		seen[key] = true
		for _, f := range v.facts(d) {
			f.Predecessor = cmp.Or(f.Predecessor, predecessor)
			facts = append(facts, f)
		}
	}
	for l := range links {
		ids, err := v.linked(l, mostShared+1)
		if l.kind == byEventID && len(ids) > mostShared {
			continue
		}
		for _, id := range ids {
			if id == own.id || err != nil {
				continue
			}
			var d dossier
			if d, err = v.store.existing(id); !seen[d.key] {
				seen[d.key], facts = true, append(facts, v.facts(d)...)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return facts, nil
}

// existing returns a dossier that a link leads to.
func (x *store) existing(id int64) (dossier, error) {
	d, err := x.dossierByID(id)
	if err == nil && d.id != id {
		err = errDamaged
	}
	return d, err
}

// Of returns where a taxpayer's number stands, or nil if nothing is known of it.
func (v *View) Of(taxpayer, number string) (*standing.Standing, error) {
	s, err := v.At(journal.NumberKey(taxpayer, number))
	if s != nil {
		s.Taxpayer, s.Number = taxpayer, number
	}
	return s, err
}

// At is Of for a fact's key.
func (v *View) At(key journal.Hash) (*standing.Standing, error) {
	d, err := v.dossierByKey(key)
	if err != nil {
		return nil, v.failed(err)
	}
	s, err := v.standingOf(d)
	return s, v.failed(err)
}

// search returns the standings that a link leads to and those that are in progress, as far as they have a fact that fits.
func (v *View) search(l link, limit int, fits func(*standing.Fact) bool) (found []*standing.Standing, _ error) {
	ids, err := v.linked(l, limit)
	seen := map[journal.Hash]bool{}
	consider := func(d dossier, failure error) {
		var s *standing.Standing
		if err = cmp.Or(err, failure); err == nil {
			s, err = v.standingOf(d)
		}
		if seen[d.key] = true; s != nil && slices.ContainsFunc(s.Facts, fits) {
			found = append(found, s)
		}
	}
	for _, id := range ids {
		consider(v.store.existing(id))
	}
	for key, facts := range v.live.facts {
		if !seen[key] && slices.ContainsFunc(facts, fits) && (limit == noLimit || len(found) < limit) {
			consider(v.dossierByKey(key))
		}
	}
	if err != nil {
		return nil, v.failed(err)
	}
	slices.SortFunc(found, func(a, b *standing.Standing) int { return standing.Compare(a.Facts[0], b.Facts[0]) })
	return found, nil
}

// ByNumber returns the standings of all the taxpayers that have used the number, in the order of their ids.
func (v *View) ByNumber(number string) ([]*standing.Standing, error) {
	found, err := v.search(textLink(byNumber, number), noLimit, func(f *standing.Fact) bool { return f.Number == number })
	taxpayers := maps.Clone(v.store.head.Taxpayers)
	for _, taxpayer := range v.session.Config.Taxpayers {
		taxpayers[taxpayer.ID()] = true
	}
	for _, s := range found {
		delete(taxpayers, s.Taxpayer)
	}
	for taxpayer := range taxpayers {
		s, failure := v.Of(taxpayer, number)
		if err = cmp.Or(err, failure); s != nil && s.Known() {
			found = append(found, s)
		}
	}
	slices.SortFunc(found, func(a, b *standing.Standing) int { return cmp.Compare(a.Taxpayer, b.Taxpayer) })
	return found, err
}

// ByEventID returns up to limit standings that have a record with that id, oldest first.
func (v *View) ByEventID(id string, limit int) ([]*standing.Standing, error) {
	return v.search(textLink(byEventID, id), limit, func(f *standing.Fact) bool { return f.EventID == id })
}

// manyFacts is the size from which RecordsAt keeps a standing, so that a number's thousands of records do not each work it out anew.
const manyFacts = 100

// RecordsAt returns an input record as it stands under each number that it has had: a correction or another mapping can change that.
func (v *View) RecordsAt(p operator.Place, produced time.Time) (records []*standing.Record, _ error) {
	ids, err := v.linked(sourceLink(p), noLimit)
	for _, id := range ids {
		s := v.large[id]
		if s == nil {
			var d dossier
			if d, err = v.store.existing(id); err == nil {
				s, err = v.standingOf(d)
			}
			if err != nil {
				break
			}
			if len(d.entries) > manyFacts {
				v.large[id] = s
			}
		}
		if r := s.RecordAt(p, produced); r != nil {
			records = append(records, r)
		}
	}
	return records, v.failed(err)
}

// HeldAs returns the numbers under which NAV may hold the input record with that place and timestamp in milliseconds.
func (v *View) HeldAs(p operator.Place, millis int64) (standing.Namings, error) {
	produced := time.UnixMilli(millis)
	records, err := v.RecordsAt(p, produced)
	return standing.HeldAs(records, produced), err
}

// Mended returns the records that failed under another number or taxpayer, and were then reported as this one.
func (v *View) Mended(as *standing.Standing) (mended []*standing.Record, _ error) {
	key, asked := journal.NumberKey(as.Taxpayer, as.Number), map[link]bool{}
	elsewhere := func(f *standing.Fact) bool { return f.Kind == standing.DeadLetter && f.Key() != key }
	for _, own := range as.Records[:min(len(as.Records), 8)] {
		for _, l := range []link{sourceLink(own.Source), textLink(byEventID, own.EventID)} {
			if asked[l] {
				continue
			}
			asked[l] = true
			others, err := v.search(l, mostShared, elsewhere)
			if err != nil {
				return nil, err
			}
			for _, s := range others {
				for _, r := range s.Records {
					if r.State == standing.Replaced && r.Letter().By.Key() == key && !slices.ContainsFunc(mended, func(m *standing.Record) bool { return m.Source == r.Source }) {
						mended = append(mended, r)
					}
				}
			}
		}
	}
	return mended, nil
}

// Corrections returns the standings of the documents that correct a number, oldest first.
func (v *View) Corrections(of *standing.Standing) ([]*standing.Standing, error) {
	return v.search(originalLink(journal.NumberKey(of.Taxpayer, of.Number)), noLimit, func(f *standing.Fact) bool {
		return f.Taxpayer == of.Taxpayer && f.Number != of.Number && slices.Contains(f.Originals, of.Number)
	})
}
