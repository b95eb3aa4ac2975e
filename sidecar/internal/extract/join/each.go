package join

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// maxSplitBytes bounds what the elements of one record may store. Each keeps the
// fields that the bit reads, so a long list that is indexed by each.key adds up.
const maxSplitBytes = 16 << 20

// A loop says when for_each runs. If a side's key reads each, that side's records
// are split as they are read, and each element waits for a partner of its own.
// Otherwise whole records are joined, and the loop runs over each pair.
type loop struct {
	splits       [2]bool
	whereRecord  [2]*expr.Expr
	whereElement *expr.Expr // of the side that is split

	overPair, wherePair *expr.Expr
}

func (s *Spec) loop() (l loop) {
	for i, side := range s.Sides {
		var onElement *expr.Expr
		l.whereRecord[i], onElement = extract.SplitWhere(side.Where)
		l.splits[i] = side.Key.ReadsEach()
		if l.splits[i] {
			l.whereElement = onElement
		} else if onElement != nil {
			l.wherePair = onElement
		}
	}
	if !l.splits[0] && !l.splits[1] {
		l.overPair = s.ForEach
	}
	return l
}

// findElement is find for the current element, which is stored before the record's values.
func (x *joiner) findElement(in *extract.Input, out *extract.Output) bool {
	from := len(out.Bytes)
	if from > maxSplitBytes {
		in.Fault = record.Fault{Reason: record.TooLong, Want: "its elements would store over 16 MiB, so the last ones are left out; log smaller batches, or a list of objects that each.value can read"}
		return false
	}
	if from > maxSplitBytes/16 { // the observations would keep each of the many buffers on the way there
		out.Bytes = slices.Grow(out.Bytes, maxSplitBytes-from+record.MaxLength)
	}
	out.Bytes = value.Append(value.Append(out.Bytes, in.Each.Key), in.Each.Value)
	return x.find(in, out, from)
}

// cutElement returns the element that findElement stored, and the record's values.
func cutElement(stored []byte) (element expr.Element, values []byte) {
	element.Key, values = value.Cut(stored)
	element.Value, values = value.Cut(values)
	return element, values
}
