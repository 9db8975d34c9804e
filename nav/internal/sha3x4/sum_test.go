package sha3x4

import (
	"crypto/sha3"
	"math/rand/v2"
	"testing"
)

func TestEveryLengthInEveryLaneGivesTheStandardLibrarysHash(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	var messages []Message
	for _, prefix := range []string{"", "ANNUL", "CREATE"} {
		for length := range 4 * rate {
			messages = append(messages, Message{prefix, make([]byte, length)}, Message{prefix, make([]byte, random.IntN(20_000))})
		}
	}
	for _, m := range messages {
		_, _ = source.Read(m.Body)
	}
	for name, sum := range map[string]func([]Message) [][Size]byte{"in lanes": inLanes, "one by one": oneByOne} {
		random.Shuffle(len(messages), func(i, j int) { messages[i], messages[j] = messages[j], messages[i] })
		for rest, count := messages, 0; len(rest) > 0; count++ {
			batch := rest[:min(count%11, len(rest))]
			rest = rest[len(batch):]
			got := sum(batch)
			for i, m := range batch {
				if got[i] != sha3.Sum512(append([]byte(m.Prefix), m.Body...)) {
					t.Fatalf("%s: wrong hash of %q and %d bytes, as message %d of %d", name, m.Prefix, len(m.Body), i+1, len(batch))
				}
			}
		}
	}
}

func BenchmarkHundredInvoices(b *testing.B) {
	messages := make([]Message, 100)
	for i := range messages {
		messages[i] = Message{"CREATE", make([]byte, 9700+i)}
	}
	for name, sum := range map[string]func([]Message) [][Size]byte{"in lanes": inLanes, "one by one": oneByOne} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				sum(messages)
			}
		})
	}
}
