package record

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// go-logfmt refuses a whole line for a value such as path=/search?q=1, which
// real logs are full of, and which would drop exactly those requests.

const errLogfmt = syntaxError(`it is not logfmt (key=value key="quoted value")`)

func (r *Record) parseLogfmt() error {
	r.keys = r.keys[:0]
	hasValue := false
	for rest := r.Text; rest != ""; {
		if rest[0] <= ' ' {
			rest = rest[1:]
			continue
		}
		n := 0
		for n < len(rest) && rest[n] > ' ' && rest[n] != '=' && rest[n] != '"' {
			n++
		}
		key, value := rest[:n], ""
		rest = rest[n:]
		switch {
		case key == "" || strings.HasPrefix(rest, `"`):
			return errLogfmt
		case strings.HasPrefix(rest, `="`):
			end := closingQuote(rest[2:])
			if end < 0 {
				return errLogfmt
			}
			value, rest = r.unescape(rest[2:2+end]), rest[3+end:]
		case strings.HasPrefix(rest, "="):
			n = len("=")
			for n < len(rest) && rest[n] > ' ' {
				n++
			}
			value, rest = rest[1:n], rest[n:]
		}
		r.keys, r.values = append(r.keys, key), append(r.values, value)
		hasValue = hasValue || value != ""
	}
	r.names = r.keys
	if !hasValue {
		return errLogfmt
	}
	return nil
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
