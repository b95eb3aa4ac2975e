package jsonscan

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// AppendQuoted appends s as a JSON string.
func AppendQuoted(out []byte, s string) []byte {
	out = append(out, '"')
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"' || c == '\\':
			out = append(out, '\\', c)
		case c < ' ':
			out = fmt.Appendf(out, `\u%04x`, c)
		default:
			out = append(out, c)
		}
	}
	return append(out, '"')
}

// AppendUnescaped appends what the text between a string's quotes stands for. A faulty escape stays as it is.
func AppendUnescaped(out []byte, s string) []byte {
	const letters, meanings = `"\/bfnrt`, "\"\\/\b\f\n\r\t"
	for {
		i := strings.IndexByte(s, '\\')
		if i < 0 || i == len(s)-1 {
			return append(out, s...)
		}
		out, s = append(out, s[:i]...), s[i:]
		if letter := strings.IndexByte(letters, s[1]); letter >= 0 {
			out, s = append(out, meanings[letter]), s[len(`\n`):]
		} else if r, rest, ok := cutRune(s); ok {
			out, s = utf8.AppendRune(out, r), rest
		} else {
			out, s = append(out, '\\'), s[1:]
		}
	}
}

// cutRune reads a leading \uXXXX, or the two that make a surrogate pair.
func cutRune(s string) (r rune, rest string, ok bool) {
	first, rest, ok := cutCodeUnit(s)
	if !ok || !utf16.IsSurrogate(first) {
		return first, rest, ok
	}
	second, rest, ok := cutCodeUnit(rest)
	return utf16.DecodeRune(first, second), rest, ok
}

func cutCodeUnit(s string) (unit rune, rest string, ok bool) {
	const length = len(`\uXXXX`)
	if len(s) < length || !strings.HasPrefix(s, `\u`) {
		return 0, s, false
	}
	n, err := strconv.ParseUint(s[len(`\u`):length], 16, 16)
	return rune(n), s[length:], err == nil
}
