package extract

import (
	"strings"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// A Measure is what is read of each record, element or pair.
type Measure struct {
	// At most one of these is set. With neither, there is a Confidence.
	Bit, Value *expr.Expr
	// Confidence, if set, is the chance that the prediction is right, by the model's own word.
	Confidence *expr.Expr
	Labels     Labels
}

// Outcome returns the bit or else the value, or nil.
func (m *Measure) Outcome() *expr.Expr {
	if m.Bit != nil {
		return m.Bit
	}
	return m.Value
}

// Fields returns the fields that the measure and some more expressions read from a root.
func (m *Measure) Fields(root string, more ...*expr.Expr) []*record.Field {
	return m.Labels.Fields(root, append([]*expr.Expr{m.Outcome(), m.Confidence}, more...)...)
}

// Observe adds the observation of a record that has its own label, if any. It
// reports whether all could be read, and otherwise leaves the fault in in.
func (m *Measure) Observe(in *Input, out *Output) bool {
	if m.Confidence == nil {
		return m.observeOutcome(in, out) != nil
	}
	confidence, hasConfidence := readFraction(m.Confidence, in)
	fault := in.Fault
	labelled, ok := m.observeIfLabelled(in, out)
	if !hasConfidence {
		in.Fault = fault
		return false
	}
	return m.addPrediction(in, out, labelled, confidence) && ok
}

// Predict is Observe for a record whose label comes apart from it.
func (m *Measure) Predict(in *Input, out *Output) bool {
	confidence, ok := readFraction(m.Confidence, in)
	return ok && m.addPrediction(in, out, nil, confidence)
}

// addPrediction has a record's observation count in the estimate. If o is nil, it adds one without counts.
func (m *Measure) addPrediction(in *Input, out *Output, o *Observation, confidence float64) bool {
	if o == nil {
		o = m.add(in, out)
	}
	if o == nil {
		return false
	}
	o.Confidence, o.HasConfidence, o.IsPrediction = confidence, true, true
	return true
}

// ObservePair is Observe for a record and its label. Predict has counted the record, and told of a bad confidence.
func (m *Measure) ObservePair(in *Input, out *Output) bool {
	if m.Confidence == nil {
		return m.observeOutcome(in, out) != nil
	}
	o, ok := m.observeIfLabelled(in, out)
	if o != nil {
		o.Confidence, o.HasConfidence = readFraction(m.Confidence, in)
	}
	return ok
}

// observeIfLabelled takes it for no fault that a field of the outcome has no value.
func (m *Measure) observeIfLabelled(in *Input, out *Output) (o *Observation, ok bool) {
	if m.Outcome() == nil {
		return nil, true
	}
	o = m.observeOutcome(in, out)
	return o, o != nil || in.Fault.Reason == record.MissingField || in.Fault.Reason == record.EmptyField
}

func (m *Measure) observeOutcome(in *Input, out *Output) *Observation {
	in.Hint.Reason = ""
	in.Mismatch = expr.Mismatch{}
	in.Tracing, in.Compared = out.Tracing, in.Compared[:0]
	in.Evidence = out.Evidence
	outcome, ok := m.readOutcome(in)
	in.Tracing, in.Evidence = false, nil
	if !ok {
		return nil
	}
	var mismatch *expr.Mismatch
	if m.Bit != nil {
		mismatch = out.keepMismatch(&in.Env)
	}
	o := m.add(in, out)
	if o == nil {
		return nil
	}
	o.SetValue(outcome)
	o.Mismatch = mismatch
	out.noteHint(&in.Env)
	return o
}

func (m *Measure) readOutcome(in *Input) (outcome float64, ok bool) {
	if m.Bit == nil {
		return readFraction(m.Value, in)
	}
	bit, ok := m.Bit.Bit(&in.Env)
	return float64(Bit(bit).Ones), ok
}

// add adds an observation under its labels, or returns nil if they cannot be read.
func (m *Measure) add(in *Input, out *Output) *Observation {
	labels, ok := m.Labels.Eval(&in.Env, out)
	if !ok {
		return nil
	}
	if out.Tracing {
		out.Compared = append(out.Compared, strings.Join(in.Compared, ", "))
	}
	return out.Add(in, labels, detector.Counts{})
}

func readFraction(e *expr.Expr, in *Input) (float64, bool) {
	v := e.Value(&in.Env)
	if v.Kind == value.Bool {
		return v.Num, true
	}
	number, ok := e.AsFloat(&in.Env, v)
	if !ok {
		return 0, false
	}
	fraction, ok := AsFraction(number)
	if !ok {
		in.Fault = NotAFraction(e.String(), number)
	}
	return fraction, ok
}

// AsFraction returns a number from 0 to 1. One that misses the range by a rounding error is moved into it.
func AsFraction(number float64) (float64, bool) {
	return min(max(number, 0), 1), number >= -roundingTolerance && number <= 1+roundingTolerance
}

// NotAFraction returns the fault for a number that is not from 0 to 1, with a guess at what it is.
func NotAFraction(name string, number float64) record.Fault {
	want := "a number from 0 to 1"
	switch {
	case number < 0:
		want += "; if it is a logit, write 1 / (1 + exp(-x)), and if it is a log probability, exp(x)"
	case number <= 100:
		want += "; if it is a percentage, divide it by 100, and if it is a logit, write 1 / (1 + exp(-x))"
	}
	return record.Fault{Reason: record.BadValue, Field: name, Got: value.OfNumber(number).String(), Want: want}
}
