package status

import (
	"context"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/dlq"
)

// Letters counts the open dead letters.
type Letters struct {
	Open   int            `json:"open"`
	ByCode map[string]int `json:"byCode"`
	// Error is why they could not be counted.
	Error string `json:"error,omitempty"`
}

// lettersTimeout keeps the command quick: to tell which letters are open, the status topic is read whole.
const lettersTimeout = 10 * time.Second

// CountLetters adds the open dead letters to the report.
func (r *Report) CountLetters(ctx context.Context, s *operator.Session) {
	ctx, cancel := context.WithTimeout(ctx, lettersTimeout)
	defer cancel()
	r.Letters = &Letters{ByCode: map[string]int{}}
	switch listing, err := dlq.List(ctx, s, dlq.Filter{}, true, 1); {
	case err == nil:
		r.Letters.Open, r.Letters.ByCode = listing.Open, listing.OpenByCode
	case ctx.Err() != nil:
		r.Letters.Error = "that takes longer than " + lettersTimeout.String()
	default:
		r.Letters.Error = err.Error()
	}
}
