package lines

import (
	"bytes"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// maxRowLines is how far a quoted cell may reach before its quote is taken for a stray one.
const maxRowLines = 500

// row takes a line of a CSV file, which may be only part of a row.
func (d *Decoder) row(line string) {
	st := d.st
	if len(st.Row) == 0 {
		switch {
		case line == st.Header: // files joined end to end repeat it
		case line[0] != st.Layout.Separator && strings.IndexByte(line, '"') < 0:
			d.emit(line)
		case d.isOpen(line):
			st.Row = []byte(line)
		case strings.Trim(line, string([]byte{st.Layout.Separator, ' ', '"'})) != "":
			d.emit(line)
		}
		return
	}
	st.Row = append(append(slices.Clip(st.Row), '\n'), line...)
	switch row := record.View(st.Row); {
	case !d.isOpen(row):
		if d.probe.Reset(&record.Raw{Text: row, Layout: st.Layout}); d.probe.Err() != nil {
			d.dropQuote()
			return
		}
		st.Row = nil
		d.emit(row)
	case len(row) > record.MaxLength || bytes.Count(st.Row, []byte{'\n'}) > maxRowLines:
		d.dropQuote()
	}
}

func (d *Decoder) isOpen(row string) bool {
	_, open := d.probe.Cells(row, d.st.Layout.Separator)
	return open
}

// dropQuote gives up on the unfinished row's first line, and reads the lines
// that it swallowed as rows of their own.
func (d *Decoder) dropQuote() {
	swallowed := strings.Split(record.View(d.st.Row), "\n")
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
