// Package audit compares the ledger with NAV's digest at intervals, so that a report which vanishes after DONE is noticed.
//
// One instance does it for all: the owner of journal.AuditPartition. It reads the digest of the ledger's issue dates
// (listing.go), holds every partition's reports to that (compare.go), finds the documents of those that the digest
// lacks (find.go), and looks them up (confirm.go). Each loss goes by the queue to its chain's partition, whose owner
// writes the dead letter and the reversal in the chain's turn.
package audit

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"time"

	"navstream/consumer"
	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/telemetry"
	"navstream/retry"
	"navstream/schemas"
)

// MostLetters bounds the dead letters of an audit that no operator has allowed more. A ledger
// that holds a test system's invoices would otherwise turn every one of them into a letter.
const MostLetters = 100

// Auditor is a background.Task.
type Auditor struct {
	Config  *config.Config
	Cluster *cluster.Cluster
	Stage   *intake.Stage
	Decoder *schemas.Decoder
	Metrics *telemetry.Metrics
	Log     *slog.Logger
}

// Run does nothing unless journal.AuditPartition is among the partitions.
func (a *Auditor) Run(ctx context.Context, host background.Host, partitions []int) {
	if !slices.Contains(partitions, journal.AuditPartition) {
		return
	}
	defer a.Metrics.Audit(nil)
	for failures := 0; ; {
		state, order, err := host.Audit(ctx)
		if err != nil {
			return
		}
		a.measure(state)
		wait := time.Duration(0)
		switch next := a.begin(state, order); {
		case next != state:
			err = host.Commit(ctx, journal.AuditPartition, background.Addition{Audit: &next})
		case state.UnderWay:
			err = (&run{Auditor: a, host: host, state: state, failed: map[string]error{}, unread: map[string]int{}, oldest: map[int]uint32{}}).audit(ctx)
		default:
			wait = a.idleWait()
		}
		if err == nil {
			failures = 0
		} else if ctx.Err() == nil {
			failures++
			a.Log.Warn("the audit is held up; trying again", "error", err)
			state.Trouble, wait = decide.TroubleOf(err), a.retryDelay(failures)
			_ = host.Store(ctx, journal.AuditPartition, background.Addition{Audit: &state}) // It fails only when ctx has ended.
		}
		if retry.Sleep(ctx, wait) != nil {
			return
		}
	}
}

// begin returns the state in which an audit has begun, if one is due.
func (a *Auditor) begin(state journal.Audit, order journal.Order) journal.Audit {
	now, every := time.Now().UTC().Truncate(time.Millisecond), a.Config.Audit.Every
	switch {
	case state.UnderWay:
	case order.ID != "" && order.ID != state.OrderID:
		state.Began, state.UnderWay, state.OrderID, state.MostLetters = now, true, order.ID, order.Documents
	case every == 0:
	// A clock that was far ahead must not put the next audit off.
	case state.Began.IsZero() || state.Began.After(now):
		state.Began = now
	case now.Sub(state.Began) >= every:
		state.Began, state.UnderWay, state.MostLetters = now, true, MostLetters
		// Fewer may be missing only because the ledger has dropped some, or a login has failed.
		if state.Last.Withheld {
			state.MostLetters = 0
		}
	}
	if state.Since.IsZero() {
		state.Since = state.Began
	}
	return state
}

// idleWait is short, since an operator's order can come at any time.
func (a *Auditor) idleWait() time.Duration {
	if every := a.Config.Audit.Every; every > 0 {
		return min(every/10, 250*time.Millisecond)
	}
	return 250 * time.Millisecond
}

func (a *Auditor) retryDelay(failures int) time.Duration {
	return decide.Settings{PollInterval: a.Config.NAV.PollInterval}.RetryDelay(failures)
}

func (a *Auditor) measure(state journal.Audit) {
	last := state.Last
	stats := telemetry.AuditStats{Every: a.Config.Audit.Every, Ended: state.QuietSince(), Withheld: last.Withheld}
	if !last.Ended.IsZero() {
		stats.Invoices = map[string]int{
			"compared": last.Compared, "missing": last.Missing, "unchecked": last.Unchecked,
			"twice": last.Twice, "other_transaction": last.OtherTransaction, "other_program": last.OtherProgram,
		}
	}
	a.Metrics.Audit(&stats)
}

// run is one audit, from its beginning or from where it was interrupted.
type run struct {
	*Auditor
	host  background.Host
	state journal.Audit
	// failed has the taxpayers whose digest could not be read.
	failed map[string]error
	// unread counts the days for which that failed, and remark names the first.
	unread map[string]int
	remark string
	// oldest has the end of each partition's oldest report, in seconds.
	oldest map[int]uint32
}

func (r *run) audit(ctx context.Context) error {
	if _, err := r.unfinished(ctx); err != nil {
		return err
	}
	listing, err := r.list(ctx)
	if err != nil {
		return err
	}
	result, err := r.settle(ctx, listing.rows)
	if err != nil {
		return err
	}
	result.Withheld = result.Withheld || r.state.Last.Withheld && r.state.MostLetters == 0 && result.Unchecked > 0
	result.Trouble = cmp.Or(result.Trouble, r.remark)
	result.Ended = time.Now().UTC().Truncate(time.Millisecond)
	ended := r.state
	ended.UnderWay, ended.Trouble, ended.Last = false, "", result
	if err := r.host.Commit(ctx, journal.AuditPartition, background.Addition{Audit: &ended, Writes: listing.deletions}); err != nil {
		return err
	}
	level := slog.LevelInfo
	if result.Missing+result.Twice+result.Unchecked > 0 {
		level = slog.LevelWarn
	}
	r.Log.Log(ctx, level, "audited the ledger against NAV's digest", "compared", result.Compared, "missing", result.Missing, "letters_withheld", result.Withheld,
		"twice", result.Twice, "other_transaction", result.OtherTransaction, "other_program", result.OtherProgram, "unchecked", result.Unchecked)
	return nil
}

func (r *run) fetcher() consumer.Fetcher {
	return consumer.Fetcher{Client: r.Cluster.Client, MaxBytes: 256 << 10, MaxWait: 250 * time.Millisecond, OmitAbove: document.MaxRecordBytes}
}

func (r *run) scanReports(ctx context.Context, partition int, visit func(journal.Hash, journal.Report)) error {
	return journal.ScanReports(ctx, r.Cluster.Client, r.Config.Topics.Journal, partition, visit)
}

// covers tells whether the digest must have the report. A later one may have come after its page was read.
// The releases kept notes of their own as reports with no issue date.
func (r *run) covers(report journal.Report) bool {
	return report.Held && report.IssueDay() != 0 && !r.isRecent(report)
}

func (r *run) isRecent(report journal.Report) bool {
	return !report.Finished().Before(r.state.Began.Truncate(time.Second))
}
