package intake

import "testing"

func TestADoubtGoesWithTheOffsetUntilThatHasPassedIt(t *testing.T) {
	for _, d := range []doubt{{below: 40}, {below: 40, all: true}} {
		for next, want := range map[int64]doubt{39: d, 40: {}} {
			for _, id := range []string{"", "q1Sh-9_ISia_zwGINzRvyQ"} {
				metadata := "resumed=3" + d.note(next) + topicIDNote(id)
				if note, got := splitNote(metadata); note != "resumed=3" || got != want || notedTopicID(metadata) != id {
					t.Errorf("at offset %d, %q came back as %q, %+v and %q", next, metadata, note, got, notedTopicID(metadata))
				}
			}
		}
	}
}
