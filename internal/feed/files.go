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

	"navstream/internal/results"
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
	scanner := bufio.NewScanner(input)
	scanner.Buffer(nil, maxRecordBytes)
	for number := 1; scanner.Scan(); number++ {
		line := bytes.TrimSpace(scanner.Bytes())
		if number == 1 && (bytes.HasPrefix(line, []byte{0xFF, 0xFE}) || bytes.HasPrefix(line, []byte{0xFE, 0xFF})) {
			return errors.New("a file with one event on each line must be UTF-8, and this is UTF-16")
		}
		if len(line) == 0 {
			continue
		}
		if err := visit(bytes.Clone(line)); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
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
