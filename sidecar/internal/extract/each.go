package extract

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
)

// ForEach makes each element of a list or a map the current one, and calls use
// if it meets a condition, which may be nil. An element that fails leaves its
// fault in env. The first such fault goes to out, and the other elements still count.
func ForEach(collection, where *expr.Expr, env *expr.Env, out *Output, use func() (ok bool)) {
	first, whole := len(out.Observations), collection.Value(env)
	if hasTooManyMembers(whole.Text) {
		out.refuse(first)
		return
	}
	elements, ok := collection.Elements(env, whole)
	if !ok {
		out.Fault = env.Fault
		return
	}
	if len(elements.Values) > MaxObservations {
		out.refuse(first)
		return
	}
	out.Observations = slices.Grow(out.Observations, len(elements.Values))
	for i, value := range elements.Values {
		if env.Size() > maxComputed {
			out.refuse(first)
			return
		}
		env.Each = expr.Element{Key: elements.Key(i), Value: value}
		if out.Fields != nil && !out.Fields.AllSeen() {
			out.Fields.LookInElement(value, &out.collections)
		}
		wanted, ok := true, true
		if where != nil {
			wanted, ok = meets(where, env, out)
		}
		if ok && wanted {
			ok = use()
		}
		for out.KeepsElements && len(out.Elements) < len(out.Observations) {
			out.Elements = append(out.Elements, env.Each)
		}
		if !ok && out.Fault.Reason == "" {
			out.Fault = env.Fault
		}
	}
	out.Filtered = len(out.Observations) == 0 && out.Fault.Reason == ""
}

// SplitWhere returns a condition as one on whole records or as one on elements, and nil for the other.
func SplitWhere(where *expr.Expr) (onRecord, onElement *expr.Expr) {
	if where.ReadsEach() {
		return nil, where
	}
	return where, nil
}
