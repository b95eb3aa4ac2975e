package join

import (
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
)

// The fields that an alert may name wait in a record's entry, after its captured values.

// A class is a field of the truth that an alert may name.
type class struct {
	name  string
	field *record.Field
}

// classes returns the listed fields that the bit reads from the truth.
func (s *Spec) classes() (classes []class) {
	if len(s.Outcome().Fields(expr.Record)) == 0 {
		return nil // a truth that is the whole of the bit is no class
	}
	for _, f := range s.Outcome().Fields(expr.Truth) {
		if name := expr.Truth + "." + f.Name(); s.Explain.Lists(name) {
			classes = append(classes, class{name, f})
		}
	}
	return classes
}

// appendFields appends a record's key and fields, if it has any.
func appendFields(buf []byte, in *extract.Pending) []byte {
	if len(in.Parts) == 0 {
		return buf
	}
	buf = segment.AppendField(buf, segment.Key, in.Key)
	return append(buf, in.Parts[0].Fields...)
}

// explain gives a pair's observations their mismatch, their record's fields, and what the bit read from the truth.
func (x *joiner) explain(fields []byte, observations []extract.Observation) {
	for _, class := range x.classes {
		if v := x.restored[truthSide].Get(class.field); v.OK() && v.Kind != value.Nested {
			x.fields = segment.AppendField(x.fields, class.name, v.String())
		}
	}
	x.attach(fields, observations)
}

// attach gives observations their mismatch, the fields that have been gathered, and their record's.
func (x *joiner) attach(fields []byte, observations []extract.Observation) {
	if len(fields) == 0 || !x.spec.Explain.On() {
		return
	}
	x.fields = append(x.fields, fields...) // last, since they may end in the record's text
	shared := x.fields
	for i := range observations {
		if len(x.fields) > extract.MaxFieldBytes {
			return
		}
		own := shared
		if observations[i].Mismatch != nil {
			from := len(x.fields)
			x.fields = append(observations[i].AppendMismatch(x.fields), shared...)
			own = x.fields[from:]
		}
		x.parts = append(x.parts, segment.Part{Counts: observations[i].Counts, Fields: record.View(own)})
		observations[i].Parts = x.parts[len(x.parts)-1:]
	}
}
