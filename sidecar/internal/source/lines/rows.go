package lines

import (
	"bytes"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// maxRowLines is how far a quoted cell may reach before its quote is taken for a stray one.
// It leaves room for a long stack trace in a cell.
const maxRowLines = 500

// row takes a line of a CSV file, which may be only part of a row.
func (d *Decoder) row(line string) {
	st := d.st
	if st.Layout.Directives {
		d.directedRow(line)
		return
	}
	line = d.withDoubledQuotes(line)
	if len(st.Row) == 0 {
		switch {
		case line == st.Header: // files joined end to end repeat it
		case d.isTotal(line):
			d.emit(line)
			d.out[len(d.out)-1].Reason = record.TotalRow
		case line[0] != st.Layout.Separator && strings.IndexByte(line, '"') < 0:
			d.emit(line)
		case d.isOpen(line):
			st.Row = d.extend(nil, line)
		case !isBlankRow(line, st.Layout.Separator):
			d.emit(line)
		}
		st.Numbered = ascii.IsDigit(line[0])
		return
	}
	st.Row = d.extend(append(st.Row, '\n'), line)
	switch row := strings.TrimSuffix(record.View(st.Row), "\r"); {
	case strings.IndexByte(line, '"') >= 0 && !d.isOpen(`"`+line):
		d.parser.Reset(&record.Raw{Text: row, Layout: st.Layout})
		if d.parser.Err() != nil || d.swallowsRows(row) {
			d.dropQuote()
			return
		}
		st.Row = nil
		d.emit(row)
	case len(row) > record.MaxLength || bytes.Count(st.Row, []byte{'\n'}) > maxRowLines:
		d.dropQuote()
	}
}

// swallowsRows reports whether a row of several lines is really several rows, between
// a stray quote and another that happens to close it.
func (d *Decoder) swallowsRows(row string) bool {
	layout := d.st.Layout
	if record.HasTextAfterQuote(row, layout.Separator) {
		return true
	}
	lines, numbered := 0, true
	for line := range strings.Lines(row) {
		if strings.Count(line, string(layout.Separator))+1 != len(layout.Header) {
			return false
		}
		lines++
		numbered = numbered && ascii.IsDigit(line[0])
	}
	// Prose may have a comma in each of a few lines, so narrow or short runs need the digits as well.
	const several = 3
	isWideAndLong := len(layout.Header) >= several && lines >= several
	return isWideAndLong || (numbered && len(layout.Header) > 1)
}

// isBlankRow reports whether a row has nothing but separators, spaces and quotes.
func isBlankRow(row string, separator byte) bool {
	for i := range len(row) {
		if c := row[i]; c != separator && c != ' ' && c != '"' {
			return false
		}
	}
	return true
}

// extend keeps the line's CR, which is part of the cell that the line ends in.
func (d *Decoder) extend(row []byte, line string) []byte {
	row = append(row, line...)
	if d.endsInCR {
		return append(row, '\r')
	}
	return row
}

// isTotal recognises the sums that people add under a table: a row labelled
// Total, in a column that otherwise holds numbers or dates.
func (d *Decoder) isTotal(line string) bool {
	return (line[0] == 't' || line[0] == 'T') && d.st.Numbered && hasTotalLabel(line, d.st.Layout.Separator)
}

func hasTotalLabel(line string, separator byte) bool {
	label, _, _ := strings.Cut(line, string(separator))
	return strings.EqualFold(strings.TrimRight(label, "s: "), "total")
}

func (d *Decoder) isOpen(row string) bool { return record.EndsInQuotes(row, d.st.Layout.Separator) }

// dropQuote gives up on the unfinished row's first line, and reads the lines
// that it swallowed as rows of their own.
func (d *Decoder) dropQuote() {
	swallowed := strings.Split(strings.ReplaceAll(strings.TrimSuffix(record.View(d.st.Row), "\r"), "\r\n", "\n"), "\n")
	d.st.Row = nil
	d.st.Line -= int64(len(swallowed) - 1)
	d.emit(swallowed[0])
	for _, line := range swallowed[1:] {
		d.st.Line++
		d.record(line)
	}
}

func (d *Decoder) finishRow() {
	for len(d.st.Row) > 0 {
		d.dropQuote()
	}
}
