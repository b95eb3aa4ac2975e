package expr

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// maxReordered is more labels than one record has. It bounds the cost of comparing each with each.
const maxReordered = 64

// areReordered reports whether two lists that differ are the same set of labels. Lists with
// a repeat, or of bits, are no such sets: the place of each element has a meaning, as in [0, 1].
func (e *Env) areReordered(a, b value.Value) bool {
	left, _ := e.collections.Open(a)
	right, _ := e.collections.Open(b)
	if !left.IsList || !right.IsList || len(left.Values) != len(right.Values) || len(left.Values) > maxReordered {
		return false
	}
	areBits := true
	for i, v := range left.Values {
		isSame := func(other value.Value) bool { return value.Equal(v, other) }
		if slices.ContainsFunc(left.Values[:i], isSame) || !slices.ContainsFunc(right.Values, isSame) {
			return false
		}
		_, isBit := v.Bit()
		areBits = areBits && isBit
	}
	return !areBits
}
