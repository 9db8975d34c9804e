package document

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"navstream/nav/invoice"
)

func TestXMLInAnyEncodingGoesAsUTF8(t *testing.T) {
	clean := Indent(accepted(t, example(t, "intra-community"), Headers{}).XML)
	saved := func(declared string, as encoding.Encoding) []byte {
		encoded, err := as.NewEncoder().Bytes(replace(t, clean, "UTF-8", declared))
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for name, value := range map[string][]byte{
		"UTF-8":                          clean,
		"a byte-order mark":              saved("UTF-8", unicode.UTF8BOM),
		"blanks before the declaration":  append([]byte("\r\n "), clean...),
		"UTF-16LE":                       saved("utf-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":                       saved("UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 that declares UTF-8":     saved("UTF-8", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"IBM852":                         saved("IBM852", charmap.CodePage852),
		"a mark that outranks a charset": saved("ISO-8859-2", unicode.UTF8BOM),
		"ISO-8859-2":                     saved("iso-8859-2", charmap.ISO8859_2),
		"windows-1250":                   saved("Windows-1250", charmap.Windows1250),
	} {
		t.Run(name, func(t *testing.T) {
			if d := accepted(t, value, Headers{}); !bytes.Equal(d.XML, clean) {
				t.Errorf("got %s", d.XML)
			}
		})
	}
	for cause, value := range map[string][]byte{
		"line 15 of the XML is not UTF-8":     saved("UTF-8", charmap.Windows1250),
		"ISO-8859-2, but is written in UTF-8": saved("ISO-8859-2", unicode.UTF8),
		"utf-16, but is written in UTF-8":     saved("utf-16", unicode.UTF8),
		"UTF-16 without a byte-order mark":    saved("UTF-16BE", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		`the encoding "EBCDIC" is not known`:  saved("EBCDIC", unicode.UTF8),
	} {
		t.Run(cause, func(t *testing.T) {
			if d := build(t, value, Headers{}); !d.Rejected() || !strings.Contains(d.Findings[0].Message, cause) {
				t.Errorf("findings: %v", d.Findings)
			}
		})
	}
}

func TestPrefixesAreKeptAndChangeNothing(t *testing.T) {
	clean := accepted(t, example(t, "service"), Headers{})
	prefixed := []byte(strings.NewReplacer("<?", "<?", "</base:", "</b:", "<base:", "<b:", "xmlns:base", "xmlns:b",
		"xmlns=", "xmlns:ns2=", "</", "</ns2:", "<", "<ns2:").Replace(string(clean.XML)))
	if d := accepted(t, prefixed, Headers{}); d.Content != clean.Content || !bytes.Equal(d.XML, prefixed) {
		t.Errorf("got %s", d.XML)
	}
}

func TestAPrivatePersonsNameLeavesReadyXML(t *testing.T) {
	clean := accepted(t, example(t, "shelf-prices"), Headers{}).XML
	d := accepted(t, replace(t, clean, "</customerVatStatus>", "</customerVatStatus><customerName>Teszt Elek</customerName>"), Headers{})
	if !bytes.Equal(d.XML, clean) || brief(d) != "INFO PRIVATE_PERSON_DATA_DROPPED" || strings.Contains(fmt.Sprint(d.Findings), "Elek") {
		t.Errorf("got %s with %v", d.XML, d.Findings)
	}
}

func TestHeadersSayWhatXMLCannot(t *testing.T) {
	plain := accepted(t, example(t, "service"), Headers{}).XML
	storno := accepted(t, example(t, "storno"), Headers{}).XML
	annulment := accepted(t, example(t, "special/annulment"), Headers{}).XML
	for name, c := range map[string]struct {
		xml     []byte
		headers Headers
		want    invoice.Operation // "" if rejected
	}{
		"no reference means CREATE":       {plain, Headers{}, invoice.Create},
		"a reference means MODIFY":        {storno, Headers{}, invoice.Modify},
		"the header makes it a STORNO":    {storno, Headers{Operation: "storno"}, invoice.Storno},
		"an unknown operation is refused": {storno, Headers{Operation: "DELETE"}, ""},
		"an invoice is no annulment":      {plain, Headers{Operation: "ANNUL"}, ""},
		"an annulment needs its taxpayer": {annulment, Headers{}, ""},
		"an annulment with its taxpayer":  {annulment, Headers{Taxpayer: "12345676-2-42"}, invoice.Annul},
	} {
		t.Run(name, func(t *testing.T) {
			d := build(t, c.xml, c.headers)
			if d.Rejected() != (c.want == "") || c.want != "" && (d.Operation != c.want || d.Supplier != "12345676") {
				t.Errorf("got %s of %q with %s", d.Operation, d.Supplier, brief(d))
			}
		})
	}
	sent := Headers{Operation: "CREATE", EventID: "e1", Hash: strings.Repeat("ab", 64), HashType: "sha3_512", Taxpayer: "12345676"}
	var received Headers
	for name, value := range sent.All {
		received.Set(name, []byte(value))
	}
	if d := accepted(t, plain, received); received != sent || d.EventID != "e1" || d.Hash != strings.Repeat("AB", 64) || d.HashType != "SHA3-512" {
		t.Errorf("%+v gave the id %q and the hash %s %s", received, d.EventID, d.HashType, d.Hash)
	}
}

func TestBrokenXMLIsStillNamed(t *testing.T) {
	d := build(t, replace(t, Indent(accepted(t, example(t, "service"), Headers{}).XML), "<quantity>40", "<quantity>4,0"), Headers{})
	if !d.Rejected() || d.Number != "2026-001" || d.Supplier != "12345676" || !strings.HasSuffix(d.Findings[0].Tag, "line[1]/quantity") {
		t.Errorf("%s of %s has %v", d.Number, d.Supplier, d.Findings)
	}
}
