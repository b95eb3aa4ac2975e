package record

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/prefix"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// go-logfmt refuses a whole line for a value such as path=/search?q=1, which
// real logs are full of, and which would drop exactly those requests.

const errLogfmt = syntaxError(`it is not logfmt (key=value key="quoted value")`)

func (r *Record) parseLogfmt() error {
	text := r.Text
	if !BeginsWithPair(text) {
		r.readPrefix()
		text = r.prefix.Message
		if prefix.IsTraceback(text) {
			return errTraceback
		}
	}
	r.keys = r.keys[:0]
	ok := r.readPairs(text, r.prefixed && r.prefix.Logged)
	r.names = r.keys
	if !ok {
		return errLogfmt
	}
	return nil
}

// BeginsWithPair reports whether a line's first word is a key with an equals sign.
func BeginsWithPair(line string) bool {
	n := keyLength(line)
	return n > 0 && n < len(line) && line[n] == '='
}

func keyLength(s string) (n int) {
	for n < len(s) && s[n] > ' ' && s[n] != '=' && s[n] != '"' {
		n++
	}
	return n
}

// readPairs adds the pairs in text to the record's keys and values, and reports whether text is
// well formed and has a value. A bare word is a key without a value, unless the pairs are amid prose.
func (r *Record) readPairs(text string, amidProse bool) bool {
	hasValue, packed, hasBrackets := false, false, hasOpener(text)
	open := 0 // brackets around the pairs
	r.partial = r.partial[:0]
	for rest := text; rest != ""; {
		if rest[0] <= ' ' || rest[0] == ',' || rest[0] == ';' {
			rest = rest[1:]
			continue
		}
		before, n := text[:len(text)-len(rest)], keyLength(rest)
		key, value := rest[:n], ""
		rest = rest[n:]
		isPair := key != "" && strings.HasPrefix(rest, "=")
		if !isPair {
			r.noteLooseWord(before, key)
		}
		if hasBrackets && bracketBalance(key) != 0 { // as in Prediction(id=1, or where that ends
			open = max(open+bracketBalance(key), 0)
			if !isPair {
				continue
			}
			key = key[strings.LastIndexAny(key, openers)+1:]
		}
		switch {
		case !isPair && amidProse:
			rest = skipProse(rest)
			continue
		case !isPair && (key == "" || strings.HasPrefix(rest, `"`)):
			return false
		case !isPair:
		case strings.HasPrefix(rest, `="`):
			end := closingQuote(rest[2:])
			if end < 0 {
				return false
			}
			value, rest = r.unescape(rest[2:2+end], '"'), rest[3+end:]
		case strings.HasPrefix(rest, "='") && closingApostrophe(rest[2:]) >= 0:
			end := closingApostrophe(rest[2:])
			value, rest = r.unescape(rest[2:2+end], '\''), rest[3+end:]
		default:
			if !packed && !hasValue {
				packed = isPacked(rest[1:])
			}
			start := rest[1:]
			value, rest = cutBareValue(start, packed)
			if hasBrackets {
				value, rest = cutByBrackets(start, value, open)
			}
		}
		r.keys, r.values = append(r.keys, key), append(r.values, value)
		hasValue = hasValue || value != ""
	}
	return hasValue
}

// closingApostrophe returns the index of the single quote that ends a value, or -1.
func closingApostrophe(s string) int {
	for i := 0; i < len(s); i++ {
		switch {
		case s[i] == '\\':
			i++
		case s[i] != '\'':
		case i+1 == len(s) || strings.IndexByte(" \t,;.)]}>", s[i+1]) >= 0:
			return i
		case i > 0 && s[i-1] == '=': // it opens a later value
			return -1
		}
	}
	return -1
}

const looseWords = `a value without quotes ends at its first space, but more words follow it; ` +
	`if they belong to it, log it as key="two words", or use the regex format`

// getPair reads a key's value, and doubts a word that may be only the first of several.
func (r *Record) getPair(f *Field) value.Value {
	i := value.FindName(r.names, f.name)
	if slices.Contains(r.partial, i) {
		r.doubt = looseWords
	}
	return r.getFlat(i)
}

// noteLooseWord marks the latest value as partial if it is bare, and the text before a word ends
// with it. A number is left out, since what follows it is its unit.
func (r *Record) noteLooseWord(before, word string) {
	last := len(r.values) - 1
	if last < 0 || r.values[last] == "" || ascii.IsDigit(r.values[last][0]) {
		return
	}
	before, isSpaced := strings.CutSuffix(before, " ")
	before, endsInValue := strings.CutSuffix(before, r.values[last])
	first, _ := utf8.DecodeRuneInString(word)
	isWord := unicode.IsLetter(first) || unicode.IsDigit(first)
	if isSpaced && endsInValue && isWord && strings.HasSuffix(before, "=") {
		r.partial = append(r.partial, last)
	}
}

// skipProse steps over a quotation or a lone equals sign, if s begins with one.
func skipProse(s string) string {
	if strings.HasPrefix(s, `"`) {
		_, rest := quoted(s)
		return rest
	}
	return strings.TrimPrefix(s, "=")
}

// isPacked reports whether the pairs of a line have no blanks between them, as in
// a=1,b=2. It is given the line from its first value on.
func isPacked(s string) bool {
	end := 0
	// The last two belong to a URL's query, or to a name such as CN=a,O=b.
	for end < len(s) && s[end] > ' ' && s[end] != ',' && s[end] != ';' && s[end] != '=' && s[end] != '?' {
		end++
	}
	if end == len(s) || !beginsPackedPair(s[end:]) {
		return false
	}
	for _, s = ascii.Cut(s, ' '); s != ""; _, s = ascii.Cut(s, ' ') {
		if BeginsWithPair(s) {
			return false
		}
	}
	return true
}

func beginsPackedPair(s string) bool {
	if s[0] != ',' && s[0] != ';' {
		return false
	}
	key, _, isPair := strings.Cut(s[1:], "=")
	return isPair && prefix.IsName(key)
}

// cutBareValue splits off a value without quotes. A comma or semicolon before the next pair is no part of it.
func cutBareValue(s string, packed bool) (value, rest string) {
	n := 0
	for n < len(s) && s[n] > ' ' && (!packed || !beginsPackedPair(s[n:])) {
		n++
	}
	value, rest = s[:n], s[n:]
	if n > 0 && (s[n-1] == ',' || s[n-1] == ';') && BeginsWithPair(ascii.SkipSpaces(rest)) {
		return value[:n-1], rest
	}
	return value, rest
}

// unescape reads Go's escapes, and leaves any other backslash as it is.
func (r *Record) unescape(s string, quote byte) string {
	if strings.IndexByte(s, '\\') < 0 {
		return s
	}
	from := len(r.scratch)
	for s != "" {
		c, _, rest, err := strconv.UnquoteChar(s, quote)
		if err != nil {
			c, rest = rune(s[0]), s[1:]
		}
		r.scratch, s = utf8.AppendRune(r.scratch, c), rest
	}
	return r.keep(from)
}
