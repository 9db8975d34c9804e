package diff

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/watch"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

const (
	// A round is the calls whose answers are in memory together.
	roundCalls = 24
	roundBytes = 8 << 20
	// confirmations is how many of the numbers that the digest lacks are looked up, before its word is taken for the others.
	confirmations = 1000
	// failuresInARow tells an outage from documents that NAV will not show.
	failuresInARow = 16
)

// Compare visits the outcome of each invoice. One whose Held is set is not looked for in the digest.
func (c *Comparer) Compare(ctx context.Context, invoices []*Invoice, visit func(*Outcome) error) error {
	byTaxpayer := map[string][]*Invoice{}
	for _, i := range invoices {
		byTaxpayer[i.Taxpayer] = append(byTaxpayer[i.Taxpayer], i)
	}
	for _, taxpayer := range slices.Sorted(maps.Keys(byTaxpayer)) {
		inquiries, err := c.locate(ctx, byTaxpayer[taxpayer])
		if err != nil {
			return err
		}
		c.announce(taxpayer, len(byTaxpayer[taxpayer]), inquiries)
		// NAV is asked for the next round while the last one is compared.
		rounds := make(chan []answer)
		tasks, ctx := errgroup.WithContext(ctx)
		tasks.Go(func() error {
			defer close(rounds)
			return c.askInRounds(ctx, inquiries, rounds)
		})
		tasks.Go(func() error {
			for answers := range rounds {
				if err := c.judge(ctx, answers, visit); err != nil {
					return err
				}
			}
			return nil
		})
		if err := tasks.Wait(); err != nil {
			return err
		}
	}
	return nil
}

func (c *Comparer) announce(taxpayer string, invoices int, inquiries []inquiry) {
	calls := len(inquiries)
	if first := slices.IndexFunc(inquiries, func(q inquiry) bool { return q.unlisted }); first >= 0 {
		calls = min(calls, first+confirmations)
	}
	if takes, long := Estimate(c.session, calls); long {
		c.session.Progress.Say("taxpayer %s: NAV's copies of %s take %s, or about %s at nav.requests_per_second. `connector diff --sample N` compares only N invoices.",
			taxpayer, view.Count(invoices, "invoice"), view.Count(calls, "call"), view.Span(takes))
	}
	c.session.Progress.Step("comparing with NAV's copies", int64(invoices))
}

func isOutage(err error) bool { return err != nil && port.Failure(err).Cause != nav.BadContent }

func (c *Comparer) askInRounds(ctx context.Context, inquiries []inquiry, rounds chan<- []answer) error {
	var done, failures, confirmed, refuted, presumed int
	for len(inquiries) > 0 {
		count := 0
		for size := 0; count < min(len(inquiries), roundCalls) && size < roundBytes; count++ {
			for _, i := range inquiries[count].invoices {
				size += i.Size
			}
		}
		round, asked := inquiries[:count], make([][]answer, count)
		inquiries = inquiries[count:]
		// The numbers that the digest lacks come last, and in random order.
		trusted := confirmed >= confirmations && refuted == 0
		asking, giveUp := context.WithCancelCause(ctx)
		_ = operator.Concurrently(count, func(i int) error { // An answer has its own error.
			if round[i].unlisted && trusted {
				asked[i] = []answer{{Invoice: round[i].invoices[0]}}
				return nil
			}
			asked[i] = round[i].ask(asking)
			if err := asked[i][len(asked[i])-1].err; err != nil && port.Failure(err).Cause == nav.Unauthorized {
				giveUp(err)
			}
			return nil
		})
		err := context.Cause(asking)
		if giveUp(nil); err != nil {
			return err
		}
		for i, answers := range asked {
			last := answers[len(answers)-1]
			if failures++; last.err == nil {
				failures = 0
			} else if failures >= failuresInARow {
				return last.err
			}
			switch done += len(answers); {
			case !round[i].unlisted:
			case trusted:
				presumed++
			case last.Held.Found:
				refuted++
			case last.err == nil:
				confirmed++
			}
		}
		c.session.Progress.Reach(int64(done))
		select {
		case rounds <- slices.Concat(asked...):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if presumed > 0 {
		c.Notes = append(c.Notes, fmt.Sprintf("%d of the missing were not looked up by number, since %d lookups all agreed with NAV's digest. NAV could hold one under another issue date.", presumed, confirmed))
	}
	return nil
}

// judge makes the documents again whose copies are not plainly the same, and compares them field by field.
func (c *Comparer) judge(ctx context.Context, answers []answer, visit func(*Outcome) error) error {
	outcomes, doubtful := make([]*Outcome, len(answers)), map[operator.Place]int{}
	for i, a := range answers {
		o := &Outcome{Invoice: a.Invoice, Verdict: NotCompared}
		switch outcomes[i] = o; {
		case a.err != nil:
			o.Errors = []string{watch.Diagnose(a.err).Problem}
		case a.Held.Several:
			o.Errors = []string{"NAV holds the number more than once, which needs a technical annulment"}
		case a.denied:
			o.Errors = []string{"NAV lists the number, and shows no copy: it may have been annulled just now"}
		case a.same:
			o.Verdict = Same
		case !a.Held.Found:
			o.Verdict = Missing
		default:
			doubtful[a.Origins[0].Source], o.Errors = i, []string{"retention has just removed its input record"}
		}
	}
	err := c.Fetch(ctx, slices.Collect(maps.Keys(doubtful)), func(taken intake.Outcome) error {
		if i := doubtful[operator.SourceOf(taken.Invoice)]; taken.End == nil && taken.Invoice.Content == answers[i].Content {
			return c.compareFields(outcomes[i], taken, answers[i].xml)
		}
		return nil
	})
	for _, o := range outcomes {
		switch {
		case o.Verdict == Missing && o.withdrawn, o.Verdict == Differs && o.replaced:
			o = &Outcome{Invoice: o.Invoice, Verdict: Annulled}
		// A report that NAV got after the annulment is one that an operator has redriven.
		case (o.Verdict == Same || o.Verdict == Differs) && journal.PositionAt(time.Unix(o.Held.Received+1, 0)).StampedBefore(o.annulment):
			o = &Outcome{Invoice: o.Invoice, Verdict: NotAnnulled}
		}
		if err == nil {
			err = visit(o)
		}
	}
	return err
}

func (c *Comparer) compareFields(o *Outcome, taken intake.Outcome, navXML []byte) error {
	queued, err := taken.Queued()
	if err != nil {
		return err
	}
	comparison, err := document.Compare(queued.Invoice.With(queued.XML), navXML)
	if errors.Is(err, document.ErrUnreadableCopy) {
		o.Errors = []string{err.Error()}
		return nil
	} else if err != nil {
		return err
	}
	if o.Held.Operation != "" && o.Held.Operation != o.Operation {
		comparison.Differences = slices.Insert(comparison.Differences, 0, document.Difference{
			Field: operationField, Path: operationField, AtNAV: string(o.Held.Operation), Today: string(o.Operation),
		})
	}
	o.Verdict, o.Errors = Same, nil
	if o.Held.Operation != invoice.Create {
		o.Places = placesIn(navXML)
	}
	if o.Differences = slices.DeleteFunc(comparison.Differences, c.ignored.has); len(o.Differences) > 0 {
		o.Verdict, o.Change = Differs, changeBetween(comparison.AtNAV, comparison.Today)
	}
	return nil
}

// Place is where a part of a correction stands in its chain.
type Place struct {
	document.Terms
	Original string
	// FirstLine is 0 unless the references of its Lines are consecutive.
	Index, FirstLine, Lines int
}

func placesIn(navXML []byte) (places []Place) {
	summary, _ := document.Summarize(navXML) // The comparison has read it.
	for _, part := range summary.Parts {
		if part.Original != "" {
			places = append(places, Place{part.Terms, part.Original, part.Index, part.FirstReference, part.LastLine})
		}
	}
	return places
}

// Change is by how many forints a VAT marking's sums would move, if today's documents took the place of NAV's.
type Change struct {
	Taxpayer string `json:"taxpayer,omitempty"`
	Marking  string `json:"marking"`
	// Of a simplified invoice, the VAT is worked out from its gross amount, and the net amount is the rest.
	Net invoice.Decimal `json:"netHuf"`
	Vat invoice.Decimal `json:"vatHuf"`
}

func changeBetween(atNAV, today *invoice.Data) (changes []Change) {
	for _, data := range []*invoice.Data{atNAV, today} {
		standing.Sums(&schemas.Reported{Parts: reported.PartsOf(data)}, false, false, func(line standing.Line, sum standing.Sum) {
			if data == atNAV {
				sum = sum.Negated()
			}
			if !sum.Contained.IsZero() || sum.Net.IsZero() && sum.Vat.IsZero() {
				sum.Net, sum.Vat = sum.Gross.Sub(sum.Contained), sum.Contained
			}
			if line.Marking != "" {
				changes = added(changes, Change{Marking: line.Marking, Net: sum.Net, Vat: sum.Vat})
			}
		})
	}
	return changes
}

// added leaves out a marking whose changes cancel out.
func added(changes []Change, c Change) []Change {
	if i := slices.IndexFunc(changes, func(other Change) bool { return other.Taxpayer == c.Taxpayer && other.Marking == c.Marking }); i >= 0 {
		c.Net, c.Vat = c.Net.Add(changes[i].Net), c.Vat.Add(changes[i].Vat)
		changes = slices.Delete(changes, i, i+1)
	}
	if c.Net.IsZero() && c.Vat.IsZero() {
		return changes
	}
	return append(changes, c)
}
