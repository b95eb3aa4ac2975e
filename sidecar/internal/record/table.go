package record

import (
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// Table is the format of rows that have no text, since they come from a file of columns. It cannot be asked for.
const Table Format = "table"

// Cells gives the values of a batch of such rows. A row is named by its [Raw.Line],
// and a column by its place in [Layout.Header].
type Cells struct {
	// Value returns a cell. It may append to scratch, for text that the value refers to.
	Value func(column int, line int64, scratch *[]byte) value.Value
	// Instant returns the time in a cell, if its type fixes one. That spares writing it out and reading it back.
	Instant func(column int, line int64) (nanos int64, inUTC, ok bool)
}

func tableSyntax() syntax {
	return syntax{format: Table, parse: (*Record).parseTable, get: (*Record).getTable}
}

func (r *Record) parseTable() error {
	r.names = r.Layout.Header
	return nil
}

func (r *Record) getTable(f *Field) value.Value {
	column := r.indexOf(f)
	if column < 0 {
		return value.Absent(column)
	}
	return r.Layout.Cells.Value(column, r.Line, &r.scratch)
}

// Shown returns the record as a message should quote it. A table's row is written as JSON.
func (r *Record) Shown() string {
	if r.Layout == nil || r.Layout.Cells == nil {
		return r.Text
	}
	text := []byte{'{'}
	for column, name := range r.Layout.Header {
		if column > 0 {
			text = append(text, ',')
		}
		text = append(jsonscan.AppendQuoted(text, name), ':')
		v := r.Layout.Cells.Value(column, r.Line, &r.scratch)
		switch _, isNumber := v.Float(); {
		case !v.OK():
			text = append(text, "null"...)
		case isNumber:
			text = append(text, v.String()...)
		default:
			text = jsonscan.AppendQuoted(text, v.Text)
		}
	}
	return string(text) + "}"
}

// Instant returns the time in a field of a table's row, if that needs no parsing.
func (r *Record) Instant(f *Field) (nanos int64, inUTC, ok bool) {
	if r.Layout.Cells == nil || r.Err() != nil {
		return 0, false, false
	}
	column := r.indexOf(f)
	if column < 0 {
		return 0, false, false
	}
	return r.Layout.Cells.Instant(column, r.Line)
}
