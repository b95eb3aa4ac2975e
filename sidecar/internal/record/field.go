package record

import (
	"strconv"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// A Field is the path to a value in a record. It never changes, so goroutines may share it.
type Field struct {
	steps []step
	name  string // the steps joined by dots, which is how flat formats spell them
	// parent is the path without its last step, or nil if that is the only one.
	parent *Field
}

// A step is one key or list index of a path, prepared for searching an outline.
type step struct {
	key          string
	path         string // this step and those after it, joined by dots
	hash         byte
	index        int  // the key as a list index; negative if it is none
	hasBackslash bool // JSON has to escape it, so the key's text in a line differs
}

// NewField returns the field with the given keys and list indexes.
func NewField(steps ...string) *Field {
	f := &Field{name: strings.Join(steps, ".")}
	if len(steps) > 1 {
		f.parent = NewField(steps[:len(steps)-1]...)
	}
	for i, key := range steps {
		index, err := strconv.Atoi(key)
		if err != nil {
			index = -1
		}
		quoted := `"` + key + `"` // the scanner takes the quotes for the ends of an empty key
		hash := keyHash(len(key), quoted[1], quoted[len(key)])
		f.steps = append(f.steps, step{
			key: key, path: strings.Join(steps[i:], "."), hash: hash, index: index, hasBackslash: strings.Contains(key, `\`),
		})
	}
	return f
}

// Name returns the field's dotted name.
func (f *Field) Name() string { return f.name }

// In reports whether one of a record's top-level names leads to f.
func (f *Field) In(names []string) bool {
	return value.FindName(names, f.name) != value.NotFound || f.parent != nil && f.parent.In(names)
}

// maxIndexes bounds a fieldIndexes, which would otherwise grow with each reload
// of the config. Few configs read as many fields from one source.
const maxIndexes = 64

// fieldIndexes remembers where fields were found, for as long as records keep the same names.
type fieldIndexes []fieldIndex

type fieldIndex struct {
	field *Field
	index int
}

func (x fieldIndexes) get(f *Field) (index int, known bool) {
	for _, entry := range x {
		if entry.field == f {
			return entry.index, true
		}
	}
	return 0, false
}

func (x *fieldIndexes) add(f *Field, index int) {
	if len(*x) == maxIndexes {
		*x = (*x)[:0]
	}
	*x = append(*x, fieldIndex{f, index})
}

// column finds f among names that are the same for all records of the layout.
func (r *Record) column(f *Field) int {
	if r.columnsLayout != r.Layout {
		r.columnsLayout, r.columns = r.Layout, r.columns[:0]
	}
	index, known := r.columns.get(f)
	if !known {
		index = value.FindName(r.names, f.name)
		r.columns.add(f, index)
	}
	return index
}
