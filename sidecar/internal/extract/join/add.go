package join

import (
	"bytes"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// maxSiblings is more models than would score one request. It bounds the cost of a key that is not one.
const maxSiblings = 16

// Apply implements [extract.Memory]. It queues a record or a truth.
func (x *joiner) Apply(in *extract.Pending, out *extract.Output) {
	if len(in.Labels) > 0 { // it was queued in format 2, which had the key and the values one place earlier
		in.Key, in.Values = in.Labels[0], in.Key
	}
	x.mismatch.note(in.Side, in.Key)
	x.buf = appendFields(append(x.buf[:0], in.Values...), in)
	e := entry{key: x.hash(in.Key), arrived: in.Now / int64(time.Second), time: in.Time, timed: in.Timed, values: x.buf}
	if in.Side == truthSide {
		x.addTruth(e, out)
	} else {
		x.addRecord(e)
	}
	x.dirty = true
}

func (x *joiner) addRecord(e entry) {
	p, siblings := x.pairs.get(e.key), 0
	for earlier := range x.recordsOf(p) {
		siblings++
		if siblings == maxSiblings || x.haveSameLabels(e, x.Records.at(earlier)) {
			x.status.Duplicates++
			return
		}
	}
	x.linkRecord(e.key, p, x.Records.push(e))
}

// haveSameLabels reports whether two records agree in all that the labels read of them.
func (x *joiner) haveSameLabels(a, b entry) bool {
	first, second := &x.restored[0], &x.restored[1]
	x.restore(recordSide, first, a.values)
	x.restore(recordSide, second, b.values)
	differs := func(f *record.Field) bool { return first.Get(f).String() != second.Get(f).String() }
	return !slices.ContainsFunc(x.spec.Labels.Fields(expr.Record), differs)
}

func (x *joiner) addTruth(e entry, out *extract.Output) {
	p := x.pairs.get(e.key)
	var earlier entry
	if p.truth != 0 {
		earlier = x.Truths.get(p.truth)
		if bytes.Equal(earlier.values, e.values) || x.isBlank(e.values) {
			x.status.Duplicates++
			return
		}
	}
	if e.timed {
		x.Latest = max(x.Latest, min(e.time, x.LastTruth, e.arrived*int64(time.Second)))
		x.LastTruth = e.time
	}
	x.linkTruth(e.key, p, x.Truths.push(e))

	if p.truth != 0 && !x.isBlank(earlier.values) {
		x.status.Corrections++
		return
	}
	for seq := range x.recordsOf(p) {
		switch {
		case seq >= x.Next:
		case !x.isOpen(seq):
			x.status.LateTruth++
		case p.truth == 0 || !x.gaveObservation(x.Records.at(seq), earlier, out):
			x.observePair(x.Records.at(seq), e, true, out)
		}
	}
}

// isOpen reports whether a record that has been passed can still take a truth.
func (x *joiner) isOpen(record uint64) bool { return record+x.Open >= x.Next }

// isBlank reports whether a truth has no value that the bit reads, as in an export that lists the unlabelled too.
func (x *joiner) isBlank(values []byte) bool {
	truth := &x.restored[truthSide]
	x.restore(truthSide, truth, values)
	fields := x.spec.Outcome().Fields(expr.Truth)
	return len(fields) > 0 && !slices.ContainsFunc(fields, func(f *record.Field) bool { return truth.Get(f).OK() })
}
