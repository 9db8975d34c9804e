// Package amend mends reports that were wrong while their invoices were right. For each chain it queues an annulment,
// and behind that the documents as today's configuration makes them. The connectors do the rest as for any other record.
package amend

import (
	"cmp"
	"context"
	"io"
	"maps"
	"slices"
	"strings"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/diff"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/text/printable"
	"navstream/nav"
)

// Amend says what to mend.
type Amend struct {
	operator.Selection
	Ignore []string
	// Reason goes to NAV with each annulment.
	Reason string
	DryRun bool
	// IncludeDismissed also takes the reports whose last amendment failed, and had its letter dismissed.
	IncludeDismissed bool
	// Say, unless nil, gets the plan before anything is written.
	Say io.Writer
}

// planner works out what one command will do.
type planner struct {
	Amend
	session  *operator.Session
	comparer *diff.Comparer
	selected *operator.Selected
	report   *Report
	// invoices are those of the selection that pass our checks.
	invoices map[diff.Name][]*diff.Invoice
	// chains has those with an invoice that is not in order, by their originals.
	chains map[diff.Name]*chain
	// dropped are the records that today's mapping leaves out, and undated the corrections that are the same but for an inherited delivery date.
	dropped []diff.Origin
	undated map[diff.Name]*diff.Outcome
	// queued counts, by taxpayer, the unfinished records of earlier amendments.
	queued map[string]int
}

// chain is an original with its corrections.
type chain struct {
	name diff.Name
	// amiss are its selected invoices that are not in order, and wrong those of them that differ and that we may touch.
	amiss []*diff.Outcome
	wrong []*target

	// The journal gives these.
	unfinished, amending bool
	reports              map[journal.Hash]journal.Report
	falling              []journal.Withdrawal

	// rows are NAV's: the original's, if it has that, and then the corrections' in their order.
	rows []nav.Digest
	// corrections has a document for each row of a correction.
	corrections []*target
	// steps are what is to be queued.
	steps []step
}

// target is a report at NAV, with the record that it was made from.
type target struct {
	// Outcome has no Verdict until the document is compared. Its Invoice has only the name unless the record was found.
	*diff.Outcome
	origin diff.Origin
	// obstacle is why it cannot be reported anew, or "".
	obstacle string
	// unselected says that its record is outside the selection.
	unselected bool
}

// step is an annulment of its first document, and the documents to report once that is approved.
type step struct {
	documents []*target
	// alone says that the document is a correction whose original stays.
	alone bool
}

// Run plans the amendment, and stores it unless this is a dry run.
func (a Amend) Run(ctx context.Context, s *operator.Session) (*Report, error) {
	a.Reason = strings.TrimSpace(a.Reason)
	if a.Reason == "" || printable.HasControl(a.Reason) {
		return nil, usage.Errorf("--reason must be one line that says what was wrong: NAV gets it with each annulment")
	}
	if err := operator.CheckReason(a.Reason); err != nil {
		return nil, err
	}
	layout, err := s.Writable(ctx)
	if err != nil {
		return nil, err
	}
	p := &planner{
		Amend: a, session: s, report: newReport(s, a.DryRun), chains: map[diff.Name]*chain{}, undated: map[diff.Name]*diff.Outcome{}, queued: map[string]int{},
	}
	if p.comparer, err = diff.NewComparer(s, layout, a.Ignore); err != nil {
		return nil, err
	}
	if p.selected, err = a.Resolve(ctx, s); err != nil {
		return nil, err
	}
	planned, err := p.plan(ctx)
	if err != nil {
		return nil, err
	}
	if a.Say != nil {
		p.report.printPlan(a.Say)
	}
	if a.DryRun || len(planned) == 0 {
		return p.report, nil
	}
	return p.report, p.store(ctx, planned)
}

func (p *planner) plan(ctx context.Context) (planned []*chain, err error) {
	if p.invoices, err = p.comparer.Run(ctx, p.selected, p.take); err != nil {
		return nil, err
	}
	if err := p.takeUnseen(ctx); err != nil {
		return nil, err
	}
	chains := slices.SortedFunc(maps.Values(p.chains), func(a, b *chain) int {
		return cmp.Or(cmp.Compare(a.amiss[0].Origins[0].Produced, b.amiss[0].Origins[0].Produced), cmp.Compare(a.name.Number, b.name.Number))
	})
	// Each stage gets only the chains that still have something to mend, since the later ones cost calls to NAV.
	if err := p.readJournals(ctx, chains); err != nil {
		return nil, err
	}
	for _, stage := range []func(context.Context, []*chain) error{p.findOurs, p.listChains, p.rebuildCorrections, p.arrange} {
		if len(chains) == 0 {
			break
		}
		if err := stage(ctx, chains); err != nil {
			return nil, err
		}
		chains = slices.DeleteFunc(chains, func(c *chain) bool { return len(c.wrong) == 0 })
	}
	p.report.sumUp(chains, p.comparer)
	return chains, p.noteConnectors(ctx, len(chains) > 0)
}

func (p *planner) take(o *diff.Outcome) error {
	switch {
	case o.Verdict == diff.Same && len(o.Originals) == 1 && o.Originals[0].Missing&document.MissingDeliveryDate != 0:
		p.undated[o.Name()] = o
	case o.Verdict == diff.Same || o.Verdict == diff.Annulled:
	case o.Verdict == diff.NoInvoice:
		p.dropped = append(p.dropped, o.Origins[0])
	case o.Verdict == diff.Refused:
		p.report.leave(o, failsChecks, o.Errors[0])
	default:
		p.file(o)
	}
	return nil
}

// file puts an invoice that is not in order under its chain.
func (p *planner) file(o *diff.Outcome) {
	name := o.Name()
	if len(o.Originals) > 0 {
		name.Number = o.Originals[0].Number
	}
	if p.chains[name] == nil {
		p.chains[name] = &chain{name: name, reports: map[journal.Hash]journal.Report{}}
	}
	p.chains[name].amiss = append(p.chains[name].amiss, o)
}

// leaveChain gives up all that was to be mended in the chain.
func (p *planner) leaveChain(c *chain, why cause, detail string) {
	for _, d := range c.wrong {
		p.report.leave(d.Outcome, why, detail)
	}
	c.wrong, c.steps = nil, nil
}

func (p *planner) noteConnectors(ctx context.Context, hasWork bool) error {
	s := p.session
	stage, err := s.Stage()
	if err != nil {
		return err
	}
	labels, err := consumer.Labels(ctx, s.Cluster.Client, s.Config.Kafka.Group)
	if err != nil {
		return err
	}
	if delete(labels, stage.Digest); len(labels) > 0 {
		p.report.note("a running connector has other mappings, tables or input settings than this command. If those are the wrong ones, it goes on making wrong reports until it is restarted.")
	}
	if hasWork && s.NoConnector(ctx) {
		p.report.note("no connector is at work: the amendment waits in the queue until one is.")
	}
	return nil
}
