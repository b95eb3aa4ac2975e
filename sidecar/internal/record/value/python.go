package value

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// PythonToJSON appends a Python dict, as repr writes it, in JSON's spelling.
func PythonToJSON(out []byte, s string) (json []byte, ok bool) {
	t := translator{rest: s, out: out}
	ok = t.whole()
	return t.out, ok && !t.sawBareWord
}

// A translator writes as JSON a value that Python, numpy, R or Spark has printed. They share a grammar:
// elements stand in any kind of brackets, with commas or else spaces between them, and may be wrapped
// in a constructor such as array(). Whatever has no form in JSON becomes a string of its own text.
type translator struct {
	rest  string
	out   []byte
	depth int

	sawBareWord bool // text without quotes, as in [cat, dog]
	sawEllipsis bool // a list whose middle was left out
	keptAsText  bool // a list or an object that could not be translated
}

// ellipsis is what numpy and PyTorch print in place of the middle of a long list.
const ellipsis = "..."

// whole translates a value that nothing follows.
func (t *translator) whole() bool {
	ok := t.value()
	t.skipSpace()
	return ok && t.rest == ""
}

func (t *translator) skipSpace() {
	for t.rest != "" && t.rest[0] <= ' ' {
		t.rest = t.rest[1:]
	}
}

// take steps over space, and then over a mark if that comes next.
func (t *translator) take(mark byte) bool {
	t.skipSpace()
	if t.rest == "" || t.rest[0] != mark {
		return false
	}
	t.rest = t.rest[1:]
	return true
}

// quote makes a string of the next n bytes. It fails if there are none.
func (t *translator) quote(n int) bool {
	t.out = jsonscan.AppendQuoted(t.out, t.rest[:n])
	t.rest = t.rest[n:]
	return n > 0
}

func (t *translator) value() bool {
	t.skipSpace()
	if t.rest == "" {
		return false
	}
	switch t.rest[0] {
	case '\'', '"':
		return t.quoted()
	case '<':
		return t.quote(bracketsLength(t.rest, '<', '>'))
	case '[':
		return t.collection(']')
	case '(':
		return t.collection(')')
	case '{':
		return t.collection('}')
	}
	return t.word()
}

func (t *translator) collection(closer byte) bool {
	_, ok := t.elements(closer)
	return ok
}

// elements translates what stands between the next byte and its closer, and counts the elements.
func (t *translator) elements(closer byte) (count int, ok bool) {
	if t.depth > jsonscan.MaxDepth {
		return 0, false
	}
	t.depth++
	defer func() { t.depth-- }()

	source, start := t.rest, len(t.out)
	t.rest, t.out = t.rest[1:], append(t.out, '[')
	var commas, keys int
	var isAbridged bool
	for ; !t.take(closer); count++ {
		if closer == ')' && count > 0 && t.skipNamedArguments() {
			break
		}
		if count > 0 {
			t.out = append(t.out, ',')
		}
		from := len(t.out)
		if strings.HasPrefix(t.rest, ellipsis) {
			t.rest, isAbridged = t.rest[len(ellipsis):], true
		} else if !t.value() {
			return 0, false
		}
		if closer == '}' && !isAbridged && t.take(':') {
			keys++
			t.makeKey(from)
			if !t.value() {
				return 0, false
			}
		}
		if t.take(',') {
			commas++
		}
	}
	isMap := closer == '}' && keys == count
	switch {
	case isAbridged:
		t.keptAsText = true
		t.sawEllipsis = t.sawEllipsis || count > 1
		t.out = jsonscan.AppendQuoted(t.out[:start], source[:len(source)-len(t.rest)])
	case isMap:
		t.out[start] = '{'
		t.out = append(t.out, '}')
	default:
		t.out = append(t.out, ']')
	}
	onlySpacesSeparate := commas == 0 && closer == ']'
	return count, onlySpacesSeparate || commas >= count-1
}

// makeKey turns what was written since an offset into a key, which may have been a class's number.
func (t *translator) makeKey(from int) {
	if t.out[from] != '"' {
		t.out = jsonscan.AppendQuoted(t.out[:from], string(t.out[from:]))
	}
	t.out = append(t.out, ':')
}

// skipNamedArguments steps over the likes of "dtype=float32)", if they come next.
func (t *translator) skipNamedArguments() bool {
	if !strings.HasPrefix(t.rest[wordLength(t.rest):], "=") {
		return false
	}
	n := lengthToCloser(t.rest, '(', ')')
	t.rest = t.rest[n:]
	return n > 0
}

func wordLength(s string) (n int) {
	for n < len(s) && isWordByte(s[n]) {
		n++
	}
	return n
}

func isWordByte(c byte) bool {
	return ascii.IsLetter(c) || ascii.IsDigit(c) || c == '.' || c == '_' || c == '-' || c == '+'
}

// word translates a number, a constant, a call, or text without quotes.
func (t *translator) word() bool {
	n := wordLength(t.rest)
	word, after := t.rest[:n], t.rest[n:]
	if strings.HasPrefix(after, "(") {
		return t.call(word)
	}
	if word == "b" && strings.HasPrefix(after, "'") { // bytes are read as text
		t.rest = after
		return t.quoted()
	}
	if json, ok := literal(word); ok {
		t.rest, t.out = after, append(t.out, json...)
		return true
	}
	t.sawBareWord = true
	return t.quote(max(0, strings.IndexAny(t.rest, ",[]{})")))
}

// literal returns a number or a constant in JSON's spelling.
func literal(word string) (json string, ok bool) {
	switch word {
	case "True", "true", "TRUE", "np.True_":
		return "true", true
	case "False", "false", "FALSE", "np.False_":
		return "false", true
	case "None", "null", "NULL", "nan", "NaN", "NA":
		return "null", true
	case "inf", "Inf", "Infinity":
		return "inf", true
	case "-inf", "-Inf", "-Infinity":
		return "-inf", true
	}
	_, ok = ParseNumber(word)
	return word, ok
}

// call translates name(arguments). A constructor becomes its one argument, or the list
// of its arguments. Any other object stays as its text.
func (t *translator) call(name string) bool {
	before := *t
	t.rest = t.rest[len(name):]
	length := bracketsLength(t.rest, '(', ')')
	if length == 0 {
		return false
	}
	if isConstructor(name) {
		start := len(t.out)
		count, ok := t.elements(')')
		if ok && count == 1 && t.out[start] == '[' {
			t.out = append(t.out[:start], t.out[start+1:len(t.out)-1]...)
		}
		if ok {
			return true
		}
	}
	*t = before
	t.keptAsText = true
	return t.quote(len(name) + length)
}

// isConstructor knows the names that only say which type holds a value.
func isConstructor(name string) bool {
	switch name {
	case "array", "tensor", "tf.Tensor", "Decimal", "set", "frozenset", // Python
		"c", "list", // R
		"WrappedArray", "ArraySeq", "ArrayBuffer", "List", "Vector", "DenseVector": // Spark
		return true
	}
	return strings.HasPrefix(name, "np.")
}

// bracketsLength measures the bracketed text that s begins with, or returns 0 if it is never closed.
func bracketsLength(s string, opener, closer byte) int {
	if n := lengthToCloser(s[1:], opener, closer); n > 0 {
		return 1 + n
	}
	return 0
}

// lengthToCloser measures s up to and with the first closer that it did not open, or returns 0 if there is none.
func lengthToCloser(s string, opener, closer byte) int {
	depth := 1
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

// quoted translates a string. It fails if that is never closed.
func (t *translator) quoted() bool {
	quote := t.rest[0]
	if plain, rest, closed := strings.Cut(t.rest[1:], t.rest[:1]); closed && !strings.Contains(plain, `\`) {
		t.rest, t.out = rest, jsonscan.AppendQuoted(t.out, plain)
		return true
	}
	content := make([]byte, 0, usualStringLength)
	for rest := t.rest[1:]; rest != ""; {
		if rest[0] == quote {
			t.rest, t.out = rest[1:], jsonscan.AppendQuoted(t.out, view(content))
			return true
		}
		c, _, tail, err := strconv.UnquoteChar(rest, quote)
		if err != nil {
			c, tail = rune(rest[0]), rest[1:]
		}
		content, rest = utf8.AppendRune(content, c), tail
	}
	return false
}

// usualStringLength lets most strings stay on the stack.
const usualStringLength = 64
