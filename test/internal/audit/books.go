package audit

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"slices"
)

// Books has sums of forint VAT by taxpayer.
type Books map[string]*big.Rat

// Add adds a decimal to the taxpayer's sum.
func (b Books) Add(taxpayer, decimal string) error {
	amount, ok := new(big.Rat).SetString(decimal)
	if !ok {
		return fmt.Errorf("%q is not an amount", decimal)
	}
	b[taxpayer] = amount.Add(amount, b.of(taxpayer))
	return nil
}

func (b Books) of(taxpayer string) *big.Rat {
	if sum := b[taxpayer]; sum != nil {
		return sum
	}
	return new(big.Rat)
}

// takeReported sums an event of the reported topic as any consumer would: row by row, reversals and all.
func (e *Evidence) takeReported(value []byte) error {
	var event struct {
		SupplierTaxID, OnBehalfOf string
		Annulled                  bool
		Parts                     []struct {
			Rows []struct{ Amounts struct{ VatHUF json.Number } }
		}
	}
	if err := json.Unmarshal(value, &event); err != nil {
		return err
	}
	if e.TopicVat == nil {
		e.TopicVat = Books{}
	}
	if event.Annulled {
		e.Reversals++
	}
	for _, part := range event.Parts {
		for _, row := range part.Rows {
			if err := e.TopicVat.Add(cmp.Or(event.OnBehalfOf, event.SupplierTaxID), row.Amounts.VatHUF.String()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (v *Verdict) judgeBooks(e *Evidence) {
	if e.NAVVat == nil {
		return
	}
	taxpayers := slices.Concat(slices.Collect(maps.Keys(e.NAVVat)), slices.Collect(maps.Keys(e.TopicVat)))
	slices.Sort(taxpayers)
	for _, taxpayer := range slices.Compact(taxpayers) {
		ours, theirs := e.TopicVat.of(taxpayer), e.NAVVat.of(taxpayer)
		line := fmt.Sprintf("VAT of %s: %s on the reported topic, %s in NAV's books", taxpayer, ours.FloatString(2), theirs.FloatString(2))
		v.Sums = append(v.Sums, line)
		// What a recovery leaves to a person has no figures yet.
		if ours.Cmp(theirs) != 0 && !e.AfterDisaster {
			v.add(WrongVat, "%s", line)
		}
	}
	v.Sums = append(v.Sums, fmt.Sprintf("%d reversals on the reported topic", e.Reversals))
}
