package join

import (
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// observePair adds the observations of a record and its truth, unless their times are too far apart.
// With late, the record's turn is past.
func (x *joiner) observePair(e, t entry, late bool, out *extract.Output) {
	gap := t.time - e.time
	if e.timed && t.timed && max(gap, -gap) > int64(x.spec.Within) {
		x.giveUp(e, &x.status.Expired, out)
		return
	}
	x.status.Matched++
	x.observe(e, t.values, late, out)
}

func markLate(observations []extract.Observation, late bool) {
	for i := range observations {
		observations[i].Late = late
	}
}

// giveUp deals with a record that had no truth in time. Without a default, it adds 1 to an outcome.
func (x *joiner) giveUp(e entry, outcome *uint64, out *extract.Output) {
	if x.defaultTruth == nil {
		*outcome++
		return
	}
	x.status.Defaulted++
	x.observe(e, x.defaultTruth, false, out)
}

// gaveObservation reports whether a pair has counted. With a blank truth that depends on the bit.
func (x *joiner) gaveObservation(e, t entry, out *extract.Output) bool {
	before := *out
	out.Evidence = nil // it has seen this pair
	x.observe(e, t.values, false, out)
	gave := len(out.Observations) > len(before.Observations)
	*out = before
	return gave
}

func (x *joiner) observe(e entry, truthValues []byte, late bool, out *extract.Output) {
	if x.spec.Grader != nil {
		x.queuePair(e, truthValues, late)
		return
	}
	in, first := &x.pair, len(out.Observations)
	if first > 0 { // a sibling's observations still point into the scratch space
		in = &extract.Input{}
		x.fields, x.parts = nil, nil
	}
	x.fields, x.parts = x.fields[:0], x.parts[:0]
	in.Reset(&x.restored[recordSide])
	in.Truth = &x.restored[truthSide]
	in.Time, in.Timed = e.time, e.timed
	recordElement, fields := x.restore(recordSide, in.Record, e.values)
	in.Each, _ = x.restore(truthSide, in.Truth, truthValues)
	if x.loop.splits[recordSide] {
		in.Each = recordElement
	}

	x.measure(x.loop.overPair, in, out, func() bool { return x.spec.ObservePair(in, out) })
	x.explain(fields, out.Observations[first:])
	markLate(out.Observations[first:], late)
}

// measure calls observe for each of some elements, or once if they are nil.
func (x *joiner) measure(elements *expr.Expr, in *extract.Input, out *extract.Output, observe func() bool) {
	if elements != nil {
		extract.ForEach(elements, x.loop.wherePair, &in.Env, out, observe)
	} else if !observe() {
		out.Fault = in.Fault
	}
	if out.Fault.Reason != "" && out.Fault.Want == "" {
		out.Fault.Want = x.explainFault(out.Fault)
	}
}

// restore makes r the record that was captured in values. It returns its element, if its
// side is split, and the fields that an alert may name.
func (x *joiner) restore(side int, r *record.Record, values []byte) (element expr.Element, fields []byte) {
	if x.loop.splits[side] {
		element, values = cutElement(values)
	}
	return element, x.captures[side].Restore(r, values)
}

func (x *joiner) explainFault(f record.Fault) string {
	if explanation, known := x.explanations.Load(f); known {
		return explanation.(string)
	}
	return x.restored[recordSide].Explain(f) // the record was read before a restart
}
