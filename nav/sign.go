package nav

import (
	"crypto/rand"
	"crypto/sha3"
	"crypto/sha512"
	"encoding/base64"
	"time"

	"navstream/nav/internal/sha3x4"
	"navstream/nav/invoice"
)

// hashDigits is the length of a 512-bit hash in hexadecimal.
const hashDigits = 128

// NewRequestID returns a random request id.
func NewRequestID() string { return rand.Text() }

// ElectronicHash returns the hash that NAV expects with an invoice whose XML
// is itself the electronic invoice. Pass the bytes exactly as in Item.Data.
func ElectronicHash(data []byte) string {
	hash := sha3.New512()
	encoder := base64.NewEncoder(base64.StdEncoding, hash)
	_, _ = encoder.Write(data) // a hash takes every write
	_ = encoder.Close()
	return string(appendHex(nil, hash.Sum(nil)))
}

func passwordHash(password string) string {
	sum := sha512.Sum512([]byte(password))
	return string(appendHex(nil, sum[:]))
}

// signer computes a requestSignature (specification 1.5).
type signer struct {
	base  string
	items []sha3x4.Message
}

func newSigner(requestID string, at time.Time, signingKey string) signer {
	return signer{base: requestID + at.UTC().Format("20060102150405") + signingKey}
}

// add takes the next item, given as its base64 text, which must not change until the signature is made.
func (s *signer) add(operation invoice.Operation, encoded []byte) {
	s.items = append(s.items, sha3x4.Message{Prefix: string(operation), Body: encoded})
}

func (s *signer) signature() []byte {
	text := append(make([]byte, 0, len(s.base)+hashDigits*len(s.items)), s.base...)
	for _, item := range sha3x4.Sum(s.items) {
		text = appendHex(text, item[:])
	}
	sum := sha3.Sum512(text)
	return appendHex(nil, sum[:])
}

func appendHex(dst, data []byte) []byte {
	const digits = "0123456789ABCDEF"
	for _, b := range data {
		dst = append(dst, digits[b>>4], digits[b&15])
	}
	return dst
}
