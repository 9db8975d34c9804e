package export

import (
	"cmp"
	"context"
	"crypto/sha256"
	"maps"
	"slices"
	"sync"
	"unique"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/schemas"
)

// This file gets each document's XML, and writes it at once.

func (e *export) write(i *item, source status, xml []byte) error {
	i.status, i.size, i.hash = source, len(xml), sha256.Sum256(xml)
	return e.output.write(i.fileName(), xml)
}

// copyArchived leaves to NAV what retention has removed meanwhile, and what cannot be unpacked.
func (e *export) copyArchived(ctx context.Context) error {
	e.session.Progress.Step("copying from the archive", int64(len(e.archived)))
	return e.session.FetchAll(ctx, slices.Collect(maps.Keys(e.archived)), func(r consumer.Record) error {
		result, err := e.session.Result(ctx, r)
		event, isArchived := result.(*schemas.Archived)
		if !isArchived {
			return err
		}
		if xml, unreadable := results.ArchivedXML(event); unreadable == nil && len(xml) > 0 {
			e.FromArchive++
			e.session.Progress.Reach(int64(e.FromArchive))
			return e.write(e.archived[operator.PlaceOf(r)], fromArchive, xml)
		}
		return nil
	})
}

// maxOutages is how many calls in a row may fail, each after its retries, before a taxpayer's NAV is taken to be down.
const maxOutages = 20

// download is copyFromNAV under way.
type download struct {
	*export
	mu      sync.Mutex
	outages map[string]int
	done    int64
	// failure is the output's, and ends the export.
	failure error
}

// copyFromNAV asks by transaction, which gives up to 100 documents in a call, and by number for the rest.
func (e *export) copyFromNAV(ctx context.Context) error {
	type request struct{ taxpayer, predecessor, transaction string }
	var groups [][]*item
	places, wanted := map[request]int{}, int64(0)
	for _, i := range e.items {
		if i.status != "" {
			continue
		}
		wanted++
		key := request{i.taxpayer.Value(), i.predecessor, i.transaction.Value()}
		// An unlisted document may have been annulled, and its transaction would still show it.
		if at, begun := places[key]; begun && i.listed {
			groups[at] = append(groups[at], i)
			continue
		} else if i.listed && key.transaction != "" {
			places[key] = len(groups)
		}
		groups = append(groups, []*item{i})
	}
	e.session.Progress.Step("fetching from NAV", wanted)
	d := &download{export: e, outages: map[string]int{}}
	return operator.Concurrently(len(groups), func(at int) error { return d.fetch(ctx, groups[at]) })
}

func (d *download) fetch(ctx context.Context, group []*item) error {
	first := group[0]
	a := d.session.NAV(first.taxpayer.Value()).ForPredecessor(first.predecessor)
	var sent nav.TransactionStatus
	if first.listed && first.transaction.Value() != "" && !d.gaveUp(a) {
		// NAV may fail on a transaction and still show its documents by number.
		sent, _ = operator.Ask(ctx, a, func() (nav.TransactionStatus, error) {
			return a.Client.QueryTransactionStatus(ctx, first.transaction.Value(), true)
		})
	}
	for _, i := range group {
		var xml []byte
		if at := slices.IndexFunc(sent.Results, func(r nav.Result) bool { return r.Index == i.index && document.NumberOf(r.Original) == i.number }); at >= 0 {
			xml = sent.Results[at].Original
		} else {
			xml = d.lookUp(ctx, a, i)
		}
		if err := d.finish(ctx, a, i, xml); err != nil {
			return err
		}
	}
	return nil
}

func (d *download) gaveUp(a *operator.Authority) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.outages[a.Taxpayer] >= maxOutages || d.failure != nil
}

// lookUp returns nil, and gives the item the reason, if NAV does not show the document.
func (d *download) lookUp(ctx context.Context, a *operator.Authority, i *item) []byte {
	if d.gaveUp(a) {
		i.detail = "NAV was not asked, as it kept failing"
		return nil
	}
	stored, err := operator.Ask(ctx, a, func() (*nav.StoredInvoice, error) {
		return a.Client.QueryInvoiceData(ctx, nav.InvoiceQuery{Number: i.number})
	})
	switch {
	case operator.HeldSeveralTimes(err):
		i.detail = "NAV holds the number more than once, and does not show this copy"
	case err != nil:
		failure := port.Failure(err)
		if i.detail = "NAV did not show it: " + err.Error(); failure.Cause != nav.BadContent {
			d.mu.Lock()
			defer d.mu.Unlock()
			d.outages[a.Taxpayer]++
		}
	case stored == nil:
		i.detail = "it was reported, and NAV does not hold it"
	default:
		i.transaction = unique.Make(cmp.Or(stored.TransactionID, i.transaction.Value()))
		return stored.XML
	}
	return nil
}

func (d *download) finish(ctx context.Context, a *operator.Authority, i *item, xml []byte) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.done++
	d.session.Progress.Reach(d.done)
	if d.failure = cmp.Or(d.failure, ctx.Err()); len(xml) == 0 {
		i.status = missing
	} else if d.failure == nil {
		d.FromNAV++
		d.outages[a.Taxpayer], d.failure = 0, d.write(i, fromNAV, xml)
	}
	return d.failure
}
