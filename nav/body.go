package nav

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"navstream/internal/text/xmlscan"
)

const (
	// maxAnswerBytes leaves room for a whole request handed back with its
	// messages. Repeated originals do not count.
	maxAnswerBytes = 48 << 20
	// maxRepeatedBytes only ends an answer that would never end. The largest
	// batch modification has about 10,000 parts, and zips to about a megabyte.
	maxRepeatedBytes int64 = 32 << 30
	// The call's timeout starts again after each progressBytes of repeated originals.
	progressBytes = 8 << 20
	// ditto replaces the text of an originalRequest that is the same as the one
	// before. It is not base64, so it cannot be mistaken for a document.
	ditto = "*"
)

var bodyReaders = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, 32<<10) }}

// readBody reads an answer into body. NAV repeats a whole batch modification
// for each of its parts, so the answer grows with the square of their number.
// Each repeat is dropped as it arrives. progress is called now and then meanwhile.
func readBody(body *bytes.Buffer, from io.Reader, progress func()) error {
	reader := bodyReaders.Get().(*bufio.Reader)
	defer bodyReaders.Put(reader)
	reader.Reset(from)
	defer reader.Reset(nil)

	var previous struct{ start, end int } // the last original that was kept, within body
	var dropped, reported int64
	plain := true
	for {
		start := body.Len()
		more, err := readThroughNextTag(body, reader)
		if !more {
			return err
		}
		// In a comment or in CDATA, what looks like a tag is none. NAV writes neither.
		plain = plain && body.Bytes()[start] != '!'
		tag, text, _ := bytes.Cut(body.Bytes()[start:body.Len()-1], []byte(">"))
		if !plain || !opensOriginal(tag) {
			continue
		}
		textStart := start + len(tag) + 1
		if len(xmlscan.TrimSpace(text)) == 0 || !bytes.Equal(text, body.Bytes()[previous.start:previous.end]) {
			previous.start, previous.end = textStart, textStart+len(text)
			continue
		}
		dropped += int64(len(text))
		body.Truncate(textStart)
		body.WriteString(ditto + "<")
		if dropped > maxRepeatedBytes {
			return fmt.Errorf("the answer repeats more than %d bytes", maxRepeatedBytes)
		}
		if dropped-reported >= progressBytes {
			reported = dropped
			progress()
		}
	}
}

// readThroughNextTag appends everything up to the next "<", and that too.
func readThroughNextTag(body *bytes.Buffer, reader *bufio.Reader) (more bool, err error) {
	for {
		piece, err := reader.ReadSlice('<')
		body.Write(piece)
		switch {
		case body.Len() > maxAnswerBytes:
			return false, fmt.Errorf("the answer is longer than %d bytes", maxAnswerBytes)
		case err == nil:
			return true, nil
		case err == io.EOF:
			return false, nil
		case !errors.Is(err, bufio.ErrBufferFull):
			return false, fmt.Errorf("reading the answer: %w", err)
		}
	}
}

// opensOriginal takes what stands between a tag's angle brackets.
func opensOriginal(tag []byte) bool {
	name, _, _ := bytes.Cut(tag, []byte(" "))
	local := name[bytes.IndexByte(name, ':')+1:]
	return string(local) == "originalRequest" && name[0] != '/'
}
