package record

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
)

// floatSize is how many bytes a stored number takes.
const floatSize = 8

// restoredLayout marks the records that Restore has made.
var restoredLayout = &Layout{Format: Plain}

// A Capture keeps just some fields of records, for a join to use later. Its
// bytes are stored: for each field in the order of the names, the kind, the
// length of the text, the text, and for a number or a bool its value.
type Capture struct {
	fields []*Field
	names  []string
}

// NewCapture returns a capture of the given fields.
func NewCapture(fields []*Field) *Capture {
	c := &Capture{fields: slices.SortedFunc(slices.Values(fields), func(a, b *Field) int { return strings.Compare(a.name, b.name) })}
	c.fields = slices.CompactFunc(c.fields, func(a, b *Field) bool { return a.name == b.name })
	for _, f := range c.fields {
		c.names = append(c.names, f.name)
	}
	return c
}

// Append appends r's values to buf, and calls lacking for each field that has none.
func (c *Capture) Append(buf []byte, r *Record, lacking func(Fault)) []byte {
	for _, f := range c.fields {
		v := r.Get(f)
		if !v.OK() {
			lacking(r.Lacks(f, v))
		}
		buf = AppendValue(buf, v)
	}
	return buf
}

// AppendValue appends a value in its stored form.
func AppendValue(buf []byte, v Value) []byte {
	buf = append(buf, byte(v.Kind))
	buf = binary.AppendUvarint(buf, uint64(len(v.Text)))
	buf = append(buf, v.Text...)
	if v.Kind == Number || v.Kind == Bool {
		buf = binary.BigEndian.AppendUint64(buf, math.Float64bits(v.Num))
	}
	return buf
}

// CutValue returns the value that [AppendValue] wrote at the start of data, and the rest.
func CutValue(data []byte) (v Value, rest []byte) {
	length, n := binary.Uvarint(data[1:])
	end := 1 + n + int(length)
	v, rest = Value{Kind: Kind(data[0]), Text: View(data[1+n : end])}, data[end:]
	if v.Kind == Number || v.Kind == Bool {
		v.Num, rest = math.Float64frombits(binary.BigEndian.Uint64(rest)), rest[floatSize:]
	}
	return v, rest
}

// Restore makes r a record with the fields that Append wrote, and no others. It returns what follows them in data.
func (c *Capture) Restore(r *Record, data []byte) (rest []byte) {
	r.Reset(&Raw{Layout: restoredLayout})
	r.parsed, r.err, r.names, r.captured = true, nil, c.names, r.captured[:0]
	r.syntax, r.syntaxLayout = syntax{get: (*Record).getCaptured}, restoredLayout
	for range c.fields {
		var v Value
		v, data = CutValue(data)
		r.captured = append(r.captured, v)
	}
	return data
}

func (r *Record) getCaptured(f *Field) Value { return r.captured[slices.Index(r.names, f.name)] }
