package record

import (
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// A Field is the path to a value in a record. It never changes, so goroutines may share it.
type Field struct {
	keys []string // and list indexes
	name string   // the keys joined by dots, which is how flat formats spell them
	// parent is the path without its last key, or nil if that is the only one.
	parent *Field
}

// NewField returns the field with the given keys and list indexes.
func NewField(keys ...string) *Field {
	f := &Field{keys: slices.Clone(keys), name: strings.Join(keys, ".")}
	if len(keys) > 1 {
		f.parent = NewField(keys[:len(keys)-1]...)
	}
	return f
}

// Name returns the field's dotted name.
func (f *Field) Name() string { return f.name }

// Keys returns the field's keys and list indexes, which the caller must not change.
func (f *Field) Keys() []string { return f.keys }

// In reports whether one of a record's top-level names leads to f.
func (f *Field) In(names []string) bool {
	if value.FindName(names, f.name) != value.NotFound {
		return true
	}
	return f.parent != nil && f.parent.In(names)
}

// A Shape stands for the names in a record. Records of equal shape have the same names in the same places.
type Shape struct {
	reader *Record
	serial int
}

// Shape returns the shape of a record that has parsed, or false if its format gives each record names of its own.
func (r *Record) Shape() (Shape, bool) {
	return Shape{r, r.shapes}, r.Layout.Format == JSON || r.Layout.Header != nil
}

// newShape forgets where fields were found in earlier records.
func (r *Record) newShape() {
	r.shapes++
	r.found = r.found[:0]
}

// A foundField is where a field is in records of the current shape.
type foundField struct {
	field *Field
	index int
}

// maxFound bounds the found fields, which would otherwise grow with each reload
// of the config. Few configs read as many fields from one source.
const maxFound = 64

// indexOf returns a field's column, or in JSON its node, or else NotFound or SeveralAlike.
// It searches only once for each shape. That saves 40% on JSON and 20% on CSV.
func (r *Record) indexOf(f *Field) int {
	for _, known := range r.found {
		if known.field == f {
			return known.index
		}
	}
	return r.search(f)
}

func (r *Record) search(f *Field) (index int) {
	if r.Layout.Format == JSON {
		index = r.locate(jsonscan.Root, f.keys, f.name)
	} else {
		index = value.FindName(r.names, f.name)
	}
	if len(r.found) == maxFound {
		r.found = r.found[:0]
	}
	r.found = append(r.found, foundField{f, index})
	return index
}
