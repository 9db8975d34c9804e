package bookmark

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"navstream/consumer"
)

// The notes are stored, so their words stay as they are.
func TestNotesAreWrittenAndReadAsStored(t *testing.T) {
	at := time.UnixMilli(1700000000000)
	input := Input{
		Beginning: OffsetsLost, Partitions: 3, Since: at, Topic: "T", Queue: "Q", Next: 7, Start: 2, Backlog: 8, Reread: 9, Doubt: Doubt{10, true},
		Unconfirmed: Transaction{5, at}, Loss: Loss{Compacted, at},
	}
	const inputNote = "resumed=3 doubt=10,true since=1700000000000 queue=Q next=7 start=2 backlog=8 reread=9 from=5 at=1700000000000 loss=compacted lost=1700000000000 topic=T"
	if got := ParseInput(consumer.Position{Offset: 99, Metadata: inputNote + " later=1"}); got != input || input.String() != inputNote {
		t.Errorf("read %+v, and wrote %s", got, input)
	}
	queue := Queue{Partitions: 3, Lagging: []string{"1", "2"}, Head: 4, Stamp: 5, Paused: []string{"2"}}
	const queueNote = "partitions=3 head=4 lagging=1,2 stamp=5 paused=2"
	if got := ParseQueue(consumer.Position{Metadata: queueNote}); !reflect.DeepEqual(got, queue) || queue.String() != queueNote {
		t.Errorf("read %+v, and wrote %s", got, queue)
	}
}

func TestTheOffsetOfAnEarlierReleaseOrAToolIsNotTakenForMoved(t *testing.T) {
	for note, partitions := range map[string]int{"partitions=3 topic=T": 3, "": 0, "whatever a tool wrote": 0} {
		if got := ParseInput(consumer.Position{Offset: 9, Metadata: note}); got.Next != 9 || got.Partitions != partitions {
			t.Errorf("%q reads as %+v", note, got)
		}
	}
}

func TestANoteFitsTheBrokersLimitWithAnyNumberOfTaxpayers(t *testing.T) {
	for _, count := range []int{mostNamed, 10_000} {
		many := strings.Fields(strings.Repeat("12345676 ", count))
		if note := (Queue{Partitions: 12, Lagging: many, Paused: many, Head: 1 << 62, Stamp: 1 << 62}).String(); len(note) > 4096 {
			t.Errorf("%d taxpayers take %d bytes", count, len(note))
		}
	}
}
