package record

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// appendOffsets appends the offset of each c in b[from:]. It first marks them in
// 64 bytes at a time, because a loop over those in each word would often be mispredicted.
// Against a loop over the bytes, it saves a quarter on rows of 33 cells, and nothing on short ones.
func appendOffsets(offsets []int32, b []byte, from int, c byte) []int32 {
	const blockSize = 64
	for ; from < len(b); from += blockSize {
		for marks := marksOf(b[from:min(from+blockSize, len(b))], c); marks != 0; marks &= marks - 1 {
			offsets = append(offsets, int32(from+bits.TrailingZeros64(marks)))
		}
	}
	return offsets
}

const (
	wordSize = 8
	eachByte = 0x0101010101010101 // times a byte, it repeats that byte across a word
	lowBits  = 0x7f * eachByte
)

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

// zeroBytes returns a word with the high bit set in each byte that is zero in w.
// Adding 0x7f to a byte's low bits carries into its high bit unless they are all zero.
func zeroBytes(w uint64) uint64 { return ^(w&lowBits + lowBits | w | lowBits) }

// bytesOf returns s as bytes without copying it. They must not be changed.
func bytesOf(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }
