package record

import "encoding/binary"

// Keys and cells are so short that calling strings.IndexByte costs more than
// the search. These helpers test a word of eight bytes at once, and are inlined.

const (
	wordSize = 8
	eachByte = 0x0101010101010101 // times a byte, it repeats that byte across a word
	lowBits  = 0x7f * eachByte
)

// zeroBytes returns a word with the high bit set in each byte that is zero in w.
// Adding 0x7f to a byte's low bits carries into its high bit unless they are all zero.
func zeroBytes(w uint64) uint64 { return ^(w&lowBits + lowBits | w | lowBits) }

// marksOf returns a bit for each of up to 64 bytes, which is set where the byte is c.
func marksOf(b []byte, c byte) (marks uint64) {
	const gather = 0x02040810204081 // moves each byte's high bit into the top byte
	pattern, rest := uint64(c)*eachByte, b
	for len(rest) >= wordSize { // from the end, so that the marks so far can be shifted up
		last := len(rest) - wordSize
		marks = marks<<wordSize | zeroBytes(binary.LittleEndian.Uint64(rest[last:])^pattern)*gather>>56
		rest = rest[:last]
	}
	if len(b) >= wordSize { // the first word overlaps the second, and agrees with it there
		return marks<<len(rest) | zeroBytes(binary.LittleEndian.Uint64(b)^pattern)*gather>>56
	}
	for i := range b {
		if b[i] == c {
			marks |= 1 << i
		}
	}
	return marks
}
