package value

import (
	"strings"
	"unsafe"

	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// OfJSON returns the value that some valid JSON stands for. It refers to text, or to what it appends to scratch.
func OfJSON(text string, scratch *[]byte) Value {
	switch text[0] {
	case '"':
		return OfText(Unescaped(text[1:len(text)-1], scratch))
	case '{', '[':
		from := len(*scratch)
		*scratch = jsonscan.AppendCompact(*scratch, text)
		return Value{Kind: Nested, Text: view((*scratch)[from:])}
	case 't', 'f':
		return OfBool(text[0] == 't')
	case 'n', 'N': // null or NaN
		return Value{Kind: Empty}
	}
	return Value{Kind: Text, Text: text, Unquoted: true} // a number stays text, so that a long id keeps every digit
}

// appendJSON appends a value as JSON.
func appendJSON(out []byte, v Value) []byte {
	switch {
	case !v.OK():
		return append(out, "null"...)
	case v.Kind == Dash, v.Kind == Text && !v.Unquoted:
		return jsonscan.AppendQuoted(out, v.Text)
	}
	return append(out, v.String()...)
}

// Unescaped returns what the text between a JSON string's quotes stands for. It may append that to scratch.
func Unescaped(text string, scratch *[]byte) string {
	if strings.IndexByte(text, '\\') < 0 {
		return text
	}
	from := len(*scratch)
	*scratch = jsonscan.AppendUnescaped(*scratch, text)
	return view((*scratch)[from:])
}

// view returns b as a string without copying it.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
