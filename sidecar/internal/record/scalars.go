package record

import (
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// Scalars calls yield with the dotted name and the text of each value that is not
// empty and not in a list. The name lasts only until yield returns.
func (r *Record) Scalars(yield func(name, text string)) {
	if r.Err() != nil {
		return
	}
	switch r.Layout.Format {
	case JSON:
		r.jsonScalars(yield)
	case Table:
		r.tableScalars(yield)
	default:
		r.flatScalars(yield)
	}
	r.folderScalars(yield)
}

// tableScalars leaves out timestamps, which are slow to write and explain nothing.
func (r *Record) tableScalars(yield func(name, text string)) {
	for column, name := range r.Layout.Header {
		if _, _, isTime := r.Layout.Cells.Instant(column, r.Line); isTime {
			continue
		}
		if v := r.Layout.Cells.Value(column, r.Line, &r.scratch); v.OK() {
			yield(name, v.String())
		}
	}
}

func (r *Record) flatScalars(yield func(name, text string)) {
	for i, name := range r.Names() {
		if i == len(r.listed) {
			r.listed = append(r.listed, nil)
		}
		if r.listed[i] == nil || r.listed[i].name != name {
			r.listed[i] = NewField(string([]byte(name))) // a copy, since name is a view
		}
		if v := r.Get(r.listed[i]); v.OK() && v.Kind != value.Nested {
			yield(name, v.String())
		}
	}
}

func (r *Record) jsonScalars(yield func(name, text string)) {
	r.Walk(func(keys []string, json string) {
		if jsonscan.IsCollection(json[0]) {
			return
		}
		if v := value.OfJSON(json, &r.scratch); v.OK() {
			yield(r.dottedName(keys), v.Text)
		}
	})
}
