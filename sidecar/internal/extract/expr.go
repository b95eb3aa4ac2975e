package extract

import (
	"log/slog"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// Labels gives each record its label values.
type Labels struct {
	Names  []string
	Values []*expr.Expr
}

// Eval returns the values, which it keeps in out's scratch space.
func (l *Labels) Eval(env *expr.Env, out *Output) ([]string, bool) {
	from := len(out.Labels)
	for _, e := range l.Values {
		value, ok := e.Text(env)
		if !ok {
			return nil, false
		}
		out.Labels = append(out.Labels, value)
	}
	return out.Labels[from:], true
}

// Fields returns the fields that the labels and some more expressions read from a root.
func (l *Labels) Fields(root string, more ...*expr.Expr) (fields []*record.Field) {
	for _, e := range slices.Concat(more, l.Values) {
		fields = append(fields, e.Fields(root)...)
	}
	return fields
}

// Passes reports whether a record meets a condition, which may be nil. If not,
// it says why in out.
func Passes(where *expr.Expr, in *Input, out *Output) bool {
	if where == nil {
		return true
	}
	pass, ok := meets(where, &in.Env, out)
	out.Filtered = ok && !pass
	if !ok {
		out.Fault = in.Fault
	}
	return pass && ok
}

// meets evaluates a condition, and tells out if its result is suspect.
func meets(where *expr.Expr, env *expr.Env, out *Output) (pass, ok bool) {
	env.Hint.Reason, env.Mismatch = "", expr.Mismatch{}
	pass, ok = where.Bit(env)
	out.noteHint(env)
	return pass, ok
}

// Expr is the expr extractor: one observation from each record, or from each element of ForEach.
type Expr struct {
	ForEach, Where *expr.Expr
	Measure
}

// Want implements [Spec].
func (s *Expr) Want(int) source.Want {
	return source.Want{Fields: s.Fields(expr.Record, s.ForEach, s.Where)}
}

// Open implements [Spec].
func (s *Expr) Open(state.Space, *slog.Logger) (*Extractor, error) {
	whereRecord, whereElement := SplitWhere(s.Where)
	extract := func(in *Input, out *Output) {
		if !Passes(whereRecord, in, out) {
			return
		}
		observe := func() bool { return s.Observe(in, out) }
		if s.ForEach != nil {
			ForEach(s.ForEach, whereElement, &in.Env, out, observe)
		} else if !observe() {
			out.Fault = in.Fault
		}
	}
	return &Extractor{LabelNames: s.Labels.Names, Extract: extract, ElementFields: s.Fields(expr.Each, s.Where)}, nil
}
