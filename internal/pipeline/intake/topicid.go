package intake

import (
	"cmp"
	"sync"

	"navstream/internal/kafka/owner"
)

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
