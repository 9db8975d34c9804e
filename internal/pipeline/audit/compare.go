package audit

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"navstream/internal/config"
	"navstream/internal/pipeline/digest"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
)

// underWay is what the journals' unfinished records may be doing to NAV's books.
type underWay struct {
	// numbers has those of all the records, and voided what the annulments among them take away.
	numbers, voided map[uint64]bool
	// dropped says of each partition whether its ledger lacks reports of ours.
	dropped []bool
}

// unfinished fails during a recovery, whose ledger is not whole.
func (r *run) unfinished(ctx context.Context) (underWay, error) {
	u := underWay{numbers: map[uint64]bool{}, voided: map[uint64]bool{}}
	for partition := range r.Config.Topics.Partitions {
		snapshot, err := journal.ReadRecent(ctx, r.fetcher(), r.Config.Topics.Journal, partition)
		if err != nil {
			return u, err
		}
		if snapshot.Progress.Recovery != nil {
			return u, fmt.Errorf("queue partition %d is recovering", partition)
		}
		entries, err := snapshot.Entries()
		if err != nil {
			return u, err
		}
		for _, e := range entries {
			u.numbers[journal.ShortKey(e.Key())] = true
			for _, w := range e.Voids {
				u.voided[journal.ShortKey(w.Key)] = u.voided[journal.ShortKey(w.Key)] || e.State != journal.Waiting
			}
		}
		u.dropped = append(u.dropped, snapshot.Ledger.HasDropped())
	}
	return u, nil
}

// comparison is the ledgers held to the rows.
type comparison struct {
	journal.AuditResult
	rows []journal.DigestRow
	// ours marks the first row of each number that a ledger knows.
	ours []bool
	// lacking has the partition of each report that the digest lacks.
	lacking map[uint64]int32
}

// compare reads the unfinished records before the reports, so that one that ends meanwhile is among either.
func (r *run) compare(ctx context.Context, rows []journal.DigestRow) (*comparison, error) {
	u, err := r.unfinished(ctx)
	if err != nil {
		return nil, err
	}
	c := &comparison{rows: rows, ours: make([]bool, len(rows)), lacking: map[uint64]int32{}}
	verdicts := make([]digest.Verdict, len(rows))
	// A ledger drops its oldest reports first, so a row from before the oldest that it has may be ours too.
	var mayBeDropped uint32
	for partition := range r.Config.Topics.Partitions {
		if clear(verdicts); u.dropped[partition] {
			mayBeDropped = max(mayBeDropped, r.oldest[partition]+uint32(decide.ClockMargin.Seconds()))
		}
		if err := r.comparePartition(ctx, c, partition, u, verdicts); err != nil {
			return nil, err
		}
	}
	for first := 0; first < len(rows); {
		_, copies := c.copiesOf(rows[first].Key)
		switch row := rows[first]; {
		case len(copies) > 1:
			c.Twice++
		case !c.ours[first] && !u.numbers[row.Key] && row.Received > mayBeDropped:
			c.OtherProgram++
		}
		first += len(copies)
	}
	return c, nil
}

// copiesOf returns the place of a number's first row, and the transactions of all.
func (c *comparison) copiesOf(key uint64) (first int, transactions []uint32) {
	first, _ = slices.BinarySearchFunc(c.rows, key, func(row journal.DigestRow, key uint64) int { return cmp.Compare(row.Key, key) })
	for i := first; i < len(c.rows) && c.rows[i].Key == key; i++ {
		transactions = append(transactions, c.rows[i].Transaction)
	}
	return first, transactions
}

// tooRecent stands in place of a verdict for a report that has changed since the audit began.
const tooRecent = ^digest.Verdict(0)

// comparePartition keeps only a verdict for each row, since a later record of the journal replaces an earlier one.
func (r *run) comparePartition(ctx context.Context, c *comparison, partition int, u underWay, verdicts []digest.Verdict) error {
	// absent says of each report that the digest lacks whether its taxpayer's was read.
	absent, wasRead := map[uint64]bool{}, map[journal.TaxpayerTag]bool{}
	err := r.scanReports(ctx, partition, func(key journal.Hash, report journal.Report) {
		short := journal.ShortKey(key)
		first, copies := c.copiesOf(short)
		verdict := digest.Compare(r.covers(report), transactionHash(report.TransactionID), copies...)
		switch delete(absent, short); {
		case verdict == digest.Missing && !u.voided[short]:
			if _, known := wasRead[report.Taxpayer]; !known {
				wasRead[report.Taxpayer] = slices.ContainsFunc(r.Config.Taxpayers, func(t config.Taxpayer) bool {
					return report.Taxpayer.MayBe(t.ID()) && r.failed[t.ID()] == nil
				})
			}
			absent[short] = wasRead[report.Taxpayer]
		case len(copies) == 0:
		case r.isRecent(report):
			verdicts[first] = tooRecent
		case r.covers(report):
			verdicts[first] = verdict
		default:
			verdicts[first] = digest.OnNeitherSide
		}
	})
	if err != nil {
		return err
	}
	for i, verdict := range verdicts {
		c.ours[i] = c.ours[i] || verdict != digest.OnNeitherSide
		if verdict != digest.OnNeitherSide && verdict != tooRecent {
			c.Compared++
		}
		if verdict == digest.OtherTransaction {
			c.OtherTransaction++
		}
	}
	for key, searched := range absent {
		if c.Compared++; searched {
			c.lacking[key] = int32(partition)
		} else {
			c.Unchecked++
		}
	}
	return nil
}

// troubleOfUnread says why some taxpayers' reports were not compared.
func (r *run) troubleOfUnread() string {
	for _, t := range r.Config.Taxpayers {
		if err := r.failed[t.ID()]; err != nil {
			return decide.TroubleOf(err)
		}
	}
	return "the ledger has reports of a taxpayer that is not configured"
}
