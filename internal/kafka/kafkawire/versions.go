package kafkawire

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
)

type versionRange struct{ oldest, newest int16 }

// spoken has every request that the connector needs, from the first version
// with all that it relies on to the last that it can encode. Those for SendRaw
// are written out by hand, in one version.
var spoken = Versions{
	protocol.Produce:            {7, 7},   // the first with zstd
	protocol.Fetch:              {10, 10}, // the first with zstd, and the last that only the leader answers
	protocol.ListOffsets:        {2, 5},
	protocol.Metadata:           {4, 8}, // can decline to create topics
	protocol.OffsetFetch:        {7, 7}, // can ask for stable offsets
	protocol.FindCoordinator:    {1, 2}, // knows transaction coordinators
	protocol.JoinGroup:          {1, 7}, // has a rebalance timeout
	protocol.Heartbeat:          {1, 1},
	protocol.LeaveGroup:         {1, 1},
	protocol.SyncGroup:          {0, 5},
	protocol.InitProducerId:     {0, 4},
	protocol.AddPartitionsToTxn: {0, 3},
	protocol.AddOffsetsToTxn:    {0, 3},
	protocol.EndTxn:             {0, 3},
	protocol.TxnOffsetCommit:    {3, 3}, // carries the group generation
	protocol.DescribeConfigs:    {0, 3},
}

// Versions are the versions of each request that a broker takes.
type Versions map[protocol.ApiKey]versionRange

// VersionsOf asks a broker what it takes.
func VersionsOf(ctx context.Context, client *kafka.Client, broker int32) (Versions, error) {
	answer, err := Send[*apiversions.Response](ctx, client, To(broker), lookupTimeout, &apiversions.Request{})
	if err != nil {
		return nil, err
	}
	return versionsOf(answer), Code(answer.ErrorCode)
}

func versionsOf(answer *apiversions.Response) Versions {
	offered := make(Versions, len(answer.ApiKeys))
	for _, api := range answer.ApiKeys {
		offered[protocol.ApiKey(api.ApiKey)] = versionRange{api.MinVersion, api.MaxVersion}
	}
	return offered
}

// Check returns an error for each request that the connector makes and the broker does not take.
func (v Versions) Check() error {
	var errs []error
	for _, api := range slices.Sorted(maps.Keys(spoken)) {
		errs = append(errs, v.require(api))
	}
	return errors.Join(errs...)
}

func (v Versions) require(api protocol.ApiKey) error {
	offered, known := v[api]
	ours, listed := spoken[api]
	switch {
	case !known:
		return unsupported(fmt.Sprintf("the broker lacks %s", api))
	case offered.newest < ours.oldest:
		return tooOld(api)
	case listed && offered.oldest > ours.newest:
		return unsupported(fmt.Sprintf("the broker takes %s only from v%d, and this build speaks up to v%d", api, offered.oldest, ours.newest))
	}
	return nil
}

func tooOld(api protocol.ApiKey) error {
	return unsupported(fmt.Sprintf("the broker lacks %s v%d, which Kafka has from 2.5 on", api, spoken[api].oldest))
}

func unsupported(text string) error { return Reworded(kafka.UnsupportedVersion, text) }
