package document

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"navstream/internal/text/charset"
)

// toUTF8 returns XML as the UTF-8 that NAV takes, with a declaration to match. XML that
// is already so comes back the same, but for a byte-order mark or blanks before its declaration.
func toUTF8(xml []byte) ([]byte, error) {
	text, err := decodeXML(xml)
	if err != nil {
		return nil, err
	}
	if trimmed := bytes.TrimLeft(text, blanks); bytes.HasPrefix(trimmed, []byte("<?xml")) {
		text = trimmed
	}
	if name, at := declaredEncoding(text); name != "" {
		text = slices.Concat(text[:at], []byte("UTF-8"), text[at+len(name):])
	}
	return text, checkText(text)
}

const blanks = " \t\r\n"

// decodeXML goes by the declaration. A byte-order mark stands before that, and so hides it.
func decodeXML(xml []byte) ([]byte, error) {
	declared, _ := declaredEncoding(bytes.TrimLeft(xml, blanks))
	if declared == "" {
		return charset.Decode(xml), nil
	}
	text, err := charset.DecodeAs(xml, declared)
	// Any bytes are valid in a code page, so a wrong declaration would garble names with no error.
	if err == nil && utf8.Valid(xml) && !bytes.Equal(text, xml) {
		return nil, fmt.Errorf("the XML declares the encoding %s, but is written in UTF-8: correct the declaration", declared)
	}
	return text, err
}

func checkText(xml []byte) error {
	if bytes.IndexByte(xml[:min(len(xml), 2)], 0) >= 0 {
		return errors.New("the XML has zero bytes, as UTF-16 without a byte-order mark has: add the mark, or save it as UTF-8")
	}
	if line := charset.InvalidLine(xml); line > 0 {
		return fmt.Errorf(`line %d of the XML is not UTF-8: save it as UTF-8, or declare its encoding, as in <?xml version="1.0" encoding="windows-1250"?>`, line)
	}
	return nil
}

// declaredEncoding returns the name in the XML declaration and its offset. The name is "" for UTF-8.
func declaredEncoding(xml []byte) (name string, at int) {
	if !bytes.HasPrefix(xml, []byte("<?xml")) {
		return "", 0
	}
	declaration, _, _ := bytes.Cut(xml, []byte(">"))
	_, rest, _ := bytes.Cut(declaration, []byte("encoding"))
	rest = bytes.TrimLeft(rest, "="+blanks)
	if len(rest) == 0 || rest[0] != '"' && rest[0] != '\'' {
		return "", 0
	}
	quoted, _, _ := bytes.Cut(rest[1:], rest[:1])
	if name = string(quoted); strings.EqualFold(name, "UTF-8") {
		return "", 0
	}
	return name, len(declaration) - len(rest) + 1
}
