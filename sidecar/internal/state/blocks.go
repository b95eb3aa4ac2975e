package state

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// generationKey holds the generation of the latest [Blocks.Commit].
const generationKey = "generation"

// Blocks is a set of numbered values that may be too large to hold in memory
// for one transaction. A new value gets a new key, GENERATION/NUMBER, so it can
// go to disk ahead of its checkpoint without harming the old one. The checkpoint
// then only has to name the new generation, and the old keys are deleted after
// it. Whenever a crash comes, a block's value is that of its latest named generation.
//
// Only the goroutine that makes checkpoints may use it.
type Blocks struct {
	space       Space
	generations map[uint64]uint64 // of each block's present value
	next        uint64            // the generation that is being written
	changed     bool
}

// OpenBlocks returns the blocks in a space, which must hold nothing else.
func OpenBlocks(space Space) (*Blocks, error) {
	var committed uint64
	if err := space.Load(generationKey, &committed); err != nil {
		return nil, err
	}
	b := &Blocks{space: space, generations: map[uint64]uint64{}, next: committed + 1}
	for _, key := range space.Keys() {
		first, second, isBlock := strings.Cut(key, "/")
		if !isBlock {
			continue
		}
		generation, number := ParseSeq(first), ParseSeq(second)
		if generation > committed {
			space.Delete(key)
			b.next = max(b.next, generation+1)
			continue
		}
		if older, exists := b.generations[number]; exists {
			space.Delete(blockKey(older, number))
		}
		b.generations[number] = generation
	}
	return b, nil
}

func blockKey(generation, number uint64) string {
	return fmt.Sprintf("%016x/%016x", generation, number)
}

// Numbers returns the numbers of all blocks, in order.
func (b *Blocks) Numbers() []uint64 { return slices.Sorted(maps.Keys(b.generations)) }

// Get returns a block, which must not be changed, or nil.
func (b *Blocks) Get(number uint64) []byte {
	return b.space.Get(blockKey(b.generations[number], number))
}

// Put replaces a block with a copy of value, or removes it if value is empty.
// It may wait for the disk. Call it at most once for a block between two commits.
func (b *Blocks) Put(number uint64, value []byte) {
	old, exists := b.generations[number]
	if len(value) == 0 {
		if exists {
			b.space.Delete(blockKey(old, number))
			delete(b.generations, number)
		}
		return
	}
	key := b.space.prefix + blockKey(b.next, number)
	b.space.store.putEarly(key, wrap(key, value))
	if exists {
		b.space.store.deleteLate(b.space.prefix + blockKey(old, number))
	}
	b.generations[number], b.changed = b.next, true
}

// Commit makes the values that were put part of the next checkpoint. It must
// come before the store is sealed.
func (b *Blocks) Commit() {
	if b.changed {
		b.space.Save(generationKey, b.next)
		b.next++
		b.changed = false
	}
}
