package record

import (
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// groupDigits is how many digits stand between two marks of thousands.
const groupDigits = 3

// cellValue reads numbers as spreadsheets write them: 0,18 and 1.234,5.
func (r *Record) cellValue(cell string) value.Value {
	v := value.OfText(cell)
	decimal := r.Layout.Decimal
	if decimal == 0 {
		decimal = decimalMark(cell, r.Layout.Separator)
	}
	if decimal == 0 {
		return v
	}
	groupMark := byte(',')
	if decimal == ',' {
		groupMark = '.'
	}
	whole, fraction := ascii.Cut(cell, decimal)
	from := len(r.scratch)
	for first := true; whole != ""; first = false {
		var group string
		group, whole = ascii.Cut(whole, groupMark)
		if !first && len(group) != groupDigits {
			return v
		}
		r.scratch = append(r.scratch, group...)
	}
	r.scratch = append(append(r.scratch, '.'), fraction...)
	if f, ok := value.ParseNumber(r.keep(from)); ok {
		v.Kind, v.Num = value.Number, f
	}
	return v
}

// decimalMark tells which mark is the decimal one in a cell with a comma, or
// returns 0 for the likes of 1,234, which could be either.
func decimalMark(cell string, separator byte) byte {
	comma, dot := strings.LastIndexByte(cell, ','), strings.LastIndexByte(cell, '.')
	whole := ascii.SkipSign(cell[:comma])
	switch {
	case dot > comma || strings.IndexByte(cell, ',') != comma:
		return '.'
	case dot >= 0 || separator == ';' || len(cell[comma+1:]) != groupDigits || whole == "0" || len(whole) > groupDigits:
		return ','
	}
	return 0
}
