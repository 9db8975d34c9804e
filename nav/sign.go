package nav

import (
	"crypto/rand"
	"crypto/sha3"
	"crypto/sha512"
	"encoding/base64"
	"time"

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
type signer struct{ hash *sha3.SHA3 }

func newSigner(requestID string, at time.Time, signingKey string) signer {
	s := signer{sha3.New512()}
	_, _ = s.hash.Write([]byte(requestID + at.UTC().Format("20060102150405") + signingKey))
	return s
}

// add signs the next item, given as its base64 text.
func (s signer) add(operation invoice.Operation, encoded []byte) {
	var sum [hashDigits / 2]byte
	var digits [hashDigits]byte
	item := sha3.New512()
	_, _ = item.Write([]byte(operation))
	_, _ = item.Write(encoded)
	_, _ = s.hash.Write(appendHex(digits[:0], item.Sum(sum[:0])))
}

func (s signer) signature() []byte { return appendHex(nil, s.hash.Sum(nil)) }

func appendHex(dst, data []byte) []byte {
	const digits = "0123456789ABCDEF"
	for _, b := range data {
		dst = append(dst, digits[b>>4], digits[b&15])
	}
	return dst
}
