package join

import (
	"encoding/binary"
	"math"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// perChunk entries are stored under one key. Appending to a B+tree is cheap, and
// inserting at random is not, so both sides are queues and the index is in memory.
const perChunk = 64

// fixedHeaderSize is the bytes of the key and the time, which start a stored entry.
const fixedHeaderSize = 16

// An entry is a waiting record or truth.
type entry struct {
	key     uint64 // a hash
	arrived int64  // when it was read, in Unix seconds
	time    int64  // in Unix nanoseconds
	timed   bool
	values  []byte
}

// A queue holds the entries from First up to End, on disk.
type queue struct {
	First uint64 `json:"first"`
	End   uint64 `json:"end"`

	space   state.Space
	tail    []byte // the chunk being filled
	cached  uint64 // the chunk in entries, plus 1
	entries []entry
}

func (q *queue) open(space state.Space) {
	q.space = space
	if q.End%perChunk != 0 {
		q.tail = append(q.tail, space.Get(state.Seq(q.End/perChunk))...)
	}
}

func (q *queue) push(e entry) (seq uint64) {
	flags := uint64(len(e.values)) << 1
	if e.timed {
		flags |= 1
	}
	q.tail = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(q.tail, e.key), uint64(e.time))
	q.tail = append(binary.AppendUvarint(binary.AppendUvarint(q.tail, uint64(e.arrived)), flags), e.values...)
	q.End++
	if q.End%perChunk == 0 {
		q.space.Put(state.Seq(q.End/perChunk-1), q.tail)
		q.tail = make([]byte, 0, len(q.tail)*9/8) // entries may still point into the old one
	}
	return q.End - 1
}

// at returns an entry, and keeps its neighbours at hand.
func (q *queue) at(seq uint64) entry {
	chunk := seq / perChunk
	isCached := q.cached == chunk+1 && int(seq%perChunk) < len(q.entries)
	if !isCached {
		data := q.read(chunk, q.space.Get)
		q.cached, q.entries = chunk+1, q.entries[:0]
		for len(data) > 0 {
			var e entry
			e, data = cutEntry(data)
			q.entries = append(q.entries, e)
		}
	}
	return q.entries[seq%perChunk]
}

// find is at for an entry whose neighbours will not be needed.
func (q *queue) find(seq uint64) (e entry) {
	data := q.read(seq/perChunk, q.space.Revisit)
	for range seq%perChunk + 1 {
		e, data = cutEntry(data)
	}
	return e
}

func (q *queue) read(chunk uint64, get func(key string) []byte) []byte {
	if chunk == q.End/perChunk {
		return q.tail
	}
	return get(state.Seq(chunk))
}

// cutEntry does not validate the bytes, since the store checksums them.
func cutEntry(data []byte) (e entry, rest []byte) {
	arrived, n := binary.Uvarint(data[fixedHeaderSize:])
	flags, m := binary.Uvarint(data[fixedHeaderSize+n:])
	from := fixedHeaderSize + n + m
	end := from + int(flags>>1)
	return entry{
		key: binary.BigEndian.Uint64(data), time: int64(binary.BigEndian.Uint64(data[8:])),
		arrived: int64(arrived), timed: flags&1 != 0, values: data[from:end],
	}, data[end:]
}

func (q *queue) pop() {
	q.First++
	if q.First%perChunk == 0 {
		q.space.Delete(state.Seq(q.First/perChunk - 1))
	}
}

func (q *queue) save() {
	if len(q.tail) > 0 {
		q.space.Put(state.Seq(q.End/perChunk), q.tail)
	}
}

// A ref is a sequence number cut to 32 bits to save memory, or 0 for none. That is enough,
// since a queue never holds 2^32 entries at once.
type ref uint32

func refTo(seq uint64) ref { return ref(seq%math.MaxUint32 + 1) }

func (q *queue) seq(r ref) uint64 {
	return q.First + (uint64(r)+math.MaxUint32-uint64(refTo(q.First)))%math.MaxUint32
}
