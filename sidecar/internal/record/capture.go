package record

import (
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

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
		buf = value.Append(buf, v)
	}
	return buf
}

// Restore makes r a record with the fields that Append wrote, and no others. It returns what follows them in data.
func (c *Capture) Restore(r *Record, data []byte) (rest []byte) {
	r.Reset(&Raw{Layout: restoredLayout})
	r.parsed, r.err, r.names, r.captured = true, nil, c.names, r.captured[:0]
	r.syntax, r.syntaxLayout = syntax{get: (*Record).getCaptured}, restoredLayout
	for range c.fields {
		var v value.Value
		v, data = value.Cut(data)
		r.captured = append(r.captured, v)
	}
	return data
}

func (r *Record) getCaptured(f *Field) value.Value { return r.captured[slices.Index(r.names, f.name)] }
