// Package ascii has the small steps through text that the readers of records share.
package ascii

import (
	"strings"
	"unicode/utf8"
)

// IsDigit reports whether c is one of 0 to 9.
func IsDigit(c byte) bool { return c-'0' <= 9 }

// IsLetter reports whether c is one of a to z, in either case.
func IsLetter(c byte) bool { return (c|LowerCaseBit)-'a' <= 'z'-'a' }

// LowerCaseBit is all that an ASCII letter's two cases differ in.
const LowerCaseBit = 0x20

// IsVisible reports whether c is ASCII, and neither a space nor a control character.
func IsVisible(c byte) bool { return c > ' ' && c < utf8.RuneSelf }

// SkipSpaces returns s without the spaces at its start.
func SkipSpaces(s string) string {
	for s != "" && s[0] == ' ' {
		s = s[1:]
	}
	return s
}

// Cut splits s around the first sep. If there is none, after is empty.
func Cut(s string, sep byte) (before, after string) {
	if i := strings.IndexByte(s, sep); i >= 0 {
		return s[:i], s[i+1:]
	}
	return s, ""
}

// SkipSign returns s without a leading plus or minus.
func SkipSign(s string) string {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		return s[1:]
	}
	return s
}

// SkipDigits returns what follows the digits at the start of s, and how many they are.
func SkipDigits(s string) (rest string, n int) {
	for n < len(s) && s[n]-'0' <= 9 {
		n++
	}
	return s[n:], n
}

// Digits reads a non-empty run of digits. More than 18 may overflow.
func Digits(s string) (n int64, ok bool) {
	for i := range len(s) {
		d := s[i] - '0'
		if d > 9 {
			return 0, false
		}
		n = n*10 + int64(d)
	}
	return n, s != ""
}

// EndOfDigits returns the offset after the digits from i on.
func EndOfDigits(s string, i int) int {
	for i < len(s) && IsDigit(s[i]) {
		i++
	}
	return i
}

// IsAll reports whether a text has only ASCII characters.
func IsAll[T string | []byte](text T) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
