package value

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// PythonToJSON appends a Python dict, as repr writes it, in JSON's spelling. It
// translates token by token, and leaves it to the JSON parser to check the structure.
func PythonToJSON(out []byte, s string) (json []byte, ok bool) {
	for s != "" {
		n := 1 // bytes of s that the token takes
		switch c := s[0]; {
		case c == '\'' || c == '"':
			out, n = appendPythonString(out, s)
		case c == '(':
			out = append(out, '[')
		case c == ')':
			out = append(out, ']')
		case strings.HasPrefix(s, ",)"): // a tuple of one
		case c == '<':
			n = bracketsLength(s, '<', '>')
			out = jsonscan.AppendQuoted(out, s[:n])
		case isWordByte(c):
			out, n = appendPythonWord(out, s)
		default:
			out = append(out, c)
		}
		if n == 0 {
			return out, false
		}
		s = s[n:]
	}
	return out, true
}

func isWordByte(c byte) bool {
	return ascii.IsLetter(c) || ascii.IsDigit(c) || c == '.' || c == '_' || c == '-' || c == '+'
}

// appendPythonWord translates the number, constant or call that s begins with, and returns its length.
func appendPythonWord(out []byte, s string) (json []byte, n int) {
	for n < len(s) && isWordByte(s[n]) {
		n++
	}
	switch word, rest := s[:n], s[n:]; {
	case strings.HasPrefix(rest, "("):
		return appendPythonCall(out, word, rest)
	case strings.HasPrefix(rest, ":"): // a key that is no string, such as a class's number
		return jsonscan.AppendQuoted(out, word), n
	case word == "True", word == "np.True_":
		return append(out, "true"...), n
	case word == "False", word == "np.False_":
		return append(out, "false"...), n
	case word == "None", word == "nan":
		return append(out, "null"...), n
	case word == "b" && strings.HasPrefix(rest, "'"): // bytes are read as text
		return out, n
	default:
		return append(out, word...), n
	}
}

// appendPythonCall translates name(arguments). NumPy's and PyTorch's values
// become the number or list inside; any other object stays as its text.
func appendPythonCall(out []byte, name, rest string) (json []byte, n int) {
	n = bracketsLength(rest, '(', ')')
	if n == 0 {
		return out, 0
	}
	value := rest[1 : n-1]
	if named := strings.IndexByte(value, '='); named >= 0 { // such as dtype=float32
		value = value[:max(0, strings.LastIndexByte(value[:named], ','))]
	}
	holdsValue := strings.HasPrefix(name, "np.") || name == "array" || name == "tensor" || name == "Decimal"
	// A call within a call stays as text, which bounds the recursion.
	if !holdsValue || value == "" || strings.Contains(value, "(") || strings.Contains(value, "...") {
		return jsonscan.AppendQuoted(out, name+rest[:n]), len(name) + n
	}
	out, ok := PythonToJSON(out, value)
	if !ok {
		return out, 0
	}
	return out, len(name) + n
}

// bracketsLength measures the bracketed text that s begins with, or returns 0 if it is never closed.
func bracketsLength(s string, opener, closer byte) int {
	depth := 0
	for i := range len(s) {
		switch s[i] {
		case opener:
			depth++
		case closer:
			depth--
		}
		if depth == 0 {
			return i + 1
		}
	}
	return 0
}

// appendPythonString translates the string that s begins with, and returns its length, or 0 if it is never closed.
func appendPythonString(out []byte, s string) (json []byte, n int) {
	content := make([]byte, 0, usualStringLength)
	for rest := s[1:]; rest != ""; {
		if rest[0] == s[0] {
			return jsonscan.AppendQuoted(out, view(content)), len(s) - len(rest) + 1
		}
		c, _, tail, err := strconv.UnquoteChar(rest, s[0])
		if err != nil {
			c, tail = rune(rest[0]), rest[1:]
		}
		content, rest = utf8.AppendRune(content, c), tail
	}
	return out, 0
}

// usualStringLength lets most strings stay on the stack.
const usualStringLength = 64
