package document

import (
	"bytes"
	"strings"
)

// Indent lays a Document's XML out with an element a line.
func Indent(xml []byte) []byte {
	ready, err := readXML(xml)
	switch {
	case err != nil:
		return xml
	case ready.data != nil:
		xml = ready.data.AppendXML(nil)
	default:
		xml = ready.annulment.AppendXML(nil)
	}
	// In canonical XML text contains no <, and nothing stands between two tags but text.
	var out []byte
	depth, inText := 0, false
	for _, piece := range bytes.Split(xml, []byte("<"))[1:] {
		closing := piece[0] == '/'
		if closing {
			depth--
		}
		if len(out) > 0 && !inText {
			out = append(append(out, '\n'), strings.Repeat("  ", depth)...)
		}
		piece = bytes.TrimSuffix(piece, []byte("\n"))
		out = append(append(out, '<'), piece...)
		inText = bytes.IndexByte(piece, '>') < len(piece)-1
		if !closing && piece[0] != '?' {
			depth++
		}
	}
	return append(out, '\n')
}
