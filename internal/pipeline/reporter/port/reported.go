package port

import (
	"context"

	"navstream/internal/pipeline/reported"
	"navstream/schemas"
)

// Reported is also implemented by a Store if topics.reported is set.
type Reported interface {
	// Standing returns, for each question, the committed events that are not taken back.
	Standing(ctx context.Context, questions []reported.Question) ([][]*schemas.Reported, error)
}
