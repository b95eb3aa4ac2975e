package dedup

import (
	"encoding/binary"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// takeOverFormat2 moves into the set what a source stored in format 2.
func (s *Set) takeOverFormat2(space state.Space) error {
	// A polled source had lists of hashes, and beside each list the counts that exceeded one.
	polled, repeats := space.Sub("ids"), space.Sub("repeats")
	err := state.LoadSeq(polled, func(chunk uint64, hashes *[]uint64) error {
		var counts map[uint64]int
		err := repeats.Load(state.Seq(chunk), &counts)
		for _, hash := range *hashes {
			for n := range max(counts[hash], 1) {
				s.See(NthCopy(hash, n+1))
			}
		}
		return err
	})
	if err != nil {
		return err
	}
	pushed := space.Sub("recent")
	for _, key := range pushed.Keys() {
		for chunk := pushed.Get(key); len(chunk) >= hashSize; chunk = chunk[hashSize:] {
			s.See(binary.BigEndian.Uint64(chunk))
		}
	}
	s.Commit()
	polled.Clear()
	repeats.Clear()
	pushed.Clear()
	return nil
}
