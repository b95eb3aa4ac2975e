package record

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/prefix"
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
	hasValue, packed := false, false
	for rest := text; rest != ""; {
		if rest[0] <= ' ' || rest[0] == ',' || rest[0] == ';' {
			rest = rest[1:]
			continue
		}
		n := keyLength(rest)
		key, value := rest[:n], ""
		rest = rest[n:]
		isPair := key != "" && strings.HasPrefix(rest, "=")
		switch {
		case !isPair && amidProse:
			rest = skipProse(rest)
			continue
		case key == "" || strings.HasPrefix(rest, `"`):
			return false
		case strings.HasPrefix(rest, `="`):
			end := closingQuote(rest[2:])
			if end < 0 {
				return false
			}
			value, rest = r.unescape(rest[2:2+end]), rest[3+end:]
		case isPair:
			if !packed && !hasValue {
				packed = isPacked(rest[1:])
			}
			value, rest = cutBareValue(rest[1:], packed)
		}
		r.keys, r.values = append(r.keys, key), append(r.values, value)
		hasValue = hasValue || value != ""
	}
	return hasValue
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
func (r *Record) unescape(s string) string {
	if strings.IndexByte(s, '\\') < 0 {
		return s
	}
	from := len(r.scratch)
	for s != "" {
		c, _, rest, err := strconv.UnquoteChar(s, '"')
		if err != nil {
			c, rest = rune(s[0]), s[1:]
		}
		r.scratch, s = utf8.AppendRune(r.scratch, c), rest
	}
	return r.keep(from)
}
