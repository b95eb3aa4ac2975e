// Package order puts what was extracted from a source's records into the order
// of their times. It stands between extraction, which runs on all cores, and the
// series, which must see one thing after another.
//
// A [Merger] interleaves streams that are each in order already, such as the logs
// of several replicas. A [Sorter] is for a scan of records that are not, and a
// [Disorder] tells the two cases apart.
package order

import (
	"encoding/binary"
	"errors"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// NoTap marks the item of a record that gave nothing. Its time still shows how far its stream has got.
const NoTap = -1

// An Item is one thing that was extracted from a record. Each record has at least one.
type Item struct {
	Time int64 // in Unix nanoseconds
	detector.Counts
	Line int64
	// Tap says which of the source's metrics it is for.
	Tap   int16
	Flags Flags

	from, to uint32 // its labels, in its chunk's text
}

// Flags describe an item.
type Flags uint8

// The flags. They are stored, so their values must not change.
const (
	Timed     Flags = 1 << iota // Time is the record's own, and not the time of reading
	Continues                   // it is from the same record as the item before
	Skipped                     // some metric could not use the record; set on its first item
	Pending                     // its extractor must see it before it is an observation
	Sampled                     // its last label holds the fields that an alert may name
)

// Is reports whether the item has a flag.
func (it *Item) Is(flag Flags) bool { return it.Flags&flag != 0 }

// A Chunk is the items of consecutive records from one file or reply.
type Chunk struct {
	Origin string
	Scrape *source.Scrape
	Items  []Item
	text   []byte
}

// Reset empties the chunk for reuse.
func (c *Chunk) Reset(origin string) {
	*c = Chunk{Origin: origin, Items: c.Items[:0], text: c.text[:0]}
}

// Add appends an item with a copy of some labels, and returns it to be filled in.
func (c *Chunk) Add(labels []string) *Item {
	text, from := c.text, len(c.text)
	for _, label := range labels {
		text = append(binary.AppendUvarint(text, uint64(len(label))), label...)
	}
	c.text, c.Items = text, append(c.Items, Item{})
	it := &c.Items[len(c.Items)-1]
	it.from, it.to = uint32(from), uint32(len(text))
	return it
}

// Labels appends an item's labels to out[:0]. They last as long as the chunk is not reused.
func (c *Chunk) Labels(it *Item, out []string) []string {
	out = out[:0]
	for text := c.text[it.from:it.to]; len(text) > 0; {
		length, n := uint64(text[0]), 1
		if length >= 0x80 { // it takes more than a byte
			length, n = binary.Uvarint(text)
		}
		end := n + int(length)
		out = append(out, record.View(text[n:end]))
		text = text[end:]
	}
	return out
}

// recordEnd returns the index after the last item of the record that starts at i.
func (c *Chunk) recordEnd(i int) int {
	i++
	for i < len(c.Items) && c.Items[i].Is(Continues) {
		i++
	}
	return i
}

// A Run is some of a chunk's items, whose turn has come.
type Run struct {
	*Chunk
	From, To int
}

// Exhausts reports whether the run is the last of its chunk, which can then be reused.
func (r Run) Exhausts() bool { return r.To == len(r.Items) }

// appendTo encodes the run's items.
func (r Run) appendTo(buf []byte) []byte {
	for _, it := range r.Items[r.From:r.To] {
		buf = append(binary.BigEndian.AppendUint64(buf, uint64(it.Time)), byte(it.Flags))
		for _, n := range [...]uint64{it.Ones, it.Total, uint64(it.Line), uint64(it.Tap - NoTap), uint64(it.to - it.from)} {
			buf = binary.AppendUvarint(buf, n)
		}
		buf = append(buf, r.text[it.from:it.to]...)
	}
	return buf
}

var errCutShort = errors.New("its items are cut short")

// decode appends the items that appendTo wrote.
func (c *Chunk) decode(buf []byte) error {
	const fixed = 9 // the time and the flags
	for len(buf) > 0 {
		if len(buf) < fixed {
			return errCutShort
		}
		it := Item{Time: int64(binary.BigEndian.Uint64(buf)), Flags: Flags(buf[fixed-1])}
		buf = buf[fixed:]
		var numbers [5]uint64
		for i := range numbers {
			value, n := binary.Uvarint(buf)
			if n <= 0 {
				return errCutShort
			}
			numbers[i], buf = value, buf[n:]
		}
		length := numbers[4]
		if length > uint64(len(buf)) {
			return errCutShort
		}
		it.Ones, it.Total, it.Line, it.Tap = numbers[0], numbers[1], int64(numbers[2]), int16(numbers[3])+NoTap
		it.from = uint32(len(c.text))
		c.text, buf = append(c.text, buf[:length]...), buf[length:]
		it.to = uint32(len(c.text))
		c.Items = append(c.Items, it)
	}
	return nil
}
