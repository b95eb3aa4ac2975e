package join

import (
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
)

// With a confidence, each record is also given as a prediction, without waiting for its truth. In
// a backlog the predictions keep step with the pairs, so that the labels calibrate them as they go.

// hasPrediction reports whether a record is yet to be given as a prediction.
func (x *joiner) hasPrediction() bool {
	return x.spec.Confidence != nil && x.Predicted < x.Records.End
}

// isInStep reports whether the latest prediction is that of the next record to be paired.
func (x *joiner) isInStep() bool { return x.Predicted == x.Next+1 }

func (x *joiner) predictNext(out *extract.Output) {
	e := x.Records.at(x.Predicted)
	x.Predicted++
	x.dirty = true

	in := &x.pair
	x.fields, x.parts = x.fields[:0], x.parts[:0]
	in.Reset(&x.restored[recordSide])
	in.Time, in.Timed = e.time, e.timed
	var fields []byte
	in.Each, fields = x.restore(recordSide, in.Record, e.values)

	elements := x.loop.overPair
	if len(elements.Fields(expr.Truth)) > 0 {
		elements = nil
	}
	x.measure(elements, in, out, func() bool { return x.spec.Predict(in, out) })
	x.attach(fields, out.Observations)
}
