package poll

import (
	"encoding/binary"
	"slices"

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
// text, so that they can be put in the order of their cursors.
type sorter struct {
	blocks [][]byte
	places []place
	kinds  []recordKind
}

type place struct{ block, offset uint32 }

// A recordKind is what long runs of records have in common.
type recordKind struct {
	layout *record.Layout
	reason record.Reason
}

func (s *sorter) add(raw *record.Raw, cursor string) {
	kind := recordKind{raw.Layout, raw.Reason}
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
	s.places = append(s.places, place{uint32(last), uint32(len(b))})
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

func (s *sorter) record(at place) (raw record.Raw) {
	_, b := cutText(s.blocks[at.block][at.offset:])
	raw.Text, b = cutText(b)
	kind, b := cutNumber(b)
	raw.Line, b = cutNumber(b)
	raw.Time, _ = cutNumber(b)
	raw.Layout, raw.Reason = s.kinds[kind].layout, s.kinds[kind].reason
	return raw
}

// sort puts records without a cursor first, and keeps the reply's order among equals.
func (s *sorter) sort(on *scale) {
	slices.SortFunc(s.places, func(a, b place) int {
		if order := on.compare(s.cursor(a), s.cursor(b)); order != 0 {
			return order
		}
		if a.block != b.block {
			return int(a.block) - int(b.block)
		}
		return int(a.offset) - int(b.offset)
	})
}

// each hands the records to deliver, a part at a time.
func (s *sorter) each(deliver func([]record.Raw) error) error {
	var part []record.Raw
	size := 0
	for i, at := range s.places {
		part = append(part, s.record(at))
		size += len(part[len(part)-1].Text)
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
