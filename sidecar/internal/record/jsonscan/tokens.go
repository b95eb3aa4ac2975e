package jsonscan

import (
	"encoding/binary"
	"math/bits"
	"strings"
)

// These functions step over the tokens of a text that ends in padding.

// padding spares them all tests for the end of the text. Zeros are an error outside a
// string, and the quote stops a string that is never closed. A whole gap can be read after that.
var padding = [gapSize + 8]byte{1: '"'}

func appendPadded(out []byte, text string) []byte { return append(append(out, text...), padding[:]...) }

// failed is returned in place of an offset after a syntax error.
const failed = -1

// IsCollection reports whether a value that begins with c is an object or a list.
func IsCollection(c byte) bool { return c == '{' || c == '[' }

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\t' || c == '\n' || c == '\r') }

func skipSpace(b []byte, i int) int {
	for isSpace(b[i]) {
		i++
	}
	return i
}

// skipMark returns the offset after a punctuation mark, which only space may precede, or failed.
// Testing for the mark before the space saves 8% on wide lines.
func skipMark(b []byte, i int, mark byte) int {
	for b[i] != mark {
		if !isSpace(b[i]) {
			return failed
		}
		i++
	}
	return i + 1
}

// wordAt returns the eight bytes from b[i] on, with the first as the lowest. Keys and strings
// are so short that a call to bytes.IndexByte costs more than testing a word or two.
// A scanner with a call for each string, no padding and no [keyHash] took twice as long on wide lines.
func wordAt(b []byte, i int) uint64 { return binary.LittleEndian.Uint64(b[i : i+8]) }

// nextQuote returns the offset of the first quote from i on.
func nextQuote(b []byte, i int) int {
	const eachByte = 0x0101010101010101 // times a byte, it repeats that byte across a word
	for ; ; i += 8 {
		word := wordAt(b, i) ^ '"'*eachByte // zero where there is a quote
		zeros := (word - eachByte) &^ word & (0x80 * eachByte)
		if zeros != 0 {
			return i + bits.TrailingZeros64(zeros)>>3
		}
	}
}

// unescapedQuote goes on from the quote at i to the first one that no backslash escapes.
func unescapedQuote(b []byte, i int) int {
	for isEscaped(b, i) {
		i = nextQuote(b, i+1)
	}
	return i
}

// isEscaped reports whether an odd number of backslashes precede the quote at i.
func isEscaped(b []byte, i int) (escaped bool) {
	for ; b[i-1] == '\\'; i-- {
		escaped = !escaped
	}
	return escaped
}

// inNumber marks the characters that numbers are made of.
var inNumber = func() (table [256]bool) {
	for _, c := range "0123456789.+-eE" {
		table[c] = true
	}
	return table
}()

func skipNumber(b []byte, i int) int {
	for inNumber[b[i]] {
		i++
	}
	return i
}

// skipKeyword returns the offset after true, false or null, or failed.
func skipKeyword(b []byte, i int) int {
	switch word := b[i : i+len("false")]; {
	case string(word) == "false":
		return i + len("false")
	case string(word[:len("true")]) == "true", string(word[:len("null")]) == "null":
		return i + len("true")
	}
	return failed
}

// skipUnquoted returns the offset after a scalar that is no string, or failed.
func skipUnquoted(b []byte, i int) int {
	if end := skipKeyword(b, i); end != failed {
		return end
	}
	end := skipNumber(b, i)
	onlySign := end == i+1 && (b[i] == '-' || b[i] == '+')
	if end > i && !onlySign {
		return end
	}
	word := string(b[end : end+len("inf")])
	if strings.EqualFold(word, "inf") || strings.EqualFold(word, "nan") {
		return end + len(word)
	}
	return failed
}
