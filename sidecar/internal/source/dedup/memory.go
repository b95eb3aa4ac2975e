// Package dedup remembers which records a source has counted, within a bound and across restarts.
package dedup

import (
	"maps"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// spareHashes is how many hashes are kept besides those of the latest batch. It
// is twice the 100,000 that are promised, since they are forgotten a chunk at a time.
const spareHashes = 200_000

// A Memory holds the hashes of the records that were seen last, and how often
// each was counted. It is stored in chunks, so that a checkpoint writes only what is new.
type Memory struct {
	ids, repeats state.Space // a chunk's hashes, and those of its counts that exceed one
	entries      map[uint64]entry
	stored       int // hashes in all chunks
	first, next  uint64
}

type entry struct {
	count uint32
	// seenAt is the low half of the number of the chunk that was next when the hash was last seen.
	seenAt uint32
}

// Load returns the memory that is stored in space.
func Load(space state.Space) (*Memory, error) {
	m := &Memory{ids: space.Sub("ids"), repeats: space.Sub("repeats"), entries: map[uint64]entry{}}
	return m, state.LoadSeq(m.ids, func(chunk uint64, hashes *[]uint64) error {
		if m.next == 0 {
			m.first = chunk
		}
		m.next = chunk + 1
		m.stored += len(*hashes)
		var repeats map[uint64]uint32
		err := m.repeats.Load(state.Seq(chunk), &repeats)
		for _, hash := range *hashes {
			m.entries[hash] = entry{max(1, repeats[hash]), uint32(chunk)}
		}
		return err
	})
}

// Next returns the number of the chunk that Add will write next.
func (m *Memory) Next() uint64 { return m.next }

// Count returns how often a hash has been counted, and notes that it is still in use.
func (m *Memory) Count(hash uint64) uint32 {
	e, known := m.entries[hash]
	if known {
		m.entries[hash] = entry{e.count, uint32(m.next)}
	}
	return e.count
}

// Add stores hashes with their counts, as one chunk.
func (m *Memory) Add(counts map[uint64]uint32) {
	if len(counts) == 0 {
		return
	}
	repeats := map[uint64]uint32{}
	for hash, count := range counts {
		m.entries[hash] = entry{count, uint32(m.next)}
		if count > 1 {
			repeats[hash] = count
		}
	}
	m.ids.Save(state.Seq(m.next), slices.Sorted(maps.Keys(counts)))
	if len(repeats) > 0 {
		m.repeats.Save(state.Seq(m.next), repeats)
	}
	m.stored += len(counts)
	m.next++
}

// Forget drops the oldest chunks after a batch that had so many records, and
// that began when the chunk numbered began was next. A hash that has been seen
// since its chunk was written moves to a new one.
func (m *Memory) Forget(records int, began uint64) {
	for ; m.stored > spareHashes+records && m.first < began; m.first++ {
		key := state.Seq(m.first)
		var hashes []uint64
		_ = m.ids.Load(key, &hashes) // it was written by Add, or read at the start
		m.ids.Delete(key)
		m.repeats.Delete(key)
		m.stored -= len(hashes)
		inUse := map[uint64]uint32{}
		for _, hash := range hashes {
			e, known := m.entries[hash]
			if known && e.seenAt != uint32(m.first) {
				inUse[hash] = e.count
			} else {
				delete(m.entries, hash)
			}
		}
		m.Add(inUse)
	}
}
