// Package text prepares text from logs for people to read.
package text

import (
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// emojiStyle is a variation selector that only makes the symbol before it colourful.
const emojiStyle = '\ufe0f'

// Visible writes as an escape, such as \x1b or \u202e, each character that could
// act on a terminal, reorder text or hide in it. Line feeds and tabs stay.
func Visible(s string) string {
	if !strings.ContainsFunc(s, hidden) && utf8.ValidString(s) {
		return s
	}
	var b strings.Builder
	for _, r := range s { // an invalid byte becomes U+FFFD
		if hidden(r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Line is [Visible] for text that must stay on one line.
func Line(s string) string { return strings.ReplaceAll(Visible(s), "\n", `\n`) }

func hidden(r rune) bool {
	if r <= '~' {
		return r < ' ' && r != '\n' && r != '\t'
	}
	return r != emojiStyle && unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp,
		unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
}

// Writer returns a writer that applies [Visible]. Each write must end with a whole character.
func Writer(w io.Writer) io.Writer { return writer{w} }

type writer struct{ out io.Writer }

func (w writer) Write(b []byte) (int, error) {
	if _, err := io.WriteString(w.out, Visible(string(b))); err != nil {
		return 0, err
	}
	return len(b), nil
}

// Error returns err, which may be nil, with [Visible] applied to its message.
func Error(err error) error {
	if err == nil || Visible(err.Error()) == err.Error() {
		return err
	}
	return visibleError{err}
}

type visibleError struct{ error }

func (e visibleError) Error() string { return Visible(e.error.Error()) }
func (e visibleError) Unwrap() error { return e.error }
