package dedup

import (
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

func TestRecentKeepsTheLatestAcrossRestarts(t *testing.T) {
	const batch = 30_000
	space := state.Memory().Space("source")
	r, added := LoadRecent(space), uint64(0)
	for range 15 {
		hashes := make([]uint64, batch)
		for i := range hashes {
			added++
			hashes[i] = added
		}
		r.Add(hashes)
		oldestPromised := max(added, generationSize) - generationSize + 1
		for _, set := range []*Recent{r, LoadRecent(space)} {
			if !set.Has(added) || !set.Has(oldestPromised) || set.Has(added+1) {
				t.Fatalf("after %d hashes, the set lacks one of the latest %d, or has one that was never added", added, generationSize)
			}
		}
	}
	if keys := len(space.Keys()); r.Has(1) || keys*batch > 2*(generationSize+batch) {
		t.Errorf("after %d hashes, %d chunks are stored and the first is remembered: %v; want two generations", added, keys, r.Has(1))
	}
}
