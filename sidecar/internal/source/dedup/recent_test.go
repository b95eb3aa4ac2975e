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

// The key and the bytes are as format 2 stores them, and must never be changed here.
func TestRecentOfFormat2StillOpens(t *testing.T) {
	space := state.Memory().Space("source")
	space.Put("recent/0000000000000007", []byte("\x00\x00\x00\x00\x00\x00\x01\x02\xff\x00\x00\x00\x00\x00\x00\x00"))
	if r := LoadRecent(space); !r.Has(0x102) || !r.Has(0xff<<56) || r.next != 8 {
		t.Errorf("loaded %v with the next chunk %d, want 0x102, 0xff<<56 and 8", r.newer.hashes, r.next)
	}
}
