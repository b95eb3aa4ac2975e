package record

import "strings"

// encoding/csv wants a stream and allocates for each row, and it cannot say
// whether a row is merely unfinished, which a tailer has to know.

func (r *Record) parseCSV() error {
	if open := r.splitCSV(r.Text, r.Layout.Separator); open {
		return syntaxError(`a quote is never closed; inside a quoted cell, write each quote twice ("")`)
	}
	r.names = r.Layout.Header
	for _, extra := range r.values[min(len(r.names), len(r.values)):] {
		if extra != "" {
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
	return r.values, open
}

func (r *Record) splitCSV(row string, sep byte) (open bool) {
	for {
		var cell string
		for row != "" && row[0] == ' ' {
			row = row[1:]
		}
		body, isQuoted := strings.CutPrefix(row, `"`)
		if isQuoted {
			if cell, row, open = r.unquote(body); open {
				return true
			}
		}
		end := strings.IndexByte(row, sep)
		if end < 0 {
			end = len(row)
		}
		if tail := strings.TrimSpace(row[:end]); isQuoted {
			cell += tail
		} else {
			cell = tail
		}
		r.values = append(r.values, cell)
		if end == len(row) {
			return false
		}
		row = row[end+1:]
	}
}

// unquote reads up to the closing quote.
func (r *Record) unquote(s string) (cell, rest string, open bool) {
	from := len(r.scratch)
	for {
		i := strings.IndexByte(s, '"')
		if i < 0 {
			return "", "", true
		}
		r.scratch = append(r.scratch, s[:i]...)
		if s = s[i+1:]; !strings.HasPrefix(s, `"`) {
			return r.keep(from), s, false
		}
		r.scratch, s = append(r.scratch, '"'), s[1:]
	}
}

// cellValue also reads numbers as spreadsheets write them: 0,18 and 1.234,5.
func (r *Record) cellValue(cell string) Value {
	v := TextValue(cell)
	decimal := r.Layout.Decimal
	if cell == "" || decimal != ',' && strings.IndexByte(cell, ',') < 0 {
		return v
	}
	if decimal == 0 {
		if decimal = decimalMark(cell, r.Layout.Separator); decimal == 0 {
			return v
		}
	}
	whole, fraction := cut(cell, decimal)
	from := len(r.scratch)
	for first := true; whole != ""; first = false {
		var group string
		if group, whole = cut(whole, '.'+','-decimal); !first && len(group) != 3 {
			return v
		}
		r.scratch = append(r.scratch, group...)
	}
	r.scratch = append(append(r.scratch, '.'), fraction...)
	if f, ok := parseNumber(r.keep(from)); ok {
		v.Kind, v.Num = Number, f
	}
	return v
}

// decimalMark tells which mark is the decimal one in a cell with a comma, or
// returns 0 for the likes of 1,234, which could be either.
func decimalMark(cell string, separator byte) byte {
	comma, dot := strings.LastIndexByte(cell, ','), strings.LastIndexByte(cell, '.')
	whole := skipSign(cell[:comma])
	switch {
	case dot > comma || strings.IndexByte(cell, ',') != comma:
		return '.'
	case dot >= 0 || separator == ';' || len(cell)-comma != 4 || whole == "0" || len(whole) > 3:
		return ','
	}
	return 0
}
