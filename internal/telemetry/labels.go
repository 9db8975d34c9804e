package telemetry

import (
	"strings"
	"sync"
)

const (
	// maxCodes is above the number of codes that NAV documents.
	maxCodes      = 400
	maxLabelBytes = 100
	overflowLabel = "other"
)

// labelSet bounds a label whose values come from outside: NAV's codes are
// open strings, and each new value would be a series kept for good.
type labelSet struct {
	limit int
	mu    sync.Mutex
	seen  map[string]struct{}
}

func newLabelSet(limit int) *labelSet {
	return &labelSet{limit: limit, seen: map[string]struct{}{}}
}

// admit returns the value, or overflowLabel if it is one too many or looks
// like free text, which could be invoice data.
func (s *labelSet) admit(value string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, known := s.seen[value]; known {
		return value
	}
	if len(s.seen) >= s.limit || !isIdentifier(value) {
		return overflowLabel
	}
	// A substring would keep the whole answer that it came from alive.
	value = strings.Clone(value)
	s.seen[value] = struct{}{}
	return value
}

func isIdentifier(value string) bool {
	return value != "" && len(value) <= maxLabelBytes && !strings.ContainsFunc(value, func(r rune) bool {
		return !(r >= 'A' && r <= 'Z' || r >= 'a' && r <= 'z' || r >= '0' && r <= '9' || r == '_')
	})
}
