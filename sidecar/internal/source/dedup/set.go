// Package dedup remembers which records a source has counted, within a bound and across restarts.
package dedup

import (
	"encoding/binary"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	// generationSize is how many hashes are sure to be remembered.
	generationSize = 100_000
	hashSize       = 8
)

// A Set holds the hashes of the records that were seen last.
//
// A hash that is seen joins the newer of two generations. Once that has
// generationSize new ones, the older is forgotten and the newer takes its place.
// A generation is stored in chunks, so that a checkpoint writes only what is new.
type Set struct {
	space        state.Space
	newer, older map[uint64]struct{}
	added        int             // how many of newer's hashes were new
	pending      map[uint64]bool // seen, but not yet committed; true for a new one
	generation   uint64          // newer's number
	nextChunk    uint64
}

// Load returns the set that is stored in a source's space.
func Load(space state.Space) (*Set, error) {
	s := &Set{
		space: space.Sub("seen"), generation: 1,
		newer: map[uint64]struct{}{}, older: map[uint64]struct{}{}, pending: map[uint64]bool{},
	}
	for _, generation := range s.space.Subs() {
		s.generation = state.ParseSeq(generation)
		s.newer, s.older = s.older, s.newer
		chunks := s.space.Sub(generation)
		for _, key := range chunks.Keys() {
			for chunk := chunks.Get(key); len(chunk) >= hashSize; chunk = chunk[hashSize:] {
				s.newer[binary.BigEndian.Uint64(chunk)] = struct{}{}
			}
			s.nextChunk = state.ParseSeq(key) + 1
		}
	}
	s.added = len(s.newer)
	return s, s.takeOverFormat2(space)
}

// See notes a hash, and reports whether it is new. The note lasts only if Commit follows.
func (s *Set) See(hash uint64) (isNew bool) {
	_, isNewer := s.newer[hash]
	_, isPending := s.pending[hash]
	if isNewer || isPending {
		return false
	}
	_, isOlder := s.older[hash]
	s.pending[hash] = !isOlder
	return !isOlder
}

// NthCopy returns the hash that stands for the nth of some equal records which all
// count. The first keeps its own. Stored sets depend on the result.
func NthCopy(hash uint64, n int) uint64 {
	const stride = 0x9e3779b97f4a7c15 // any odd number gives each copy a hash of its own
	return hash + uint64(n-1)*stride
}

// Discard undoes what was seen since the last Commit.
func (s *Set) Discard() { clear(s.pending) }

// Commit stores what was seen since the last Commit.
func (s *Set) Commit() {
	if len(s.pending) == 0 {
		return
	}
	chunk := make([]byte, 0, hashSize*len(s.pending))
	for hash, isNew := range s.pending {
		s.newer[hash] = struct{}{}
		if isNew {
			s.added++
		}
		chunk = binary.BigEndian.AppendUint64(chunk, hash)
	}
	clear(s.pending)
	for part := range slices.Chunk(chunk, state.SmallValue/hashSize*hashSize) {
		s.store(part)
	}
}

func (s *Set) store(chunk []byte) {
	s.space.Sub(state.Seq(s.generation)).Put(state.Seq(s.nextChunk), chunk)
	s.nextChunk++
}

// Trim keeps the set within its bound. It forgets nothing that was seen since the
// last Trim, so a source that calls it between replies knows all of the previous one.
func (s *Set) Trim() {
	if s.added < generationSize {
		return
	}
	s.newer, s.older = map[uint64]struct{}{}, s.newer // a map that was cleared would keep the size of the largest batch
	s.space.Sub(state.Seq(s.generation - 1)).Clear()
	s.generation++
	s.added = 0
	s.store(nil) // so that a restart finds the new generation
}
