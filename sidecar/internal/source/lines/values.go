package lines

import (
	"bytes"
	"regexp"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// A followed JSON document is read one value at a time. What comes after the latest
// value is left unread until there is another. So when a list is exported again with
// more in it, all that has been read is still there, and reading goes on.

// documentHead is how many bytes are enough to tell whether a document begins.
const documentHead = 4 << 10

// partOfStart matches text that more bytes could turn into a documentStart.
var partOfStart = regexp.MustCompile(`^\s*(\[\s*|\{[ \t]*\r?)?$`)

// beginsDocument reports whether text begins as a document, or is too short to tell.
func beginsDocument(text []byte) (begins, undecided bool) {
	text = text[:min(len(text), documentHead)]
	if bytes.HasPrefix([]byte(bom), text) {
		return false, true
	}
	text = bytes.TrimPrefix(text, []byte(bom))
	return documentStart.Match(text), partOfStart.Match(text)
}

// decodeDocument returns the whole values at the start of buf. It clears st.Document where ordinary lines begin.
func (d *Decoder) decodeDocument(st *State, name string, buf []byte, final bool) (records []record.Raw, used int) {
	d.begin(st, name)
	if st.Line == 0 && !st.Skipping {
		st.Encoding = sniff(buf)
	}
	enc := st.encoding()
	text := enc.narrow(buf)
	for st.Document && len(d.out) < d.Chunk/shortLine {
		next := *st
		start := used + next.skipPunctuation(text[used:], final)
		length, whole := valueLength(record.View(text[start:]), &next.Nesting)
		end := start + length
		overlong := st.Skipping || (end-used)*enc.width > record.MaxLength
		if !next.Document {
			*st = next
			used = start
			break
		}
		if !whole && !final && !overlong {
			break
		}
		*st = next
		used = end
		if length > 0 || whole {
			d.value(buf[start*enc.width:end*enc.width], whole || final)
		}
		if !whole {
			break
		}
	}
	if final && used == len(text) {
		return d.out, len(buf) // with any half of a character
	}
	return d.out, used * enc.width
}

// skipPunctuation returns where the next value in text begins, or where ordinary lines do.
func (st *State) skipPunctuation(text []byte, final bool) int {
	if st.Skipping {
		return 0
	}
	for i := len(text) - len(bytes.TrimPrefix(text, []byte(bom))); i < len(text); i++ {
		switch c := text[i]; {
		case c == ' ', c == '\t', c == '\r', c == '\n', c == ',':
		case c == ']':
			st.InList = false
		case st.InList:
			return i
		default:
			begins, undecided := beginsDocument(text[i:])
			if !begins || c != '[' {
				st.Document = begins || (undecided && !final) // a log may open with its config, and go on line by line
				return i
			}
			st.InList = true
		}
	}
	return len(text)
}

// valueLength returns how much of text belongs to the value that it begins with or is in, and whether that ends there.
func valueLength(text string, nesting *jsonscan.Nesting) (length int, whole bool) {
	for i := range len(text) {
		c := text[i]
		endsScalar := c == ',' || c == ']' || c == '\n'
		if endsScalar && nesting.AtTop() {
			return i, true
		}
		nesting.Step(c)
		if (c == '}' || c == ']') && nesting.AtTop() {
			return i + 1, true
		}
	}
	return len(text), false
}

// value takes a value as if it were on one line, or else a part of one that is too long.
func (d *Decoder) value(value []byte, ended bool) {
	if !ended {
		d.tooLong(value)
		return
	}
	enc, from := d.st.encoding(), len(d.text)
	d.toUTF8(&enc, value)
	line := d.text[from:]
	for i, c := range line {
		if c == '\n' || c == '\r' {
			line[i] = ' '
		}
	}
	enc = encodings["utf-8"]
	d.line(&enc, line, false)
}
