package kafkawire

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/segmentio/kafka-go"
)

// MaxDecompressed bounds what one record batch may inflate to.
const MaxDecompressed = 64 << 20

// ErrInflated says that a batch is larger than the limit that it was to be unpacked within.
var ErrInflated = errors.New("it inflates to more than the limit")

type streamWriter interface {
	io.WriteCloser
	Reset(io.Writer)
}

// Making any of these costs far more than compressing a batch.
var (
	gzipWriters = sync.Pool{New: func() any {
		w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // fails only on a bad level
		return w
	}}
	lz4Writers = sync.Pool{New: func() any {
		w := lz4.NewWriter(nil)
		_ = w.Apply(lz4.BlockSizeOption(lz4.Block64Kb), lz4.ChecksumOption(false)) // fails only on a bad option
		return w
	}}
	gzipReaders = sync.Pool{New: func() any { return new(gzip.Reader) }}
	lz4Readers  = sync.Pool{New: func() any { return lz4.NewReader(nil) }}
	zstdEncoder = sync.OnceValues(func() (*zstd.Encoder, error) {
		return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
			zstd.WithWindowSize(1<<20), zstd.WithEncoderConcurrency(2))
	})
	zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
		return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true))
	})
	zstdReaders = sync.Pool{New: func() any {
		// A frame of one segment has a window of its whole size.
		r, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(2*MaxDecompressed)) // fails only on a bad option
		return r
	}}
)

// Compress appends the compressed form of src to dst.
func Compress(dst, src []byte, codec kafka.Compression) ([]byte, error) {
	switch codec {
	case kafka.Snappy:
		dst = slices.Grow(dst, s2.MaxEncodedLen(len(src)))
		block := s2.EncodeSnappy(dst[len(dst):cap(dst)], src)
		return dst[:len(dst)+len(block)], nil
	case kafka.Gzip:
		return compressStream(dst, src, &gzipWriters)
	case kafka.Lz4:
		return compressStream(dst, src, &lz4Writers)
	case kafka.Zstd:
		encoder, err := zstdEncoder()
		if err != nil {
			return nil, err
		}
		return encoder.EncodeAll(src, dst), nil
	}
	return nil, fmt.Errorf("unknown compression codec %d", codec)
}

func compressStream(dst, src []byte, writers *sync.Pool) ([]byte, error) {
	w := writers.Get().(streamWriter)
	defer writers.Put(w)
	out := bytes.NewBuffer(dst)
	w.Reset(out)
	_, err := w.Write(src)
	err = errors.Join(err, w.Close())
	return out.Bytes(), err
}

// Decompress inflates src into new memory of at most limit bytes, or fails with ErrInflated.
func Decompress(src []byte, codec kafka.Compression, limit int) ([]byte, error) {
	if codec == kafka.Snappy {
		return decompressSnappy(src, limit)
	}
	if frame := (zstd.Header{}); codec == kafka.Zstd && frame.Decode(src) == nil && frame.HasFCS {
		if frame.FrameContentSize > uint64(limit) {
			return nil, ErrInflated
		}
		decoder, err := zstdDecoder()
		if err != nil {
			return nil, err
		}
		// More frames may follow the first, and then its size is too little.
		if out, err := decoder.DecodeAll(src, make([]byte, 0, frame.FrameContentSize)); !errors.Is(err, zstd.ErrDecoderSizeExceeded) {
			return out, err
		}
	}
	r, err := Inflate(src, codec)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	out := bytes.NewBuffer(make([]byte, 0, min(4*len(src), limit)+bytes.MinRead))
	if _, err := out.ReadFrom(io.LimitReader(r, int64(limit)+1)); err != nil {
		return nil, err
	}
	if out.Len() > limit {
		return nil, ErrInflated
	}
	return out.Bytes(), nil
}

// Inflate returns a reader of what src unpacks to. It or the reader fails with ErrInflated if that would take
// more than twice MaxDecompressed at a time: snappy can only be unpacked whole.
func Inflate(src []byte, codec kafka.Compression) (io.ReadCloser, error) {
	switch codec {
	case kafka.Snappy:
		plain, err := decompressSnappy(src, 2*MaxDecompressed)
		return io.NopCloser(bytes.NewReader(plain)), err
	case kafka.Gzip:
		r := gzipReaders.Get().(*gzip.Reader)
		return pooledReader{r, &gzipReaders}, r.Reset(bytes.NewReader(src))
	case kafka.Lz4:
		r := lz4Readers.Get().(*lz4.Reader)
		r.Reset(bytes.NewReader(src))
		return pooledReader{r, &lz4Readers}, nil
	case kafka.Zstd:
		r := zstdReaders.Get().(*zstd.Decoder)
		return pooledReader{r, &zstdReaders}, r.Reset(bytes.NewReader(src))
	}
	return nil, fmt.Errorf("unknown compression codec %d", codec)
}

type pooledReader struct {
	reader io.Reader
	pool   *sync.Pool
}

func (r pooledReader) Read(into []byte) (int, error) {
	n, err := r.reader.Read(into)
	if errors.Is(err, zstd.ErrDecoderSizeExceeded) || errors.Is(err, zstd.ErrWindowSizeExceeded) {
		err = ErrInflated
	}
	return n, err
}

func (r pooledReader) Close() error {
	r.pool.Put(r.reader)
	return nil
}

// The Java client frames snappy blocks after this magic and two version numbers;
// other clients send one bare block.
const (
	xerialMagic      = "\x82SNAPPY\x00"
	xerialHeaderSize = 16
)

func decompressSnappy(src []byte, limit int) ([]byte, error) {
	blocks := [][]byte{src}
	if len(src) >= xerialHeaderSize && string(src[:len(xerialMagic)]) == xerialMagic {
		blocks = blocks[:0]
		r := NewReader(src[xerialHeaderSize:])
		for r.Len() > 0 {
			block := r.Bytes()
			if len(block) == 0 {
				return nil, errMalformed
			}
			blocks = append(blocks, block)
		}
	}
	size := 0
	for _, block := range blocks {
		n, err := s2.DecodedLen(block)
		if err != nil {
			return nil, err
		}
		size += n
		if size > limit {
			return nil, ErrInflated
		}
	}
	out := make([]byte, 0, size)
	for _, block := range blocks {
		plain, err := s2.Decode(out[len(out):size], block)
		if err != nil {
			return nil, err
		}
		out = out[:len(out)+len(plain)]
	}
	return out, nil
}
