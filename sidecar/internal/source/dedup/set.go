// Package dedup remembers which records a source has counted, within a bound and across restarts.
package dedup

import (
	"encoding/binary"
	"maps"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	// generationSize is how many hashes are sure to be remembered.
	generationSize = 100_000
	hashSize       = 8
)

// A Set holds the hashes of the records that were seen last.
//
// Each hash belongs to the generation in which it was last seen. Once the current
// generation has generationSize new ones, the generation before it is forgotten.
// A generation is stored in chunks, so that a checkpoint writes only what is new.
type Set struct {
	space        state.Space
	generationOf map[uint64]uint64
	generation   uint64              // the current one
	added        int                 // the current generation's hashes that were not known before
	nextChunk    uint64              // the number of the chunk to be stored next
	pending      map[uint64]struct{} // seen, but not yet committed
}

// Load returns the set that is stored in a source's space.
func Load(space state.Space) (*Set, error) {
	s := &Set{space: space.Sub("seen"), generation: 1, generationOf: map[uint64]uint64{}, pending: map[uint64]struct{}{}}
	for _, generation := range s.space.Subs() {
		s.generation = state.ParseSeq(generation)
		s.added = 0
		chunks := s.space.Sub(generation)
		for _, key := range chunks.Keys() {
			s.remember(chunks.Get(key))
			s.nextChunk = state.ParseSeq(key) + 1
		}
	}
	return s, s.takeOverFormat2(space)
}

// See notes a hash, and reports whether it is new. The note lasts only if Commit follows.
func (s *Set) See(hash uint64) (isNew bool) {
	generation, known := s.generationOf[hash]
	if known && generation == s.generation {
		return false
	}
	_, repeated := s.pending[hash]
	s.pending[hash] = struct{}{}
	return !known && !repeated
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
	for hash := range s.pending {
		chunk = binary.BigEndian.AppendUint64(chunk, hash)
	}
	clear(s.pending)
	s.store(chunk)
	s.remember(chunk)
}

func (s *Set) store(chunk []byte) {
	s.space.Sub(state.Seq(s.generation)).Put(state.Seq(s.nextChunk), chunk)
	s.nextChunk++
}

func (s *Set) remember(chunk []byte) {
	before := len(s.generationOf)
	for ; len(chunk) >= hashSize; chunk = chunk[hashSize:] {
		s.generationOf[binary.BigEndian.Uint64(chunk)] = s.generation
	}
	s.added += len(s.generationOf) - before
}

// Trim keeps the set within its bound. It forgets nothing that was seen since the
// last Trim, so a source that calls it between replies knows all of the previous one.
func (s *Set) Trim() {
	if s.added < generationSize {
		return
	}
	maps.DeleteFunc(s.generationOf, func(_, generation uint64) bool { return generation < s.generation })
	s.space.Sub(state.Seq(s.generation - 1)).Clear()
	s.generation++
	s.added = 0
	s.store(nil) // so that a restart finds the new generation
}
