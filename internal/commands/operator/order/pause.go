package order

import (
	"context"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/journal"
)

// Pause plans to stop a taxpayer's submissions on all instances.
func (p *Plan) Pause(ctx context.Context, taxpayerFlag string) error {
	id, err := requiredTaxpayer(taxpayerFlag)
	if err == nil {
		// A mistyped number would pause nobody, in silence.
		_, err = p.session.Taxpayers(id)
	}
	if err != nil {
		return err
	}
	pause, everywhere, err := p.pauseOf(ctx, id)
	if err != nil {
		return err
	}
	if everywhere {
		p.Note("taxpayer %s is paused already, %s.", id, pause.Occasion())
		return nil
	}
	p.Will("No more invoices of taxpayer %s will be sent to NAV until `connector resume`. They wait in the queue, and can become late.", id)
	p.Will("Those that NAV has, or may have, are still followed to their end.")
	p.Add(journal.Order{Action: journal.Pause, Taxpayer: id}, p.allPartitions()...)
	return nil
}

// Resume plans to end a pause. The taxpayer need not be configured any more.
func (p *Plan) Resume(ctx context.Context, taxpayerFlag string) error {
	id, err := requiredTaxpayer(taxpayerFlag)
	if err != nil {
		return err
	}
	pause, _, err := p.pauseOf(ctx, id)
	if err != nil {
		return err
	}
	if pause == nil {
		p.Note("no operator has paused taxpayer %s. `connector status` says what else may hold it up.", id)
		return nil
	}
	p.Will("Taxpayer %s, paused %s, will have its invoices sent to NAV again.", id, pause.Occasion())
	p.Add(journal.Order{Action: journal.Resume, Taxpayer: id}, p.allPartitions()...)
	return nil
}

func requiredTaxpayer(flag string) (string, error) {
	if flag == "" {
		return "", usage.Errorf("--taxpayer is required")
	}
	return operator.TaxpayerID(flag)
}

// pauseOf reads every partition. A pause is written to all in one transaction, but a journal that was lost or restored may have it in some.
func (p *Plan) pauseOf(ctx context.Context, id string) (pause *operator.Order, everywhere bool, _ error) {
	s, everywhere := p.session, true
	for _, partition := range p.allPartitions() {
		snapshot, err := journal.ReadProgress(ctx, s.Cluster.Client, s.Config.Topics.Journal, partition)
		if err != nil {
			return nil, false, err
		}
		stored, paused := snapshot.Orders.Pause(id)
		if everywhere = everywhere && paused; paused {
			pause = new(operator.OrderIn(snapshot, stored))
		}
	}
	return pause, everywhere, nil
}

func (p *Plan) allPartitions() (all []int) {
	for partition := range p.session.Config.Topics.Partitions {
		all = append(all, partition)
	}
	return all
}
