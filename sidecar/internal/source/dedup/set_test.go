package dedup

import (
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

func load(t *testing.T, space state.Space) *Set {
	t.Helper()
	s, err := Load(space)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func has(s *Set, hash uint64) bool {
	defer s.Discard()
	return !s.See(hash)
}

func storedHashes(space state.Space) (n int) {
	for _, key := range space.Keys() {
		n += len(space.Get(key)) / hashSize
	}
	return n
}

func TestItIsBoundedAndKeepsTheLatestAndWhatIsInUse(t *testing.T) {
	const perReply, inEveryReply = 30_000, 0
	for _, restarts := range []bool{false, true} {
		space := state.Memory().Space("source")
		s, latest := load(t, space), uint64(0)
		for reply := range 14 {
			if isNew := s.See(inEveryReply); isNew != (reply == 0) {
				t.Fatalf("restarts %t: in reply %d, the hash that every reply has is new: %t; want it new only in reply 0", restarts, reply, isNew)
			}
			for range perReply {
				latest++
				s.See(latest)
			}
			s.Commit()
			s.Trim()
			if restarts {
				s = load(t, space)
			}
			if oldest := max(latest, generationSize) - generationSize + 1; !has(s, oldest) {
				t.Fatalf("restarts %t: after %d hashes, number %d is forgotten; want the last %d kept", restarts, latest, oldest, generationSize)
			}
			const most = 2 * (generationSize + perReply)
			if held, stored := len(s.newer)+len(s.older), storedHashes(space); max(held, stored) > most {
				t.Fatalf("restarts %t: after %d hashes, it holds %d and stores %d, want at most %d", restarts, latest, held, stored, most)
			}
		}
	}
}

func TestAReplyOfAnySizeIsKnownWholeAndNotStoredAgainAndAgain(t *testing.T) {
	const size = 2*generationSize + 1
	space := state.Memory().Space("source")
	s := load(t, space)
	for reply, want := range []int{size, 0, 0, 0} {
		fresh := 0
		for hash := range uint64(size) {
			if s.See(hash) {
				fresh++
			}
		}
		s.Commit()
		s.Trim()
		if fresh != want {
			t.Errorf("reply %d of the same hashes had %d new ones, want %d", reply, fresh, want)
		}
	}
	if got := storedHashes(space); got > 2*size {
		t.Errorf("%d hashes in four replies took the room of %d, want each stored at most twice", size, got)
	}
}

// The keys and values are as format 2 stores them, and must never be changed here.
func TestFormat2StillOpens(t *testing.T) {
	space := state.Memory().Space("source")
	space.Put("recent/0000000000000007", []byte("\x00\x00\x00\x00\x00\x00\x01\x02\xff\x00\x00\x00\x00\x00\x00\x00"))
	space.Put("ids/0000000000000003", []byte(`[5,6]`))
	space.Put("repeats/0000000000000003", []byte(`{"6":2}`))
	for opening := range 2 {
		s := load(t, space)
		for hash, want := range map[uint64]bool{
			0x102: true, 0xff << 56: true, 5: true, 6: true, NthCopy(6, 2): true, NthCopy(5, 2): false, NthCopy(6, 3): false,
		} {
			if got := has(s, hash); got != want {
				t.Errorf("at opening %d, the hash %#x is known: %t, want %t", opening, hash, got, want)
			}
		}
	}
}
