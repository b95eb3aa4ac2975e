// Package codec turns values into compact bytes for storage, and back. A type
// lists its fields once, and the same function writes and reads them:
//
//	func (p *point) fields(c *codec.Codec) {
//		codec.Number(c, &p.time, &p.offset)
//		c.Flags(&p.late)
//	}
//
// Numbers are varints. A reader notes bad input and carries on, so there is only one error to check, at the end.
package codec

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// ErrCorrupt says that the bytes are not those that the same fields would write.
var ErrCorrupt = errors.New("it is cut short or corrupt")

// A Codec writes fields or reads them. Writing never changes a field. Its zero value is a writer.
type Codec struct {
	buf     []byte
	read    int // how much of buf a reader has taken
	reading bool
	corrupt bool
}

// Writer returns a codec that appends to buf.
func Writer(buf []byte) *Codec { return &Codec{buf: buf} }

// Reader returns a codec that reads from data.
func Reader(data []byte) *Codec { return &Codec{buf: data, reading: true} }

// Reading reports whether c is a reader.
func (c *Codec) Reading() bool { return c.reading }

// Bytes returns what a writer has written.
func (c *Codec) Bytes() []byte { return c.buf }

// Flush appends what a writer has written to a buffer that stays in memory, and empties the writer
// for its next use. The result has little room to spare, where append would have doubled it.
func (c *Codec) Flush(kept []byte) []byte {
	// Less would save nothing: when many buffers grow together, the ones that they outgrow leave holes all over the heap.
	const leastRoom = 112
	room := max(len(kept)+len(c.buf), leastRoom)
	if cap(kept) < room || cap(kept) > room*3/2 {
		kept = append(slices.Grow([]byte(nil), room), kept...)
	}
	kept = append(kept, c.buf...)
	c.buf = c.buf[:0]
	return kept
}

// More reports whether a reader has bytes left, and has met no bad ones.
func (c *Codec) More() bool { return c.read < len(c.buf) && !c.corrupt }

// Reject notes that a value that was read is impossible.
func (c *Codec) Reject() { c.corrupt = true }

// Finish returns [ErrCorrupt] unless a reader has read all its bytes, and no bad ones.
func (c *Codec) Finish() error {
	if c.corrupt || c.read < len(c.buf) {
		return ErrCorrupt
	}
	return nil
}

// Unsigned codes a number that is never negative. It is a bit shorter than [Number], and not the same.
func (c *Codec) Unsigned(v *uint64) {
	if !c.reading {
		c.buf = binary.AppendUvarint(c.buf, *v)
		return
	}
	value, n := binary.Uvarint(c.buf[c.read:])
	if n <= 0 {
		c.Reject()
		return
	}
	*v = value
	c.read += n
}

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Number codes integers.
func Number[T integer](c *Codec, values ...*T) {
	for _, v := range values {
		Relative(c, v, 0)
	}
}

// Relative codes an integer as its distance from a known one, which is shorter if they are close.
func Relative[T integer](c *Codec, v *T, from T) {
	if !c.reading {
		c.buf = binary.AppendVarint(c.buf, int64(*v-from))
		return
	}
	distance, n := binary.Varint(c.buf[c.read:])
	if n <= 0 {
		c.Reject()
		return
	}
	*v = from + T(distance)
	c.read += n
}

// Floats codes floating-point numbers exactly.
func (c *Codec) Floats(values ...*float32) {
	for _, v := range values {
		bits := math.Float32bits(*v)
		Number(c, &bits)
		if c.reading {
			*v = math.Float32frombits(bits)
		}
	}
}

// Flags codes booleans, in a byte each.
func (c *Codec) Flags(values ...*bool) {
	for _, v := range values {
		var n uint8
		if *v {
			n = 1
		}
		Number(c, &n)
		if c.reading {
			*v = n != 0
		}
	}
}

// Array codes bytes whose number the reader knows.
func (c *Codec) Array(data []byte) {
	if c.reading {
		copy(data, c.take(uint64(len(data))))
	} else {
		c.buf = append(c.buf, data...)
	}
}

// Parts codes byte strings, each after its length. Those that are read share the reader's memory.
func (c *Codec) Parts(parts ...*[]byte) {
	for _, part := range parts {
		length := uint64(len(*part))
		c.Unsigned(&length)
		if c.reading {
			*part = c.take(length)
		} else {
			c.buf = append(c.buf, *part...)
		}
	}
}

func (c *Codec) take(n uint64) []byte {
	rest := c.buf[c.read:]
	if n > uint64(len(rest)) {
		c.Reject()
		return nil
	}
	c.read += int(n)
	return rest[:n:n]
}

// List codes the length of a slice, which may be up to most. It returns the slice, for its elements to be coded.
func List[T any](c *Codec, items *[]T, most int) []T {
	n := len(*items)
	Number(c, &n)
	if n < 0 || n > most {
		c.Reject()
		return nil
	}
	if c.reading && n > 0 {
		*items = make([]T, n)
	}
	return *items
}

// Optional codes whether a pointer is set, and reports that. A reader points it at a new value, for its fields to be coded.
func Optional[T any](c *Codec, p **T) bool {
	isSet := *p != nil
	c.Flags(&isSet)
	if c.reading && isSet {
		*p = new(T)
	}
	return isSet
}
