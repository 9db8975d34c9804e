package dlq

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unique"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Filter selects dead letters. Its text fields are as the flags give them, and
// an empty field selects all.
type Filter struct {
	// IDs select those very letters. Otherwise only the latest letter of each input record counts.
	IDs      []string
	Codes    []string
	Taxpayer string
	Number   string
	// Key is the input record's, which the letters of intake have.
	Key string
	// Topic and Partitions are those of the input record.
	Topic      string
	Partitions []int
	// From and To bound the time of the letter.
	From, To string
}

func (f Filter) empty() bool {
	return len(f.IDs)+len(f.Codes)+len(f.Partitions) == 0 && f.Taxpayer+f.Number+f.Key+f.Topic+f.From+f.To == ""
}

func (f Filter) compile() (ids map[ID]bool, matches func(*Letter) bool, err error) {
	ids = map[ID]bool{}
	for _, text := range f.IDs {
		id, err := ParseID(text)
		if err != nil {
			return nil, nil, err
		}
		ids[id] = true
	}
	taxpayer, err := operator.TaxpayerID(f.Taxpayer)
	if err != nil {
		return nil, nil, err
	}
	period, err := operator.ParsePeriod(f.From, f.To, time.Now())
	return ids, func(l *Letter) bool {
		return (len(ids) == 0 || ids[l.ID]) &&
			(len(f.Codes) == 0 || slices.ContainsFunc(f.Codes, func(code string) bool { return strings.EqualFold(code, l.Code) })) &&
			(taxpayer == "" || taxpayer == l.Taxpayer) &&
			(f.Number == "" || f.Number == l.Number) &&
			(f.Key == "" || f.Key == l.recordKey) &&
			(f.Topic == "" || f.Topic == l.Source.Topic) &&
			(len(f.Partitions) == 0 || slices.Contains(f.Partitions, l.Source.Partition)) &&
			period.Contains(l.Time)
	}, err
}

// entry is the little that stays in memory of a letter, as there may be millions.
type entry struct {
	id     ID
	source source
	millis int64
	// produced is the input record's timestamp, or 0.
	produced int64
	// number is zero if the letter names none. ownNumber is the same, without regard to a predecessor.
	number, ownNumber journal.Hash
	// withdrawn is the transaction in which NAV had the document, and no longer has it.
	withdrawn unique.Handle[string]
	code      unique.Handle[string]
	size      int32
	letters   int32
	outcome   operator.Outcome
	dismissal *operator.Order
	// annulment says that the record is one, and replaceable that a later one of its kind and number stands for it.
	annulment, replaceable, replaced, matches, corrected bool
	// lost says that NAV has lost the document, by this letter or by an earlier one of its record.
	lost bool
	// shared says that other records have its source too, as in an input topic that was made anew.
	shared bool
	// skipped says that the input record ended SKIPPED after this letter.
	skipped bool
	// superseded says that the input record has a later letter.
	superseded bool
}

func entryOf(l *Letter) *entry {
	e := &entry{
		id: l.ID, source: sourceAt(l.Source), millis: l.Time.UnixMilli(), code: unique.Make(l.Code), letters: 1,
		number: numberKey(l.Taxpayer, l.onBehalfOf, l.Number), ownNumber: numberKey(l.Taxpayer, "", l.Number),
		withdrawn: unique.Make(""), annulment: l.Operation == string(invoice.Annul),
		corrected: l.corrected, shared: l.Source.Offset == journal.NoOffset,
	}
	if l.stamped {
		e.produced = l.produced.UnixMilli()
	}
	if l.Code == results.CodeMissing || l.Code == results.CodeVoided {
		e.lost, e.withdrawn = true, unique.Make(l.TransactionID)
	}
	return e
}

// numberKey is the ledger's key, which keeps a predecessor's numbers apart from the taxpayer's own.
func numberKey(taxpayer, onBehalfOf, number string) journal.Hash {
	if number == "" {
		return journal.Hash{}
	}
	named := journal.Invoice{Document: document.Document{Supplier: taxpayer, OnBehalfOf: onBehalfOf, Number: number}}
	return named.Key()
}

type source struct {
	topic     unique.Handle[string]
	partition int32
	offset    int64
}

func sourceAt(p operator.Place) source {
	return source{unique.Make(p.Topic), int32(p.Partition), p.Offset}
}

func (e *entry) state() State {
	switch {
	case e.outcome == operator.Done:
		return Done
	case e.outcome == operator.Duplicate:
		return Duplicate
	case e.skipped:
		return Skipped
	case e.replaced:
		return Replaced
	case e.dismissal != nil:
		return Dismissed
	}
	return Open
}

func (e *entry) letter(r consumer.Record) Letter {
	letter, _ := Read(r)
	letter.State, letter.Letters = e.state(), int(e.letters)
	if letter.State == Dismissed {
		letter.Dismissal = e.dismissal
	}
	return letter
}

// selection is the letters that a filter matches, oldest first.
type selection struct {
	entries []*entry
	history *operator.History
	notes   []string
}

func (f Filter) apply(ctx context.Context, s *operator.Session) (*selection, error) {
	ids, matches, err := f.compile()
	if err != nil {
		return nil, err
	}
	var all []*entry
	foreign, decoder := 0, schemas.NewDecoder(s.Registry)
	err = s.Scan(ctx, s.Config.Topics.DLQ, operator.Period{}, func(r consumer.Record) error {
		letter, ours := Read(r)
		if !ours {
			foreign++
			return nil
		}
		e := entryOf(&letter)
		e.size, e.matches = int32(len(r.Value)), matches(&letter)
		// A letter that may be an annulment, but does not say so, is closed by neither kind of record.
		e.replaceable = letter.Number != "" && letter.Code != decide.CodeNotUnique && (e.annulment || !mayBeAnnulment(ctx, decoder, &letter, r.Value))
		all = append(all, e)
		return nil
	})
	if err != nil {
		return nil, err
	}
	chosen := &selection{notes: []string{}}
	if foreign > 0 {
		chosen.notes = append(chosen.notes, fmt.Sprintf("records of %s that are not this release's dead letters, and so left out: %d.", s.Config.Topics.DLQ, foreign))
	}
	slices.SortFunc(all, func(a, b *entry) int { return cmp.Or(bySource(a, b), byTime(a, b)) })
	markSuperseded(all)
	for _, e := range all {
		if e.matches && (!e.superseded || len(f.IDs) > 0) {
			chosen.entries = append(chosen.entries, e)
		}
		delete(ids, e.id)
	}
	for id := range ids {
		return nil, fmt.Errorf("there is no dead letter %s: see `connector dlq list`", id)
	}
	if len(chosen.entries) > 0 {
		err = errors.Join(chosen.resolve(ctx, s), chosen.findDismissals(ctx, s))
	}
	slices.SortFunc(chosen.entries, func(a, b *entry) int { return cmp.Or(cmp.Compare(a.millis, b.millis), bySource(a, b), byTime(a, b)) })
	return chosen, err
}

// mayBeAnnulment looks into the value where the letter does not name its operation.
func mayBeAnnulment(ctx context.Context, decoder *schemas.Decoder, l *Letter, value []byte) bool {
	switch {
	case l.Operation != "":
		return l.Operation == string(invoice.Annul)
	case l.ValueOmitted || strings.Contains(l.Code, "ANNUL"):
		return true
	case isAvro(value):
		event, _, err := decoder.Invoice(ctx, value)
		return err != nil || event == nil || event.Operation == invoice.Annul
	}
	return bytes.Contains(bytes.ToUpper(value), []byte("ANNUL"))
}

func bySource(a, b *entry) int {
	return cmp.Or(cmp.Compare(a.source.partition, b.source.partition), cmp.Compare(a.source.offset, b.source.offset),
		cmp.Compare(a.source.topic.Value(), b.source.topic.Value()))
}

func byTime(a, b *entry) int {
	return cmp.Or(cmp.Compare(a.millis, b.millis), cmp.Compare(a.id.Partition, b.id.Partition), cmp.Compare(a.id.Offset, b.id.Offset))
}
