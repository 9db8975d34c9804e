package journal

import (
	"navstream/consumer"
	"navstream/producer"
)

// The first byte of a journal key says what the value is.
const (
	entryKind      = 'e'
	reportKind     = 'r'
	chainKind      = 'c'
	historyKind    = 'h'
	clashKind      = 'x'
	traceKind      = 't'
	progressKind   = 'p'
	barrierKind    = 'b'
	orderKind      = 'o'
	receiptKind    = 'a'
	answerKind     = 'n'
	sightingKind   = 's'
	digestPageKind = 'd'
	feedKind       = 'f'
	incomingKind   = 'i'
)

// Write is a record of the queue or the journal. In the journal, a nil Value deletes the key.
type Write struct{ Key, Value []byte }

// Record returns the write as a record for a partition.
func (w Write) Record(topic string, partition int) producer.Record {
	return producer.Record{Topic: topic, Partition: partition, Key: w.Key, Value: w.Value}
}

// WriteOf is the inverse of Write.Record, for a record of the journal.
func WriteOf(r consumer.Record) Write {
	w := Write{Key: r.Key, Value: r.Value}
	w.Value = upgraded(r.Value, r.Headers, func(o *older) []byte { return o.journalValue(w) })
	return w
}

// kind returns the kind of a journal record, or 0 if this release knows no such key.
func (w Write) kind() byte {
	if len(w.Key) == 0 {
		return 0
	}
	length := 0
	switch w.Key[0] {
	case progressKind, barrierKind, sightingKind:
		length = 1
	case answerKind:
		length = 1 + 2
	case entryKind:
		length = 1 + 8
	case reportKind, chainKind, historyKind, clashKind, traceKind, orderKind, receiptKind, digestPageKind, feedKind, incomingKind:
		length = 1 + len(Hash{})
	}
	if len(w.Key) != length {
		return 0
	}
	return w.Key[0]
}

func hashKey(kind byte, hash Hash) []byte {
	return append(append(make([]byte, 0, 1+len(hash)), kind), hash[:]...)
}
