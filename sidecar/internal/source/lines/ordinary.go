package lines

import (
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/source/otlp"
)

// Splitting lines is the one step that cannot be spread over cores. Nearly every
// line is a record just as it stands, so runs of those take the short way here.
// Any other line is left to [Decoder.line], which would give these the same result.
// It saves about a tenth of the time to read a line.

// settled reports whether the format is chosen and nothing is pending from earlier lines.
func (d *Decoder) settled() bool {
	return !d.undecided() && !d.st.Skipping && !d.st.BareCR && len(d.st.Row) == 0 && !d.st.Batch.InBatch()
}

// takeOrdinary emits the ordinary lines at the start of text, which must be UTF-8
// without terminal colours. It returns how many bytes they took.
func (d *Decoder) takeOrdinary(text string) (used int) {
	st := d.st
	isJSON, isCSV := st.Layout.Format == record.JSON, st.Layout.Format == record.CSV
	d.time, d.wrapper = 0, nil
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
		if !ascii.IsVisible(first) || line[len(line)-1] == '\r' {
			break
		}
		isStrayJSON := first == '{' && !isJSON
		if isStrayJSON || mayBeWrapped(line) || otlp.Begins(line) {
			break
		}
		if isJSON && mayBeJoined(line) {
			break
		}
		if isCSV {
			if !d.isOrdinaryRow(line) {
				break
			}
			st.Numbered = ascii.IsDigit(first)
		}
		st.Line++
		d.emit(line)
		used += end + 1
	}
	return used
}

// isOrdinaryRow reports whether a line is a whole row in standard CSV, and neither blank, a header nor a total.
func (d *Decoder) isOrdinaryRow(line string) bool {
	if isBlankRow(line, d.st.Layout.Separator) || d.isTotal(line) {
		return false
	}
	if line == d.st.Header || line[0] == '#' || d.mayBeNewHeader(line) {
		return false
	}
	if strings.IndexByte(line, '"') < 0 {
		return true
	}
	return strings.IndexByte(line, '\\') < 0 && !d.isOpen(line)
}
