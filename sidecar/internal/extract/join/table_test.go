package join

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTableAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	keys := make([]uint64, 3000)
	for i := range keys {
		keys[i] = random.Uint64() >> (partBits - 1) // into two parts, so that they collide
	}
	var got table
	want := map[uint64]pair{}
	for step := range 100_000 {
		key := keys[random.IntN(len(keys))]
		if got.get(key) != want[key] {
			t.Fatalf("at step %d the key %d has %v, want %v", step, key, got.get(key), want[key])
		}
		if _, has := want[key]; has && random.IntN(2) == 0 {
			got.delete(key)
			delete(want, key)
		} else {
			want[key] = pair{record: ref(step + 1)}
			got.set(key, want[key])
		}
	}
	if all := slices.Collect(got.all()); len(all) != len(want) || got.len != len(want) {
		t.Errorf("the table yields %d pairs and counts %d, want %d", len(all), got.len, len(want))
	}
}
