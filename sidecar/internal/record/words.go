package record

import (
	"encoding/binary"
	"math/bits"
)

// Keys and cells are so short that calling strings.IndexByte costs more than
// the search. These helpers test a word of eight bytes at once, and are inlined.

const (
	wordSize = 8
	eachByte = 0x0101010101010101 // times a byte, it repeats that byte across a word
	lowBits  = 0x7f * eachByte
)

// wordAt returns the eight bytes from b[i] on, with the first as the lowest.
func wordAt(b []byte, i int) uint64 { return binary.LittleEndian.Uint64(b[i : i+wordSize]) }

// firstMarked returns the position of the first byte that zeroBytes has marked.
func firstMarked(marks uint64) int { return bits.TrailingZeros64(marks) >> 3 } // eight bits to a byte

// zeroBytes returns a word with the high bit set in each byte that is zero in w.
// Adding 0x7f to a byte's low bits carries into its high bit unless they are all zero.
func zeroBytes(w uint64) uint64 { return ^(w&lowBits + lowBits | w | lowBits) }
