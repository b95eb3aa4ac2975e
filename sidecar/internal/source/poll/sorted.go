package poll

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

const (
	// blockSize holds the longest record with its cursor. Blocks are never copied to grow.
	blockSize = 4 * record.MaxLength
	// partRecords and partBytes make a part about as large as a batch from a file.
	partRecords = 8192
	partBytes   = 512 << 10
)

// A sorter holds a reply's records packed, at a few bytes each beyond their
// text, so that they can be put in the order of their cursors. In BenchmarkSorter,
// a record of 100 bytes takes 121 and one of 16 takes 37. As plain structs they take 203 and 107.
type sorter struct {
	blocks [][]byte
	count  int
	places []place // made by sort, when its size is known
	kinds  []recordKind
}

type place struct{ block, offset uint32 }

// A recordKind is what long runs of records have in common.
type recordKind struct {
	layout  *record.Layout
	reason  record.Reason
	wrapper *record.Wrapper // each wrapped record has its own
}

func (s *sorter) add(raw *record.Raw, cursor string) {
	kind := recordKind{layout: raw.Layout, reason: raw.Reason}
	if w := raw.Wrapper; w != nil {
		kind.wrapper = &record.Wrapper{Stream: strings.Clone(w.Stream), Time: strings.Clone(w.Time), Object: strings.Clone(w.Object)}
	}
	if len(s.kinds) == 0 || s.kinds[len(s.kinds)-1] != kind {
		s.kinds = append(s.kinds, kind)
	}
	numbers := [...]int64{int64(len(s.kinds) - 1), raw.Line, raw.Time}
	size := len(cursor) + len(raw.Text) + (len(numbers)+2)*binary.MaxVarintLen64
	last := len(s.blocks) - 1
	if last < 0 || len(s.blocks[last])+size > blockSize {
		s.blocks = append(s.blocks, nil)
		last++
		if last > 0 { // the first grows, since most replies are small
			s.blocks[last] = make([]byte, 0, blockSize)
		}
	}
	b := s.blocks[last]
	s.count++
	for _, text := range [...]string{cursor, raw.Text} {
		b = append(binary.AppendUvarint(b, uint64(len(text))), text...)
	}
	for _, n := range numbers {
		b = binary.AppendUvarint(b, uint64(n))
	}
	s.blocks[last] = b
}

func cutText(b []byte) (text string, rest []byte) {
	length, rest := cutNumber(b)
	return record.View(rest[:length]), rest[length:]
}

func cutNumber(b []byte) (n int64, rest []byte) {
	u, used := binary.Uvarint(b)
	return int64(u), b[used:]
}

func (s *sorter) cursor(at place) string {
	text, _ := cutText(s.blocks[at.block][at.offset:])
	return text
}

// unpack returns the record at the start of b, and what follows it.
func (s *sorter) unpack(b []byte) (raw record.Raw, rest []byte) {
	_, b = cutText(b)
	raw.Text, b = cutText(b)
	kind, b := cutNumber(b)
	raw.Line, b = cutNumber(b)
	raw.Time, b = cutNumber(b)
	raw.Layout = s.kinds[kind].layout
	raw.Reason = s.kinds[kind].reason
	raw.Wrapper = s.kinds[kind].wrapper
	return raw, b
}

// sort puts records without a cursor first, and keeps the reply's order among equals.
func (s *sorter) sort(on *scale) {
	s.places = make([]place, 0, s.count)
	for i, block := range s.blocks {
		for rest := block; len(rest) > 0; _, rest = s.unpack(rest) {
			s.places = append(s.places, place{uint32(i), uint32(len(block) - len(rest))})
		}
	}
	slices.SortFunc(s.places, func(a, b place) int {
		return cmp.Or(on.compare(s.cursor(a), s.cursor(b)), cmp.Compare(a.block, b.block), cmp.Compare(a.offset, b.offset))
	})
}

// each hands the records to deliver, a part at a time.
func (s *sorter) each(deliver func([]record.Raw) error) error {
	var part []record.Raw
	size := 0
	for i, at := range s.places {
		raw, _ := s.unpack(s.blocks[at.block][at.offset:])
		part = append(part, raw)
		size += len(raw.Text)
		if len(part) < partRecords && size < partBytes && i < len(s.places)-1 {
			continue
		}
		if err := deliver(part); err != nil {
			return err
		}
		part, size = part[:0], 0
	}
	return nil
}
