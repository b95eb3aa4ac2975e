package join

import (
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// The fields that an alert may name wait in a record's entry, after its captured values.

// appendFields appends a finding's key and fields, if it has any.
func appendFields(buf []byte, in *extract.Finding) []byte {
	if len(in.Parts) == 0 {
		return buf
	}
	buf = segment.AppendField(buf, segment.Key, in.Labels[0])
	return append(buf, in.Parts[0].Fields...)
}

// explain gives a pair's observations their record's fields, and what the bit read from the truth.
func (x *extractor) explain(fields []byte, observations []series.Observation) {
	if len(fields) == 0 || !x.spec.Explain.On() {
		return
	}
	x.fields = append(x.fields[:0], fields...)
	// A truth that is the whole of the bit is no class.
	if len(x.spec.Bit.Fields(expr.Record)) > 0 {
		for _, f := range x.spec.Bit.Fields(expr.Truth) {
			name := expr.Truth + "." + f.Name()
			if v := x.restored[1].Get(f); v.OK() && v.Kind != record.Nested && x.spec.Explain.Lists(name) {
				x.fields = segment.AppendField(x.fields, name, v.String())
			}
		}
	}
	for i := range observations {
		observations[i].Parts = []segment.Part{{Counts: observations[i].Counts, Fields: record.View(x.fields)}}
	}
}
