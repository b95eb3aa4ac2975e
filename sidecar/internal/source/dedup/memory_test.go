package dedup

import (
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

func TestMemoryIsBoundedAndKeepsWhatIsInUse(t *testing.T) {
	store, _, err := state.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	m, _ := Load(store.Space("s"))
	const perReply, inEveryReply = 10_000, 0
	m.Add(map[uint64]uint32{inEveryReply: 2})
	hash := uint64(0)
	for reply := range 45 {
		began, counts := m.next, map[uint64]uint32{}
		if got := m.Count(inEveryReply); got != 2 {
			t.Fatalf("in reply %d, a hash that is in every reply has the count %d, want 2", reply, got)
		}
		for range perReply {
			hash++
			counts[hash] = 1
		}
		m.Add(counts)
		m.Forget(perReply+1, began)
	}
	if got, most := len(m.entries), spareHashes+perReply+1; got > most || m.Count(hash-100_000) != 1 {
		t.Errorf("it holds %d hashes, want at most %d, with the last 100,000 among them", got, most)
	}
}
