package extract

import (
	"log/slog"
	"math"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// roundingTolerance is how far a count may be from a whole number, since a
// product such as rate * n may miss one by a rounding error.
const roundingTolerance = 1e-6

// Counts is the counts extractor: a block of counts from each record.
type Counts struct {
	Where, Ones, Total *expr.Expr
	Labels             Labels
}

// Want implements [Spec].
func (s *Counts) Want(int) source.Want {
	return source.Want{Fields: s.Labels.Fields(expr.Record, s.Where, s.Ones, s.Total)}
}

// Open implements [Spec].
func (s *Counts) Open(state.Space, *slog.Logger) (*Extractor, error) {
	return &Extractor{LabelNames: s.Labels.Names, Extract: s.extract}, nil
}

func (s *Counts) extract(in *Input, out *Output) {
	labels, c, ok := s.Read(in, out)
	switch {
	case !ok:
	case c.Ones > c.Total:
		out.Fault = badCount(s.Ones, float64(c.Ones), "within the total; the total must include the ones")
	case c.Total == 0:
		out.Filtered = true
	default:
		out.Add(in, labels, c)
	}
}

// Read returns a record's labels and counts. If it has none, it says why in out.
func (s *Counts) Read(in *Input, out *Output) (labels []string, c detector.Counts, ok bool) {
	if !Passes(s.Where, in, out) {
		return nil, c, false
	}
	if readCount(s.Ones, in, &c.Ones) && readCount(s.Total, in, &c.Total) {
		labels, ok = s.Labels.Eval(&in.Env, out)
	}
	if !ok {
		out.Fault = in.Fault
	}
	return labels, c, ok
}

func readCount(e *expr.Expr, in *Input, into *uint64) bool {
	value, ok := e.Float(&in.Env)
	if !ok {
		return false
	}
	*into, ok = AsCount(math.Round(value))
	if !ok || math.Abs(value-float64(*into)) > roundingTolerance {
		in.Fault = badCount(e, value, "a count (a whole number, 0 or more)")
		return false
	}
	return true
}

// AsCount returns a number's whole part, if it has a value that a count can.
func AsCount(value float64) (uint64, bool) { return uint64(value), value >= 0 && value < math.MaxInt64 }

func badCount(e *expr.Expr, got float64, want string) record.Fault {
	return record.Fault{Reason: record.BadValue, Field: e.String(), Got: value.OfNumber(got).String(), Want: want}
}
