package nav

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/gzip"
)

type compressor struct {
	writer *gzip.Writer
	buffer bytes.Buffer
}

// A new gzip writer costs ten times as much as signing an invoice.
var compressors = sync.Pool{New: func() any {
	writer, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // fails only for an unknown level
	return &compressor{writer: writer}
}}

var decompressors = sync.Pool{New: func() any { return new(gzip.Reader) }}

// Compress returns xml in gzip at level 1; NAV puts anything packed harder at
// the end of its queue. Equal input gives equal output.
func Compress(xml []byte) []byte {
	c := compressors.Get().(*compressor)
	defer compressors.Put(c)
	c.buffer.Reset()
	c.writer.Reset(&c.buffer)
	_, _ = c.writer.Write(xml) // a bytes.Buffer takes every write
	_ = c.writer.Close()
	return bytes.Clone(c.buffer.Bytes())
}

var errUnzippedTooLong = errors.New("too long unzipped")

// gunzip unpacks at most limit bytes.
func gunzip(data []byte, limit int) ([]byte, error) {
	reader := decompressors.Get().(*gzip.Reader)
	defer decompressors.Put(reader)
	if err := reader.Reset(bytes.NewReader(data)); err != nil {
		return nil, fmt.Errorf("gunzip: %w", err)
	}
	var plain bytes.Buffer
	plain.Grow(min(unzippedSize(data), limit, 1<<20) + bytes.MinRead)
	if _, err := plain.ReadFrom(io.LimitReader(reader, int64(limit)+1)); err != nil {
		return nil, fmt.Errorf("gunzip: %w", err)
	}
	if plain.Len() > limit {
		return nil, errUnzippedTooLong
	}
	return plain.Bytes(), nil
}

// unzippedSize returns the size that gzip data claims in its trailer.
func unzippedSize(data []byte) int {
	if len(data) < 4 || data[0] != 0x1f || data[1] != 0x8b {
		return 0
	}
	return int(min(binary.LittleEndian.Uint32(data[len(data)-4:]), 1<<30))
}
