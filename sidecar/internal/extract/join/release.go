package join

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
)

// settling tracks which records to give up because a later record has had its
// truth for at least Spec.Settle.
type settling struct {
	UpTo   uint64    `json:"up_to"`  // records before this are given up
	Marked uint64    `json:"marked"` // the next UpTo
	At     time.Time `json:"at"`     // when Marked was set
}

// forgetAtOnce is how many entries one call forgets, so that the pipeline's turns stay short.
const forgetAtOnce = 16

// Release implements [extract.Memory]. It settles one record at a time.
func (x *extractor) Release(now time.Time, final bool, out *extract.Output) (more bool) {
	if x.Backlog == nil {
		x.Backlog = new(x.newest)
		x.dirty = true
	}
	if s := &x.Settling; x.spec.Settle > 0 {
		if now.Sub(s.At) >= x.spec.Settle {
			s.UpTo = s.Marked
		}
		if s.UpTo == s.Marked && s.Marked != x.newest {
			s.Marked = x.newest
			s.At = now
			x.dirty = true
		}
	}
	if !final && x.full() && x.forget(now) {
		return true
	}
	if x.Next < x.Records.End && x.settle(now, final, out) {
		x.Next++
		x.dirty = true
		return true
	}
	if !final {
		x.warnOfMismatch()
		return x.forget(now)
	}
	for _, p := range x.index {
		if p.record == 0 {
			x.status.UnusedTruth++
		}
	}
	return false
}

// settle observes the next record or gives it up, unless it must wait.
func (x *extractor) settle(now time.Time, final bool, out *extract.Output) bool {
	within := int64(x.spec.Within)
	e := x.Records.at(x.Next)
	switch p := x.index[e.key]; {
	case p.truth != 0:
		x.status.Held--
		truth := x.Truths.at(x.Truths.seq(p.truth))
		if gap := truth.time - e.time; e.timed && truth.timed && max(gap, -gap) > within {
			x.status.Expired++
		} else {
			x.observe(e, truth, out)
		}
	case final, x.expired(e, now), x.Next < x.Settling.UpTo, e.timed && x.Latest-e.time > within && x.Latest != 0:
		x.status.Expired++
	case x.full(): // even after forgetting all that is older
		x.status.Evicted++
	default:
		return false
	}
	return true
}

func (x *extractor) observe(e, truth entry, out *extract.Output) {
	x.status.Matched++
	in := &x.pair
	in.Reset(&x.restored[0])
	in.Truth, in.Time, in.Timed = &x.restored[1], e.time, e.timed
	var fields [2][]byte
	for side, values := range [2][]byte{e.values, truth.values} {
		if x.loop.splits[side] {
			in.Each, values = cutElement(values)
		}
		fields[side] = x.captures[side].Restore(&x.restored[side], values)
	}
	observe := func() bool { return extract.Observe(x.spec.Bit, &x.spec.Labels, in, out) }
	if x.loop.overPair != nil {
		extract.ForEach(x.loop.overPair, x.loop.wherePair, &in.Env, out, observe)
	} else if !observe() {
		out.Fault = in.Fault
	}
	x.explain(fields[0], out.Observations)
	if out.Fault.Reason == "" || out.Fault.Want != "" {
		return
	}
	if explanation, known := x.explanations.Load(out.Fault); known {
		out.Fault.Want = explanation.(string)
	} else { // the record was read before a restart
		out.Fault.Want = x.restored[0].Explain(out.Fault)
	}
}

func (x *extractor) expired(e entry, now time.Time) bool {
	return now.Sub(time.Unix(e.arrived+1, 0)) > x.spec.Within
}

func (x *extractor) full() bool { return len(x.index) > x.spec.MaxKeys }

// oldestTruthNeeded reports whether the oldest truth belongs to a record that is held back.
func (x *extractor) oldestTruthNeeded() bool {
	p := x.index[x.Truths.at(x.Truths.First).key]
	return p.record != 0 && p.truth == refTo(x.Truths.First) && x.Records.seq(p.record) >= x.Next
}

// forget drops what is older than Within, and while there are too many keys,
// the oldest of the rest. It never drops a record that is still waiting, or its truth.
// It reports whether there may be more to forget.
func (x *extractor) forget(now time.Time) (more bool) {
	left := forgetAtOnce
	for ; left > 0 && x.Records.First < x.Next; left-- {
		e := x.Records.at(x.Records.First)
		if !x.expired(e, now) && !x.full() {
			break
		}
		x.link(e.key, pair{})
		x.Records.pop()
		x.dirty = true
	}
	for ; left > 0 && x.Truths.First < x.Truths.End && !x.oldestTruthNeeded(); left-- {
		e := x.Truths.at(x.Truths.First)
		if p := x.index[e.key]; p.truth == refTo(x.Truths.First) {
			if !x.expired(e, now) && (!x.full() || x.Next < x.Records.End && x.Records.at(x.Next).arrived < e.arrived) {
				break
			}
			x.link(e.key, pair{record: p.record})
			if p.record == 0 {
				x.status.UnusedTruth++
			}
		}
		x.Truths.pop()
		x.dirty = true
	}
	return left == 0
}
