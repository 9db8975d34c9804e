package journal

import (
	"encoding/binary"
	"time"

	"navstream/internal/kafka/halt"
)

// version is the first byte of every stored value. A release halts on a later one than its own.
const version = 3

// writer appends the primitives that all stored values are made of.
type writer struct{ buf []byte }

func newWriter(size int) *writer {
	return &writer{buf: append(make([]byte, 0, size), version)}
}

func (w *writer) int64(n int64)   { w.buf = binary.AppendVarint(w.buf, n) }
func (w *writer) int(n int)       { w.int64(int64(n)) }
func (w *writer) short(h [8]byte) { w.buf = append(w.buf, h[:]...) }
func (w *writer) hash(h Hash)     { w.buf = append(w.buf, h[:]...) }

func (w *writer) string(s string) {
	w.int(len(s))
	w.buf = append(w.buf, s...)
}

func (w *writer) bytes(b []byte) {
	w.int(len(b))
	w.buf = append(w.buf, b...)
}

func (w *writer) bool(b bool) {
	if b {
		w.int(1)
	} else {
		w.int(0)
	}
}

func (w *writer) time(t time.Time) {
	if t.IsZero() {
		w.int(0)
	} else {
		w.int64(t.UnixMilli())
	}
}

func writeList[T any](w *writer, items []T, write func(T)) {
	w.int(len(items))
	for _, item := range items {
		write(item)
	}
}

// reader is the inverse of writer. After a failure it yields zero values, so
// that callers check once, with end.
type reader struct {
	buf    []byte
	broken bool
}

func newReader(what string, value []byte) (reader, error) {
	if len(value) == 0 {
		return reader{}, halt.Errorf(halt.UnknownFormat, "%s is empty: only the connector may write to this topic", what)
	}
	if value[0] != version {
		return reader{}, halt.Errorf(halt.UnknownFormat,
			"%s has format version %d and this release reads up to %d: run the release that wrote it, or a later one",
			what, value[0], version)
	}
	return reader{buf: value[1:]}, nil
}

func (r *reader) end(what string) error {
	if !r.whole() {
		return halt.Errorf(halt.UnknownFormat, "%s is damaged: only the connector may write to this topic", what)
	}
	return nil
}

func (r *reader) whole() bool { return !r.broken && len(r.buf) == 0 }

func (r *reader) fail() { r.buf, r.broken = nil, true }

func (r *reader) int64() int64 {
	n, size := binary.Varint(r.buf)
	if size <= 0 {
		r.fail()
		return 0
	}
	r.buf = r.buf[size:]
	return n
}

func (r *reader) take(n int) []byte {
	if n < 0 || n > len(r.buf) {
		r.fail()
		return nil
	}
	taken := r.buf[:n:n]
	r.buf = r.buf[n:]
	return taken
}

func (r *reader) int() int       { return int(r.int64()) }
func (r *reader) uint32() uint32 { return uint32(r.int64()) }
func (r *reader) day() int32     { return int32(r.int64()) }
func (r *reader) bool() bool     { return r.int64() != 0 }
func (r *reader) bytes() []byte  { return r.take(r.int()) }
func (r *reader) string() string { return string(r.bytes()) }

func (r *reader) hash() (h Hash) {
	copy(h[:], r.take(len(h)))
	return h
}

func (r *reader) short() (h [8]byte) {
	copy(h[:], r.take(len(h)))
	return h
}

func (r *reader) time() time.Time {
	if ms := r.int64(); ms != 0 {
		return time.UnixMilli(ms).UTC()
	}
	return time.Time{}
}

func readList[T any](r *reader, read func() T) []T {
	var items []T
	for n := r.int(); n > 0 && !r.broken; n-- {
		items = append(items, read())
	}
	return items
}

// restoreInto applies a record of the journal to the table of its kind.
func restoreInto[V any](table map[Hash]V, key Hash, value []byte, what string, read func(*reader) V) error {
	if value == nil {
		delete(table, key)
		return nil
	}
	r, err := newReader(what, value)
	if err != nil {
		return err
	}
	table[key] = read(&r)
	return r.end(what)
}
