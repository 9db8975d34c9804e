package journal

import (
	"maps"
	"math/rand/v2"
	"testing"
)

func TestTheReportTableBehavesAsAMap(t *testing.T) {
	const keys = 5 * reportsPerPage
	random := rand.New(rand.NewPCG(1, 2))
	var table reportTable
	want := map[Hash]report{}
	for step := range 50 * keys {
		n := random.IntN(keys)
		key := Hash{byte(n), byte(n >> 8)}
		// The table grows and shrinks in turn, so that freed places are used again.
		if growing := step/(5*keys)%2 == 0; growing == (random.IntN(10) > 0) {
			want[key] = report{finished: uint32(step)}
			table.set(key, want[key])
		} else {
			delete(want, key)
			table.delete(key)
		}
		wanted, present := want[key]
		if got, found := table.get(key); got != wanted || found != present || table.len() != len(want) {
			t.Fatalf("step %d: got %v, %v among %d; want %v, %v among %d", step, got, found, table.len(), wanted, present, len(want))
		}
		if step%keys != 0 {
			continue
		}
		all := map[Hash]report{}
		for key, r := range table.all {
			all[key] = *r
		}
		if !maps.Equal(all, want) {
			t.Fatalf("step %d: the table's reports differ from the map's", step)
		}
	}
	if len(table.pages) > keys/reportsPerPage {
		t.Errorf("%d keys took %d pages: freed places are not used again", keys, len(table.pages))
	}
}
