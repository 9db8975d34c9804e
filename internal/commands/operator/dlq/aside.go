package dlq

import (
	"context"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/results"
)

// PutAside returns a test for the input records that an operator has abandoned, or whose letter is dismissed, and that
// have not been reported since.
func PutAside(ctx context.Context, s *operator.Session) (func(consumer.Record) bool, error) {
	all, err := Filter{}.apply(ctx, s)
	if err != nil {
		return nil, err
	}
	aside := map[source][]int64{}
	for _, e := range all.entries {
		if state := e.state(); state == Dismissed || state == Open && e.code.Value() == results.CodeAbandoned {
			aside[e.source] = append(aside[e.source], e.produced)
			if e.corrected {
				// Its letter has the time of the correction.
				aside[e.source] = append(aside[e.source], 0)
			}
		}
	}
	return func(r consumer.Record) bool {
		// In a topic that was made anew, another record may have the offset.
		for _, produced := range aside[sourceAt(operator.PlaceOf(r))] {
			if produced == 0 || produced == r.Time.UnixMilli() {
				return true
			}
		}
		return false
	}, nil
}
