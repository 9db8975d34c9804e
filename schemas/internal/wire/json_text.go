package wire

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"

	"golang.org/x/text/encoding/unicode"

	"navstream/internal/text/charset"
)

// JSONText returns data as UTF-8 without a byte-order mark, if it starts like
// a JSON object or array in UTF-8 or UTF-16.
func JSONText(data []byte) (string, bool) {
	if endianness, wide := charset.UTF16(data); wide {
		var order binary.ByteOrder = binary.BigEndian
		if endianness == unicode.LittleEndian {
			order = binary.LittleEndian
		}
		if startsLikeJSON(data, 2, func(b []byte) rune { return rune(order.Uint16(b)) }) {
			return fromUTF16(data, order), true
		}
	}
	data = bytes.TrimPrefix(data, []byte(byteOrderMark))
	if startsLikeJSON(data, 1, func(b []byte) rune { return rune(b[0]) }) {
		return string(data), true
	}
	return "", false
}

const byteOrderMark = "\ufeff"

func startsLikeJSON(data []byte, width int, unit func([]byte) rune) bool {
	for ; len(data) >= width; data = data[width:] {
		switch unit(data) {
		case '{', '[':
			return true
		case ' ', '\t', '\r', '\n', '\ufeff':
		default:
			return false
		}
	}
	return false
}

// fromUTF16 keeps an odd last byte, which is a line feed when a tool that
// knows only bytes has added one, and a syntax error otherwise.
func fromUTF16(data []byte, order binary.ByteOrder) string {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return strings.TrimPrefix(string(utf16.Decode(units)), byteOrderMark) + string(data[2*len(units):])
}
