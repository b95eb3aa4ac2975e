package record

import (
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// encoding/csv wants a stream and allocates for each row, and it cannot say
// whether a row is merely unfinished, which a tailer has to know.

func (r *Record) parseCSV() error {
	if r.Layout.Directives && r.Layout.Separator != ' ' { // Zeek never quotes, so a quote is part of the value
		r.cellEnds = append(appendOffsets(r.cellEnds[:0], bytesOf(r.Text), 0, r.Layout.Separator), int32(len(r.Text)))
		r.hasQuotes = false
	} else if r.splitCSV(r.Text, r.Layout.Separator) {
		return syntaxError(`a stray quote opens a cell and is not closed in its row; remove it, or quote the whole cell and write each quote inside it twice ("")`)
	}
	r.names = r.Layout.Header
	for i := len(r.names); i < len(r.cellEnds); i++ {
		if r.cell(r.Text, i) != "" {
			return syntaxError("it has more cells than the header; quote cells that contain the separator")
		}
	}
	return nil
}

// Cells splits a CSV row, and reports whether it ends inside a quoted cell.
// It uses r for space, so r's fields are lost.
func (r *Record) Cells(row string, separator byte) (cells []string, open bool) {
	r.values, r.scratch, r.parsed = r.values[:0], r.scratch[:0], false
	open = r.splitCSV(row, separator)
	for i := range r.cellEnds {
		r.values = append(r.values, r.cell(row, i))
	}
	return r.values, open
}

// EndsInQuotes reports whether a CSV row ends inside a quoted cell.
func EndsInQuotes(row string, separator byte) bool {
	end := 0
	for end >= 0 && end < len(row) {
		_, end = nextQuoted(row, end, separator)
	}
	return end < 0
}

// HasTextAfterQuote reports whether a quoted cell of a row goes on after its closing
// quote. No CSV writer does that, so the quotes do not pair up as they seem to.
func HasTextAfterQuote(row string, separator byte) bool {
	for end := 0; end < len(row); {
		_, end = nextQuoted(row, end, separator)
		if end < 0 {
			break
		}
		if after := strings.TrimLeft(row[end:], " "); after != "" && after[0] != separator {
			return true
		}
	}
	return false
}

// splitCSV only notes where the cells end. A cell is trimmed and unquoted when it is asked for.
func (r *Record) splitCSV(row string, separator byte) (open bool) {
	r.cellEnds, r.hasQuotes = r.cellEnds[:0], false
	for from := 0; from < len(row); {
		start, end := nextQuoted(row, from, separator)
		r.cellEnds = appendOffsets(r.cellEnds, bytesOf(row[:start]), from, separator)
		if end < 0 {
			return true
		}
		r.hasQuotes = r.hasQuotes || start < end
		from = end
	}
	r.cellEnds = append(r.cellEnds, int32(len(row)))
	return false
}

// nextQuoted returns the bounds of the first quoted part of row[from:], with its
// quotes. Both are len(row) if there is none, and end is -1 if it is never closed.
func nextQuoted(row string, from int, separator byte) (start, end int) {
	for {
		i := strings.IndexByte(row[from:], '"')
		if i < 0 {
			return len(row), len(row)
		}
		start = from + i
		// A quote is an ordinary character unless only spaces precede it in its cell.
		before := start
		for before > 0 && row[before-1] == ' ' && separator != ' ' {
			before--
		}
		if before == 0 || row[before-1] == separator {
			return start, quotedEnd(row, start)
		}
		from = start + 1
	}
}

// quotedEnd returns the offset after the quote that closes the one at start, or -1.
func quotedEnd(row string, start int) int {
	for end := start + 1; ; end++ { // each further round skips a doubled quote
		i := strings.IndexByte(row[end:], '"')
		if i < 0 {
			return -1
		}
		end += i + 1
		if end == len(row) || row[end] != '"' {
			return end
		}
	}
}

// cell returns the content of a cell of the row that was last split.
func (r *Record) cell(row string, i int) string {
	start := int32(0)
	if i > 0 {
		start = r.cellEnds[i-1] + 1
	}
	text := row[start:r.cellEnds[i]]
	if text == "" {
		return ""
	}
	first, last := text[0], text[len(text)-1]
	if first != '"' && ascii.IsVisible(first) && ascii.IsVisible(last) { // nothing to trim, which saves a tenth
		return text
	}
	text = strings.TrimLeft(text, " ")
	if !r.hasQuotes || !strings.HasPrefix(text, `"`) {
		return strings.TrimSpace(text)
	}
	return r.unquote(text)
}

// unquote returns the content of a quoted cell. Text after the closing quote is part of it.
func (r *Record) unquote(text string) string {
	end := quotedEnd(text, 0)
	content, tail := text[1:end-1], strings.TrimSpace(text[end:])
	if tail == "" && strings.IndexByte(content, '"') < 0 {
		return content
	}
	from := len(r.scratch)
	for i := 0; i < len(content); i++ {
		r.scratch = append(r.scratch, content[i])
		if content[i] == '"' {
			i++ // it is written twice
		}
	}
	r.scratch = append(r.scratch, tail...)
	return r.keep(from)
}

func (r *Record) getCell(i int) value.Value {
	if i < 0 || i >= len(r.cellEnds) {
		return value.Absent(i)
	}
	cell := r.cell(r.Text, i)
	switch {
	case cell == "" || isNull(cell) || cell == "<NA>" || cell == "NaT": // the last two are pandas'
		return value.Value{Kind: value.Empty}
	case r.Layout.Directives && (cell == "-" || cell == "(empty)"):
		return value.Value{Kind: value.Empty}
	case r.Layout.Directives: // a comma there separates the members of a set
		return value.Value{Kind: value.Text, Text: cell}
	case r.Layout.Decimal == ',':
		return r.cellValue(cell)
	case r.Layout.Separator == ',' && !r.hasQuotes, strings.IndexByte(cell, ',') < 0:
		// A cell without a comma needs no special reading. Where commas separate, only a quoted cell can have one.
		return value.Value{Kind: value.Text, Text: cell}
	}
	return r.cellValue(cell)
}
