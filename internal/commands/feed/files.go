package feed

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"navstream/internal/pipeline/results"
	"navstream/internal/text/charset"
	"navstream/schemas"
)

// maxRecordBytes is the most that the producer takes.
const maxRecordBytes = 16 << 20

// HasLines tells whether a file's name says that it holds one JSON event on each line.
func HasLines(name string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return extension == ".jsonl" || extension == ".ndjson"
}

// Records calls visit with the whole input as one record, or with each line that is not blank.
func Records(input io.Reader, lines bool, visit func(value []byte) error) error {
	if !lines {
		value, err := io.ReadAll(io.LimitReader(input, maxRecordBytes+1))
		switch {
		case err != nil:
			return err
		case len(value) > maxRecordBytes:
			return errors.New("larger than 16 MiB, the most for a record; if it has one event on each line, use --lines")
		}
		return visit(value)
	}
	return Lines(input, func(number int, line []byte) error {
		if err := visit(line); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
		return nil
	})
}

// Lines calls visit with each line that is not blank, and its number from 1. It holds one
// line at a time. The input is UTF-8, or UTF-16 with a byte-order mark.
func Lines(input io.Reader, visit func(number int, line []byte) error) error {
	scanner := bufio.NewScanner(charset.NewReader(input))
	scanner.Buffer(nil, maxRecordBytes+len("\r\n"))
	number := 1
	for ; scanner.Scan(); number++ {
		line := bytes.TrimSpace(scanner.Bytes())
		if len(line) == 0 {
			continue
		}
		if err := visit(number, bytes.Clone(line)); err != nil {
			return err
		}
	}
	if errors.Is(scanner.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d is longer than 16 MiB, the most for a record: each line must hold one event", number)
	}
	return scanner.Err()
}

// ToAvro encodes an event for the topic. It refuses one that would not come through whole.
func ToAvro(ctx context.Context, registry *schemas.Registry, topic string) func(value []byte) ([]byte, error) {
	decoder, encoder := schemas.NewDecoder(registry), schemas.NewEncoder(schemas.Avro, registry)
	return func(value []byte) ([]byte, error) {
		event, findings, err := decoder.Invoice(ctx, value)
		if err != nil {
			return nil, err
		}
		if len(findings) > 0 {
			return nil, errors.New(MessageLine(results.FromFinding(findings[0])))
		}
		return encoder.Invoice(ctx, topic, event)
	}
}
