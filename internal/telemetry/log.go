// Package telemetry is how a running connector shows its state: logs,
// Prometheus metrics and health endpoints.
package telemetry

import (
	"io"
	"log/slog"
	"strings"
)

// NewLogger returns a logger that writes one line a record, as "json" or else
// as text. The level is debug, info, warn or error; anything else means info.
func NewLogger(w io.Writer, level, format string) *slog.Logger {
	var lowest slog.Level
	if lowest.UnmarshalText([]byte(level)) != nil {
		lowest = slog.LevelInfo
	}
	options := &slog.HandlerOptions{Level: lowest}
	if !strings.EqualFold(format, "json") {
		return slog.New(slog.NewTextHandler(w, options))
	}
	options.ReplaceAttr = readableDuration
	return slog.New(slog.NewJSONHandler(w, options))
}

// readableDuration spares the reader JSON's bare count of nanoseconds.
func readableDuration(_ []string, a slog.Attr) slog.Attr {
	if a.Value.Kind() == slog.KindDuration {
		a.Value = slog.StringValue(a.Value.Duration().String())
	}
	return a
}
