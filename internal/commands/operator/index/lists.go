package index

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/journal"
	"navstream/nav/invoice"
)

// This file answers the questions about the need's period, and about all the dead letters.

func (x *store) day(day invoice.Date) (*daySummary, error) {
	summary := newDaySummary()
	return summary, readSummary(x, dayName(day), summary)
}

var allDays = operator.Days{From: 0, To: lastDay}

// days returns those of the period that have a summary, in order.
func (x *store) days(period operator.Days) (days []invoice.Date) {
	for name := range x.head.Summaries {
		if day, err := strconv.Atoi(strings.TrimPrefix(name, "day/")); err == nil && period.Contains(invoice.Date(day)) {
			days = append(days, invoice.Date(day))
		}
	}
	slices.Sort(days)
	return days
}

// list returns a day's dossiers of one kind, by taxpayer and number.
func (x *store) list(kind linkKind, day invoice.Date) (ids []int64, _ error) {
	summary, err := x.day(day)
	if err != nil || summary.Lists[kind] == 0 {
		return nil, err
	}
	const query = "SELECT dossier FROM links l JOIN dossiers d ON d.id = dossier WHERE kind = ? AND l.name = ? ORDER BY d.name, d.key"
	var id int64
	var sum uint64
	err = x.query(query, []any{int64(kind), int64(day)}, []any{&id}, func() { ids, sum = append(ids, id), sum+mixed(id) })
	if err == nil && sum != summary.Lists[kind] {
		err = errDamaged
	}
	return ids, err
}

// ErrEnough, from a visitor, ends a list with no error.
var ErrEnough = errors.New("enough")

// each visits the dossiers of a list once each, and then those of the further keys that were not among them.
func (v *View) each(kind linkKind, period operator.Days, further map[journal.Hash]bool, visit func(*standing.Standing) error) error {
	seen := make([]bool, v.store.head.NextID)
	show := func(d dossier, err error) error {
		var s *standing.Standing
		if err == nil {
			s, err = v.standingOf(d)
		}
		if err != nil || s == nil {
			return v.failed(err)
		}
		delete(further, d.key)
		return visit(s)
	}
	err := func() error {
		for _, day := range v.store.days(period) {
			ids, err := v.store.list(kind, day)
			if err != nil {
				return v.failed(err)
			}
			for _, id := range ids {
				if !seen[id] {
					seen[id] = true
					if err := show(v.store.existing(id)); err != nil {
						return err
					}
				}
			}
		}
		for key := range further {
			if err := show(v.dossierByKey(key)); err != nil {
				return err
			}
		}
		return nil
	}()
	if errors.Is(err, ErrEnough) {
		return nil
	}
	return err
}

func (v *View) liveKeys() map[journal.Hash]bool {
	keys := map[journal.Hash]bool{}
	for key := range v.live.facts {
		keys[key] = true
	}
	return keys
}

// Dated visits the numbers that have anything in the period, by day, taxpayer and number, and then all that are in progress.
func (v *View) Dated(visit func(*standing.Standing) error) error {
	return v.each(dated.by(v.need.ByDelivery), v.need.Days, v.liveKeys(), visit)
}

// Unsettled visits at least the numbers that have anything in the period which is not plainly reported.
func (v *View) Unsettled(visit func(*standing.Standing) error) error {
	return v.each(unsettled.by(v.need.ByDelivery), v.need.Days, v.liveKeys(), visit)
}

// Undated visits the numbers that were reported since the period began, and of which no issue date is on record.
func (v *View) Undated(visit func(*standing.Standing) error) error {
	return v.each(undated, operator.Days{From: v.need.Days.Widened(1, 0).From, To: lastDay}, nil, visit)
}

// Dateless visits the failed and the unread records that were sent after the period, and of which no date is known. They may be of the period.
func (v *View) Dateless(visit func(*standing.Standing, *standing.Record)) error {
	later := operator.Days{From: v.need.Days.Widened(0, 1).To, To: lastDay}
	return v.each(dateless, later, v.liveKeys(), func(s *standing.Standing) error {
		for _, r := range s.Records {
			if r.Undated && (!v.need.ByDelivery || len(r.Delivered) == 0) && later.Contains(r.Issued) && (r.Failed() || r.State == standing.Unread && !r.IsAnnulment()) {
				visit(s, r)
			}
		}
		return nil
	})
}

// Nameless counts the failed and the unread records of which no number is known, up to a limit.
func (v *View) Nameless(limit int) (count int, _ error) {
	err := v.each(withOpenLetter, allDays, v.liveKeys(), func(s *standing.Standing) error {
		if s.Number == "" && s.Latest(standing.NotReported, standing.Unread) != nil {
			if count++; count == limit {
				return ErrEnough
			}
		}
		return nil
	})
	return count, err
}

// Warned visits the period's numbers that were accepted with warnings.
func (v *View) Warned(visit func(*standing.Standing) error) error {
	return v.each(warned.by(v.need.ByDelivery), v.need.Days, nil, visit)
}

// Late visits the period's numbers that took longer to reach NAV than they should.
func (v *View) Late(visit func(*standing.Standing) error) error {
	return v.each(late.by(v.need.ByDelivery), v.need.Days, nil, visit)
}

// Delays returns how long the period's documents took to reach NAV.
func (v *View) Delays() (standing.Delays, error) {
	delays := standing.Delays{}
	for _, day := range v.store.days(v.need.Days) {
		summary, err := v.store.day(day)
		if err != nil {
			return nil, v.failed(err)
		}
		for bucket, count := range summary.Delays[basis(v.need.ByDelivery)] {
			delays.Add(bucket, count)
		}
	}
	return delays, nil
}

// Totals returns the sums of the period's events on topics.reported, and by taxpayer where those may be wrong.
func (v *View) Totals() (standing.Totals, map[string]Gap, error) {
	totals, gaps, period, by := standing.Totals{}, map[string]Gap{}, v.need.Days, basis(v.need.ByDelivery)
	// What is undated was issued before it was reported, so it may be of any earlier period.
	for _, day := range v.store.days(operator.Days{From: period.From, To: lastDay}) {
		summary, err := v.store.day(day)
		if err != nil {
			return nil, nil, v.failed(err)
		}
		for taxpayer, gap := range summary.Gaps[by] {
			if !period.Contains(day) {
				gap = Gap{Undated: gap.Undated}
			}
			gaps[taxpayer] = gaps[taxpayer].plus(gap, 1)
		}
		if period.Contains(day) {
			maps.Copy(totals, summary.Totals[by])
		}
	}
	if !v.need.ByDelivery {
		return totals, gaps, nil
	}
	return totals, gaps, v.each(spread, period, nil, func(s *standing.Standing) error {
		for _, e := range s.Events() {
			if within := standing.Within(e, period, true); within != nil && isSpread(e) {
				standing.Sums(within, true, false, totals.Add)
			}
		}
		return nil
	})
}

// Untraced returns when topics.reported begins, if invoices of the period may have been reported before that and
// have left no trace. Otherwise it returns the zero time, and Totals counts all that the topic lacks.
func (v *View) Untraced(ctx context.Context) (time.Time, error) {
	begins, err := v.beginsWithin(ctx)
	if err != nil || begins.IsZero() || v.Trimmed(v.session.Config.Topics.Reported) {
		return begins, err
	}
	// If even the first record of each input partition is on the topic, that has been set from the start.
	for _, first := range v.live.firsts {
		standings, err := v.search(sourceLink(first), noLimit, func(f *standing.Fact) bool { return f.Source == first })
		if err != nil || !slices.ContainsFunc(standings, func(s *standing.Standing) bool {
			return slices.ContainsFunc(s.Facts, func(f *standing.Fact) bool {
				return f.Source == first && !f.Replayed && (f.Kind == standing.Figures || f.Kind == standing.DeadLetter && f.When().After(begins))
			})
		}) {
			return begins, err
		}
	}
	return time.Time{}, nil
}

// beginsWithin returns when topics.reported begins, if neither that nor the status topic reaches back to the period's first invoice.
func (v *View) beginsWithin(ctx context.Context) (time.Time, error) {
	names := v.session.Config.Topics
	if !v.Trimmed(names.Status) {
		return time.Time{}, nil
	}
	figures, err1 := v.Beginning(ctx, names.Reported)
	statuses, err2 := v.Beginning(ctx, names.Status)
	if !v.reaches(figures) || !v.reaches(statuses) {
		figures = time.Time{}
	}
	return figures, errors.Join(err1, err2)
}

// reaches tells whether an invoice of the period can have been sent before the time. One may be issued long before it is delivered.
func (v *View) reaches(before time.Time) bool {
	earliest := v.need.Days.From
	if v.need.ByDelivery {
		earliest = v.need.Days.Widened(366, 0).From
	}
	return earliest <= standing.DayOf(before.UnixMilli())
}

// LettersRemoved tells whether retention may have removed dead letters of the period.
func (v *View) LettersRemoved(ctx context.Context) (bool, error) {
	names := v.session.Config.Topics
	if !v.Trimmed(names.DLQ) {
		return false, nil
	}
	begins, err := v.Beginning(ctx, names.DLQ)
	return v.reaches(begins) && (names.DLQRetention <= 0 || v.reaches(time.Now().Add(-names.DLQRetention))), err
}

// Letters returns the dead letters, oldest first. With onlyOpen, it has the latest of each record if that is open.
func (v *View) Letters(onlyOpen bool) (letters []*standing.Letter, _ error) {
	kind := withLetter
	if onlyOpen {
		kind = withOpenLetter
	}
	err := v.each(kind, allDays, nil, func(s *standing.Standing) error {
		for _, r := range s.Records {
			for _, l := range r.Letters {
				if l.Kind == standing.DeadLetter && (!onlyOpen || l.State == standing.LetterOpen && !l.Superseded) {
					letters = append(letters, l.Detached())
				}
			}
		}
		return nil
	})
	slices.SortFunc(letters, func(a, b *standing.Letter) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Source.Partition, b.Source.Partition),
			cmp.Compare(a.Source.Offset, b.Source.Offset), standing.Compare(a.Fact, b.Fact))
	})
	return letters, err
}
