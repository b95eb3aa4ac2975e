package dedup

import (
	"encoding/binary"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	// generationSize is how many hashes are sure to be remembered.
	generationSize = 100_000
	hashSize       = 8
)

// A Recent is the set of the hashes that were added last. It is far cheaper than
// a [Memory], since it forgets a whole generation at once, whatever is still in use.
type Recent struct {
	space        state.Space
	newer, older generation
	next         uint64 // the number of the next stored chunk
}

// A generation is some hashes, and the keys of the chunks that store them.
type generation struct {
	hashes map[uint64]struct{}
	keys   []string
}

// LoadRecent returns the set that is stored in space.
func LoadRecent(space state.Space) *Recent {
	r := &Recent{space: space.Sub("recent")}
	r.newer.hashes, r.older.hashes = map[uint64]struct{}{}, map[uint64]struct{}{}
	for _, key := range r.space.Keys() {
		r.remember(key, r.space.Get(key))
		r.next = state.ParseSeq(key) + 1
	}
	return r
}

// Has reports whether a hash is remembered.
func (r *Recent) Has(hash uint64) bool {
	_, isNewer := r.newer.hashes[hash]
	_, isOlder := r.older.hashes[hash]
	return isNewer || isOlder
}

// Add remembers some hashes, and stores them as one chunk.
func (r *Recent) Add(hashes []uint64) {
	if len(hashes) == 0 {
		return
	}
	key, chunk := state.Seq(r.next), make([]byte, 0, hashSize*len(hashes))
	r.next++
	for _, hash := range hashes {
		chunk = binary.BigEndian.AppendUint64(chunk, hash)
	}
	r.space.Put(key, chunk)
	r.remember(key, chunk)
}

func (r *Recent) remember(key string, chunk []byte) {
	if len(r.newer.hashes) >= generationSize {
		for _, key := range r.older.keys {
			r.space.Delete(key)
		}
		clear(r.older.hashes)
		r.newer, r.older = generation{r.older.hashes, r.older.keys[:0]}, r.newer
	}
	r.newer.keys = append(r.newer.keys, key)
	for ; len(chunk) >= hashSize; chunk = chunk[hashSize:] {
		r.newer.hashes[binary.BigEndian.Uint64(chunk)] = struct{}{}
	}
}
