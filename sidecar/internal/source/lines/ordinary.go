package lines

import (
	"strings"
	"unicode/utf8"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Splitting lines is the one step that cannot be spread over cores. Nearly every
// line is a record just as it stands, so runs of those take the short way here.
// Any other line is left to [Decoder.line], which would give these the same result.

// settled reports whether the format is chosen and nothing is pending from earlier lines.
func (d *Decoder) settled() bool {
	return !d.undecided() && !d.st.Skipping && !d.st.BareCR && len(d.st.Row) == 0
}

// takeOrdinary emits the ordinary lines at the start of text, which must be UTF-8
// without terminal colours. It returns how many bytes they took.
func (d *Decoder) takeOrdinary(text string) (used int) {
	st := d.st
	isJSON, isCSV := st.Layout.Format == record.JSON, st.Layout.Format == record.CSV
	d.time, d.wrapper = 0, nil
	quote, backslash := finder{text: text, c: '"'}, finder{text: text, c: '\\'}
	for room := d.Chunk/shortLine - len(d.out); room > 0; room-- {
		end := strings.IndexByte(text[used:], '\n')
		if end <= 0 || end > record.MaxLength {
			break
		}
		line := text[used : used+end]
		if line[end-1] == '\r' {
			line = line[:end-1]
		}
		// A blank line, a hole of zeros and a byte-order mark all show in the first byte.
		first := text[used]
		if first <= ' ' || first >= utf8.RuneSelf || first == '{' && !isJSON || line[len(line)-1] == '\r' || mayBeWrapped(line) || beginsAsOTLP(line) {
			break
		}
		if isCSV {
			if !d.isOrdinaryRow(line) || backslash.in(used, used+end) || quote.in(used, used+end) && d.isOpen(line) {
				break
			}
			st.Numbered = isDigit(first)
		}
		st.Line++
		d.emit(line)
		used += end + 1
	}
	return used
}

// isOrdinaryRow reports whether a line is neither blank, a header nor a total.
func (d *Decoder) isOrdinaryRow(line string) bool {
	separator := d.st.Layout.Separator
	return !isBlankRow(line, separator) && line != d.st.Header && line[0] != '#' && !d.isTotal(line) && !d.mayBeNewHeader(line)
}

// A finder tells which lines of a text hold a rare byte, with one search for many lines.
type finder struct {
	text  string
	c     byte
	clear int // no c lies between the latest line's start and this offset
}

// searchAhead bounds a search, since the run of ordinary lines may end at any moment.
const searchAhead = 4096

// in reports whether c is in text[from:to]. The calls must go through the text in order.
func (f *finder) in(from, to int) bool {
	if f.clear < to {
		ahead := f.text[from:min(to+searchAhead, len(f.text))]
		f.clear = from + len(ahead)
		if i := strings.IndexByte(ahead, f.c); i >= 0 {
			f.clear = from + i
		}
	}
	return f.clear < to
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
