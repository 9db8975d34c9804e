package config

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"navstream/internal/text/charset"
)

// readText reads a small file of text. Its errors never quote the content.
func readText(path string, limit int) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return "", err
	}
	if len(data) > limit {
		return "", fmt.Errorf("%s is larger than %d KiB: is it the right file?", path, limit>>10)
	}
	text := charset.Decode(data)
	if bytes.IndexByte(text, 0) >= 0 {
		return "", fmt.Errorf("%s has zero bytes, so it is no text, or UTF-16 without a byte-order mark: save it as UTF-8", path)
	}
	if line := charset.InvalidLine(text); line > 0 {
		return "", fmt.Errorf("%s: line %d is not UTF-8 text: save the file as UTF-8", path, line)
	}
	return string(text), nil
}
