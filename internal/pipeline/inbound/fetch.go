package inbound

import (
	"context"
	"errors"
	"slices"
	"time"

	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/retry"
	"navstream/schemas"
)

// This file asks NAV about single reports. The waits between tries are a period, or a minute if that is shorter.

// The tries after which a document is published without its XML: if NAV refuses it, if NAV fails on it
// and shows others, and if NAV shows none. The last is also how often a doubtful annulment is looked into.
const triesIfRefused, triesAmongOthers, mostTries = 3, 10, 60

// triesIfShutOut gives a person a day to mend a login that NAV shows no document.
const triesIfShutOut = 24 * mostTries

func (s *stream) carryOut(ctx context.Context, l *lane, j *job) {
	tries := mostTries
	if len(j.arrived) > 0 {
		// The next sweep comes back to it, and the new report must not wait long.
		tries = triesIfRefused
	}
	for _, e := range j.unlisted {
		for try := 1; try <= tries && s.stands(e); try++ {
			others := 0
			// Where only the digest can speak, it must lack the report on every try.
			if try == tries {
				others = s.others(e, j)
			}
			gone, err := s.isGone(ctx, l, e, others)
			if gone {
				s.publish(ctx, reversalOf(e))
			}
			if err == nil || retry.Sleep(ctx, s.pause()) != nil {
				break
			}
		}
	}
	for _, r := range j.arrived {
		s.fetch(ctx, l, r)
	}
}

// others counts the reports of the event's number that NAV lists beside it.
func (s *stream) others(e *schemas.Inbound, j *job) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	count := len(j.arrived)
	for _, r := range s.published[numberOf(e)] {
		if !r.annulled && !slices.ContainsFunc(j.unlisted, func(doubted *schemas.Inbound) bool { return idOf(doubted) == r.id }) {
			count++
		}
	}
	return count
}

func (s *stream) stands(e *schemas.Inbound) bool {
	stands, _ := s.state(e)
	return stands
}

func (s *stream) state(e *schemas.Inbound) (stands, reversed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	known := s.find(numberOf(e), idOf(e))
	return known != nil && !known.annulled, known != nil && known.annulled
}

func queryOf(e *schemas.Inbound) nav.InvoiceQuery {
	return nav.InvoiceQuery{Inbound: true, Number: e.InvoiceNumber, SupplierTaxNumber: e.SupplierTaxID, BatchIndex: int(e.BatchIndex)}
}

// isCopyOf goes by the time of receipt where NAV names no transaction.
func isCopyOf(stored *nav.StoredInvoice, e *schemas.Inbound) bool {
	if stored.TransactionID == "" || e.TransactionID == "" {
		return stored.Received.Sub(e.Received).Abs() < sameReceipt
	}
	return stored.TransactionID == e.TransactionID
}

// sameReceipt allows for two of NAV's answers that give one report's time differently.
const sameReceipt = 10 * time.Minute

var errContradiction = errors.New("NAV's digest lacks the report, and a lookup does not")

// isGone takes a report for annulled only if two kinds of call agree. An error means that it is still in doubt.
func (s *stream) isGone(ctx context.Context, l *lane, e *schemas.Inbound, others int) (bool, error) {
	isListed, id := false, idOf(e)
	q := nav.DigestQuery{IssuedFrom: e.IssueDate, IssuedTo: e.IssueDate, TaxNumber: e.SupplierTaxID, TransactionID: e.TransactionID}
	if err := s.pages(ctx, l, q, func(_ int, page nav.Page[nav.Digest]) bool {
		for _, row := range page.Items {
			isListed = isListed || idOf(new(eventOf(s.taxpayer, &row))) == id
		}
		return !isListed
	}); err != nil || isListed {
		return false, err
	}
	turn := background.Turn{Taxpayer: s.taxpayer, Class: l.class, First: true}
	exists, err := background.Query(ctx, s.host, turn, func(ctx context.Context, authority port.Authority) (bool, error) {
		return authority.IncomingExists(ctx, queryOf(e))
	})
	if several := err != nil && port.Failure(err).Code == books.CodeMultipleResults; !several && (err != nil || !exists) {
		return err == nil, err
	}
	stored, err := s.copyOf(ctx, turn, e)
	switch {
	case err == nil && (stored == nil || isCopyOf(stored, e)):
		err = errContradiction
	// NAV may never show what has replaced it. The number's other reports then account for what NAV holds.
	case err != nil && port.Failure(err).Cause == nav.BadContent && (others > 1 || others == 1 && port.Failure(err).Code != books.CodeMultipleResults):
		err = nil
	}
	return err == nil, err
}

func (s *stream) copyOf(ctx context.Context, turn background.Turn, e *schemas.Inbound) (*nav.StoredInvoice, error) {
	return background.Query(ctx, s.host, turn, func(ctx context.Context, authority port.Authority) (*nav.StoredInvoice, error) {
		return authority.Incoming(ctx, queryOf(e))
	})
}

// fetch publishes a report, unless it is annulled before NAV has shown it.
func (s *stream) fetch(ctx context.Context, l *lane, r *listed) {
	stands, reversed := s.state(&r.event)
	if stands {
		return
	}
	s.mu.Lock()
	shownBefore := s.shown
	s.mu.Unlock()
	for refusals, tries, last := 0, 1, false; ; tries++ {
		published, err := s.publishWhole(ctx, l, r)
		switch {
		// Of a number that is held twice, only the digest can say which copies stand.
		case err != nil && port.Failure(err).Code == books.CodeMultipleResults:
			s.publish(ctx, r.fromRows(books.CodeMultipleResults))
			return
		// A digest that lags behind an annulment must not bring the invoice back.
		case published, reversed, ctx.Err() != nil:
			return
		case last:
			s.Log.Warn("NAV does not show an incoming invoice, so it is published with the digest's figures", "taxpayer", s.taxpayer, "transaction", r.event.TransactionID)
			s.publish(ctx, r.fromRows(results.CodeCopyUnreadable))
			return
		case err == nil || port.Failure(err).Cause == nav.BadContent:
			refusals++
		}
		s.mu.Lock()
		othersShown := s.shown > shownBefore
		s.mu.Unlock()
		most := mostTries
		if err != nil && slices.Contains([]nav.Cause{nav.Unauthorized, nav.Throttled}, port.Failure(err).Cause) {
			most = triesIfShutOut
		}
		if refusals >= triesIfRefused || tries >= triesAmongOthers && othersShown || tries >= most {
			// An answer to this shows that NAV is up, so that an outage costs no invoice its XML.
			gone, err := s.isGone(ctx, l, &r.event, 0)
			if gone {
				return
			}
			last = err == nil || errors.Is(err, errContradiction) || port.Failure(err).Cause == nav.BadContent
		}
		if !last && retry.Sleep(ctx, s.pause()) != nil {
			return
		}
		// Documents that hang must not take the calls of fresh ones.
		l = s.older
	}
}

// publishWhole returns false and no error if NAV has answered without this report's document.
func (s *stream) publishWhole(ctx context.Context, l *lane, r *listed) (published bool, _ error) {
	if err := l.documentRoom.Acquire(ctx, 1); err != nil {
		return false, err
	}
	defer l.documentRoom.Release(1)
	stored, err := s.copyOf(ctx, background.Turn{Taxpayer: s.taxpayer, Class: l.class}, &r.event)
	if stored == nil || !isCopyOf(stored, &r.event) {
		return false, err
	}
	s.mu.Lock()
	s.shown++
	s.mu.Unlock()
	s.publish(ctx, s.fromXML(r, stored.XML))
	return true, nil
}
