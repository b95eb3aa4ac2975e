package record

import "github.com/driftcar/driftcar/sidecar/internal/record/value"

// A Wrapper is what a container runtime wrote around a record.
type Wrapper struct {
	Stream, Time string
	Object       string // Docker's whole line, to which a log shipper may have added fields
}

var wrapperLayout = &Layout{Format: JSON}

// getOutside looks in the prefix and the wrapper for a field that the record itself lacks.
func (r *Record) getOutside(f *Field) value.Value {
	if r.hasPrefixFields() {
		if text := r.prefix.Get(f.name); text != "" {
			return value.OfText(text)
		}
	}
	switch w := r.Wrapper; {
	case w == nil:
	case f.name == "stream":
		return value.OfText(w.Stream)
	case f.name == "time":
		return value.OfText(w.Time)
	case w.Object != "":
		if r.outer == nil {
			r.outer = new(Record)
		}
		if !r.outerIsCurrent {
			r.outer.Reset(&Raw{Text: w.Object, Layout: wrapperLayout})
			r.outerIsCurrent = true
		}
		return r.outer.Get(f)
	}
	return value.Value{Kind: value.Missing}
}
