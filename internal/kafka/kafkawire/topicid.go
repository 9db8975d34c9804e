package kafkawire

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
)

// metadataWithIDs is the first version of Metadata that gives topic ids. Kafka has it from 2.8 on.
const metadataWithIDs = 10

type uuid [16]byte

// TopicID returns the id that tells a topic from an earlier one of the same name, written as Kafka's
// tools do, or "" if the broker gives none. It asks the partition's leader, as another broker may lag behind it.
func TopicID(ctx context.Context, client *kafka.Client, topic string, partition int) (string, error) {
	var id uuid
	err := AskLeader(ctx, client, topic, partition, func(leader Route) error {
		answer, err := roundTrip(ctx, client, RequestTimeout, &exchange{
			api: protocol.Metadata, route: leader, optionalVersion: metadataWithIDs,
			talk: func(conn *protocol.Conn) (*reply, error) {
				return talkRaw(conn, protocol.Metadata, metadataWithIDs, topicIDRequest(topic), 0)
			},
		})
		if err == nil {
			id, err = parseTopicID(answer.raw.Reader)
		}
		return err
	})
	switch {
	case errors.Is(err, errNotOffered), err == nil && id == uuid{}:
		return "", nil
	case err != nil:
		return "", fmt.Errorf("ask for the id of topic %q: %w", topic, err)
	}
	return base64.RawURLEncoding.EncodeToString(id[:]), nil
}

func topicIDRequest(topic string) []byte {
	const (
		noTags, no = 0, 0
		oneItem    = 2 // the length of a compact array
	)
	var byName uuid
	b := append(NewRequest(nil), noTags, oneItem)
	b = append(AppendCompactString(append(b, byName[:]...), topic), noTags)
	// Do not create the topic, nor list what we may do with the cluster or with the topic.
	return append(b, no, no, no, noTags)
}

func parseTopicID(r *Reader) (id uuid, err error) {
	r.SkipTags()
	r.Int32() // throttle time
	for range r.CompactCount() {
		r.Int32()       // broker
		r.CompactText() // host
		r.Int32()       // port
		r.CompactText() // rack
		r.SkipTags()
	}
	r.CompactText() // cluster
	r.Int32()       // controller
	if r.CompactCount() != 1 {
		return id, cmp.Or(r.Err(), error(kafka.UnknownTopicOrPartition))
	}
	refusal := Code(r.Int16())
	r.CompactText() // name
	copy(id[:], r.Take(int64(len(id))))
	return id, cmp.Or(r.Err(), refusal)
}
