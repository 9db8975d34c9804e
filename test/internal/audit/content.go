package audit

import (
	"encoding/xml"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"
)

// Originals returns the XML of each document of a transaction, by its index, as NAV received it.
type Originals func(taxpayer, transactionID string) (map[int][]byte, error)

// ReadPrices fills in the price of each copy that belongs to a story. It calls originals concurrently.
func (e *Evidence) ReadPrices(originals Originals) error {
	inStory := map[Document]bool{}
	for _, input := range e.Inputs {
		if input.Step.Story != "" && !input.Annulment {
			inStory[input.Document] = true
		}
	}
	byTransaction := map[string][]*Copy{}
	for i, c := range e.Copies {
		if inStory[c.document()] {
			byTransaction[c.TransactionID] = append(byTransaction[c.TransactionID], &e.Copies[i])
		}
	}
	var reads errgroup.Group
	reads.SetLimit(16)
	for id, copies := range byTransaction {
		reads.Go(func() error {
			documents, err := originals(copies[0].Taxpayer, id)
			if err != nil {
				return fmt.Errorf("transaction %s: %w", id, err)
			}
			for _, c := range copies {
				if c.Price, err = firstPrice(documents[c.Index]); err != nil {
					return fmt.Errorf("%s in transaction %s: %w", c.Number, id, err)
				}
			}
			return nil
		})
	}
	return reads.Wait()
}

func firstPrice(invoiceData []byte) (float64, error) {
	var document struct {
		Prices []float64 `xml:"invoiceMain>invoice>invoiceLines>line>unitPrice"`
	}
	if err := xml.Unmarshal(invoiceData, &document); err != nil {
		return 0, err
	}
	if len(document.Prices) == 0 {
		return 0, errors.New("it has no unit price")
	}
	return document.Prices[0], nil
}
