package order

import (
	"navstream/internal/commands/operator/view"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/journal"
)

// Audit plans to have an audit begin now, which writes dead letters if at most so many reports are missing.
func (p *Plan) Audit(mostMissing int) error {
	if mostMissing < 0 {
		return usage.Errorf("--max-missing: %d is negative", mostMissing)
	}
	p.Will("The ledger will be compared with NAV's digest, after any audit that is under way.")
	p.Will("If NAV lacks no more than %s, each gets a dead letter and its reversal. Nothing is sent.", view.Count(mostMissing, "report"))
	p.Note("`connector status` shows the result when the audit has ended.")
	p.Add(journal.Order{Action: journal.StartAudit, Documents: mostMissing}, journal.AuditPartition)
	return nil
}
