// Package order puts what was extracted from a source's records into the order
// of their times. It stands between extraction, which runs on all cores, and the
// series, which must see one thing after another.
//
// A [Merger] interleaves streams that are each in order already, such as the logs
// of several replicas. A [Sorter] is for a scan of records that are not, and
// [Disorders] tell the two cases apart.
package order

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"unsafe"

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

	from, to uint32 // its strings, in its chunk's text
}

// Flags describe an item.
type Flags uint8

// The flags. They are stored, so their values must not change.
const (
	Timed      Flags = 1 << iota // Time is the record's own, and not the time of reading
	Continues                    // it is from the same record as the item before
	Skipped                      // some metric could not use the record; set on its first item
	Pending                      // it is for its extractor's memory, and has a key
	Sampled                      // it has fields
	captured                     // it has values
	Fractional                   // it has a fraction
	Confident                    // it has a confidence
)

// Is reports whether the item has a flag.
func (it *Item) Is(flag Flags) bool { return it.Flags&flag != 0 }

// A Chunk is the items of consecutive records from one file or reply.
type Chunk struct {
	Origin string
	Scrape *source.Scrape
	Items  []Item
	text   []byte

	_ [48]byte // fills two cache lines, since workers write to their chunks for every record
}

// Reset empties the chunk for reuse.
func (c *Chunk) Reset(origin string) {
	*c = Chunk{Origin: origin, Items: c.Items[:0], text: c.text[:0]}
}

// Strings is what an item carries besides the numbers that all have.
type Strings struct {
	Fraction, Confidence float64

	Labels      []string
	Key, Values string
	Fields      string // those that an alert may name
}

// Add appends an item with a copy of the strings that its flags call for, and returns it to be filled in.
func (c *Chunk) Add(s *Strings, flags Flags) *Item {
	from := len(c.text)
	if flags&Fractional != 0 {
		c.addNumber(s.Fraction)
	}
	if flags&Confident != 0 {
		c.addNumber(s.Confidence)
	}
	for _, label := range s.Labels {
		c.addString(label)
	}
	if flags&Pending != 0 {
		c.addString(s.Key)
	}
	if s.Values != "" {
		c.addString(s.Values)
		flags |= captured
	}
	if flags&Sampled != 0 {
		c.addString(s.Fields)
	}
	c.Items = append(c.Items, Item{Flags: flags, from: uint32(from), to: uint32(len(c.text))})
	if flags&Continues != 0 {
		c.shareStrings()
	}
	return &c.Items[len(c.Items)-1]
}

// shareStrings has the last item use the strings of the one before, if they are the same.
func (c *Chunk) shareStrings() {
	if len(c.Items) < 2 {
		return
	}
	before, last := &c.Items[len(c.Items)-2], &c.Items[len(c.Items)-1]
	if bytes.Equal(c.text[before.from:before.to], c.text[last.from:last.to]) {
		c.text = c.text[:last.from]
		last.from, last.to = before.from, before.to
	}
}

// Truncate keeps only so many items.
func (c *Chunk) Truncate(items int) {
	c.Items = c.Items[:items]
	if items == 0 {
		c.text = c.text[:0]
		return
	}
	c.text = c.text[:c.Items[items-1].to]
}

// Size returns the bytes that the items take.
func (c *Chunk) Size() int { return len(c.Items)*int(unsafe.Sizeof(Item{})) + len(c.text) }

func (c *Chunk) addNumber(x float64) {
	c.text = binary.LittleEndian.AppendUint64(c.text, math.Float64bits(x))
}

func cutNumber(text []byte) (float64, []byte) {
	return math.Float64frombits(binary.LittleEndian.Uint64(text)), text[8:]
}

func (c *Chunk) addString(s string) {
	c.text = append(binary.AppendUvarint(c.text, uint64(len(s))), s...)
}

// Strings sets s to an item's strings. They last as long as the chunk is not reused.
func (c *Chunk) Strings(it *Item, s *Strings) {
	all, text := s.Labels[:0], c.text[it.from:it.to]
	s.Fraction = 0
	if it.Is(Fractional) {
		s.Fraction, text = cutNumber(text)
	}
	if it.Is(Confident) {
		s.Confidence, text = cutNumber(text)
	}
	for len(text) > 0 {
		length, n := binary.Uvarint(text)
		end := n + int(length)
		all = append(all, record.View(text[n:end]))
		text = text[end:]
	}
	takeLast := func(flag Flags) (last string) {
		if it.Is(flag) {
			last, all = all[len(all)-1], all[:len(all)-1]
		}
		return last
	}
	s.Fields = takeLast(Sampled)
	s.Values = takeLast(captured)
	s.Key = takeLast(Pending)
	s.Labels = all
}

// recordEnd returns the index after the last item of the record that starts at i.
func (c *Chunk) recordEnd(i int) int {
	i++
	for i < len(c.Items) && c.Items[i].Is(Continues) {
		i++
	}
	return i
}

// sharesStrings is set in the encoded tap of an item that has the strings of the one before.
const sharesStrings = 1 << 16

// A Run is some of a chunk's items, whose turn has come.
type Run struct {
	*Chunk
	From, To int
}

// Exhausts reports whether the run is the last of its chunk, which can then be reused.
func (r Run) Exhausts() bool { return r.To == len(r.Items) }

// appendTo encodes the run's items.
func (r Run) appendTo(buf []byte) []byte {
	var before Item
	for _, it := range r.Items[r.From:r.To] {
		tap, text := uint64(it.Tap-NoTap), r.text[it.from:it.to]
		if len(text) > 0 && it.from == before.from && it.to == before.to {
			tap, text = tap|sharesStrings, nil
		}
		before = it
		buf = append(binary.BigEndian.AppendUint64(buf, uint64(it.Time)), byte(it.Flags))
		for _, n := range [...]uint64{it.Ones, it.Total, uint64(it.Line), tap, uint64(len(text))} {
			buf = binary.AppendUvarint(buf, n)
		}
		buf = append(buf, text...)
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
		if n := len(c.Items); numbers[3]&sharesStrings != 0 && n > 0 {
			it.from, it.to = c.Items[n-1].from, c.Items[n-1].to
		}
		c.Items = append(c.Items, it)
	}
	return nil
}
