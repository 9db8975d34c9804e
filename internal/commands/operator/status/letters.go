package status

import (
	"context"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
)

// Letters counts the open dead letters.
type Letters struct {
	Open   int            `json:"open"`
	ByCode map[string]int `json:"byCode"`
	// Error is why they could not be counted.
	Error string `json:"error,omitempty"`
}

// lettersTimeout keeps the command quick, whatever state the index is in.
const lettersTimeout = 10 * time.Second

// CountLetters adds the open dead letters to the report.
func (r *Report) CountLetters(ctx context.Context, s *operator.Session) {
	ctx, cancel := context.WithTimeout(ctx, lettersTimeout)
	defer cancel()
	v, err := index.Open(ctx, s, index.Need{Letters: true, Hurry: true})
	if err == nil {
		defer v.Close()
		r.Letters, err = LettersIn(v)
	}
	switch {
	case err == nil:
	case ctx.Err() != nil:
		r.Letters = &Letters{ByCode: map[string]int{}, Error: "that takes longer than " + lettersTimeout.String()}
	default:
		r.Letters = &Letters{ByCode: map[string]int{}, Error: err.Error()}
	}
}

// LettersIn counts a view's.
func LettersIn(v *index.View) (*Letters, error) {
	open, err := v.Letters(true)
	counted := &Letters{Open: len(open), ByCode: map[string]int{}}
	for _, l := range open {
		counted.ByCode[l.Code]++
	}
	return counted, err
}
