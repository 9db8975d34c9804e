package intake

import (
	"cmp"
	"strings"
	"sync"

	"navstream/internal/kafka/owner"
)

const topicIDPrefix = " topic="

// topicIDNote returns what ends the note of an offset in the topic with that id.
func topicIDNote(id string) string {
	if id == "" {
		return ""
	}
	return topicIDPrefix + id
}

// notedTopicID returns the id in an offset's note. It is "" if the first release or an operator set the offset.
func notedTopicID(metadata string) string {
	_, id, _ := strings.Cut(metadata, topicIDPrefix)
	return id
}

// firstTopicIDs has the id that each input topic had when this process first read it.
type firstTopicIDs struct {
	mu  sync.Mutex
	ids map[string]string
}

// remade notes the topic's id, and tells whether the topic had another one at first.
func (f *firstTopicIDs) remade(topic, id string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ids == nil {
		f.ids = map[string]string{}
	}
	f.ids[topic] = cmp.Or(f.ids[topic], id)
	return owner.OtherTopic(f.ids[topic], id)
}
