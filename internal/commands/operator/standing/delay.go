package standing

import (
	"cmp"
	"slices"
	"time"

	"navstream/internal/pipeline/results"
)

// Target is the time within which NAV should have an invoice. It is our own: the law says at once, and names no figure.
const Target = 5 * time.Minute

// DelayOf returns the time from the production of a report's input record to NAV's receipt. Only a record's first report has
// one, and only if the connector sent it. Where nothing is left to say when it was sent, NAV's verdict stands for the receipt.
func (s *Standing) DelayOf(report *Report) (delay time.Duration, known bool) {
	r := report.Record
	if r == nil || report.Issued == 0 || s.Reports[slices.IndexFunc(s.Reports, func(other *Report) bool { return other.Record == r })] != report {
		return 0, false
	}
	var produced, sent, submitted, ended int64
	for _, earlier := range s.Records[:slices.Index(s.Records, r)] {
		// The invoice has waited since it was first refused, though a later record has brought it.
		if report == s.Reports[0] && earlier.hasFailed() && !earlier.IsAnnulment() {
			produced = cmp.Or(produced, earlier.stamped().Produced)
		}
	}
	for _, f := range r.Facts {
		// A correction from a file has a later timestamp than the record that it mends.
		produced = cmp.Or(produced, f.Produced)
		switch {
		case f.TransactionID != report.TransactionID:
		case f.Kind == Submitted:
			submitted = cmp.Or(submitted, f.Time)
		case f.Kind == Status && f.End() == results.Duplicate && submitted+sent == 0:
			return 0, false
		case f.End() == results.Done:
			sent, ended = cmp.Or(sent, f.Sent), cmp.Or(ended, f.Time)
		}
	}
	received := cmp.Or(sent, submitted, ended)
	// The two times are from different clocks.
	return time.Duration(max(received-produced, 0)) * time.Millisecond, produced != 0 && received != 0
}

// Bucket has a taxpayer's delays that round up to the same two digits.
type Bucket struct {
	Taxpayer string
	UpTo     time.Duration
}

// BucketOf returns a delay's.
func BucketOf(taxpayer string, delay time.Duration) Bucket {
	step := time.Millisecond
	for delay > 100*step {
		step *= 10
	}
	return Bucket{taxpayer, (delay + step - 1).Truncate(step)}
}

// Delays counts documents by how long they took to reach NAV.
type Delays map[Bucket]int

// Add adds to a bucket.
func (d Delays) Add(bucket Bucket, count int) {
	if d[bucket] += count; d[bucket] == 0 {
		delete(d, bucket)
	}
}
