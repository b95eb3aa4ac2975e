package join

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
)

// forgetAtOnce is how many entries one call forgets, so that the pipeline's turns stay short.
const forgetAtOnce = 16

// Release implements [extract.Memory]. It deals with one record at a time.
func (x *joiner) Release(at extract.Moment, out *extract.Output) (more bool) {
	x.behind = at.Behind
	if !x.releasing {
		x.keepPace(at)
	}
	x.releasing = x.step(at, out)
	return x.releasing
}

func (x *joiner) step(at extract.Moment, out *extract.Output) (more bool) {
	if !at.Final && x.full() && x.forget(at.ReadUpTo) {
		return true
	}
	mayPair := x.Next < x.Records.End && (!x.hasPrediction() || x.isInStep())
	if mayPair && x.takeNext(at, out) {
		return true
	}
	if x.hasPrediction() {
		x.predictNext(out)
		return true
	}
	if at.Final {
		x.countLeftOver()
		return false
	}
	x.warnOfMismatch()
	x.noteHolding(at.Now)
	return x.forget(at.ReadUpTo)
}

// takeNext observes the next record or passes it, unless it must wait.
func (x *joiner) takeNext(at extract.Moment, out *extract.Output) bool {
	e := x.Records.at(x.Next)
	p := x.pairs.get(e.key)
	var t entry
	if p.truth != 0 {
		t = x.Truths.get(p.truth)
	}
	isLabelled := p.truth != 0 && !x.isBlank(t.values)
	isDue := x.Next < x.due || x.expired(e, at.ReadUpTo)
	isEvicted := !at.Final && x.full() // even after forgetting all that is older
	if !isLabelled && !isDue && !isEvicted {
		if !at.Final {
			return false
		}
		x.noteHolding(at.Now) // what a live join would do with these records
		x.due = x.Records.End
		isDue = true
	}

	staysOpen := x.passesEarly()
	if staysOpen {
		x.Open++
	} else {
		x.Open = 0
	}
	x.Next++
	x.dirty = true
	if p.truth != 0 {
		x.held--
	}
	switch {
	case isLabelled, p.truth != 0 && x.defaultTruth == nil:
		x.observePair(e, t, false, out)
	case staysOpen:
	case isDue:
		x.giveUp(e, &x.status.Expired, out)
	default:
		x.giveUp(e, &x.status.Evicted, out)
	}
	return true
}

// countLeftOver counts the records and the truths that have no partner, since none will come.
func (x *joiner) countLeftOver() {
	if x.ended {
		return
	}
	x.ended = true
	for p := range x.pairs.all() {
		if p.record == 0 {
			x.status.UnusedTruth++
		}
		if p.truth != 0 {
			continue
		}
		for seq := range x.recordsOf(p) {
			if x.isOpen(seq) {
				x.status.Expired++
			}
		}
	}
}

// expired reports whether an entry has been kept for long enough, with both sources read up to some time.
func (x *joiner) expired(e entry, readUpTo time.Time) bool {
	return readUpTo.Sub(time.Unix(e.arrived+1, 0)) > x.spec.Within
}

func (x *joiner) full() bool { return x.pairs.len > x.spec.MaxKeys }

// forget drops what has expired, and while there are too many keys, the oldest of the
// rest. It never drops a record that is still waiting. It reports whether there may be more to forget.
func (x *joiner) forget(readUpTo time.Time) (more bool) {
	for range forgetAtOnce {
		if !x.forgetRecord(readUpTo) && !x.forgetTruth(readUpTo) {
			return false
		}
		x.dirty = true
	}
	return true
}

func (x *joiner) forgetRecord(readUpTo time.Time) bool {
	if x.Records.First == x.Next {
		return false
	}
	e, outcome := x.Records.at(x.Records.First), &x.status.Expired
	if !x.expired(e, readUpTo) {
		if !x.full() {
			return false
		}
		outcome = &x.status.Evicted
	}
	p := x.pairs.get(e.key)
	if p.truth == 0 && x.isOpen(x.Records.First) {
		*outcome++
	}
	x.unlinkRecord(e.key, p)
	x.Records.pop()
	return true
}

// forgetTruth keeps a truth for as long as its record, or the same truth again would count again.
func (x *joiner) forgetTruth(readUpTo time.Time) bool {
	if x.Truths.First == x.Truths.End {
		return false
	}
	e := x.Truths.at(x.Truths.First)
	if p := x.pairs.get(e.key); p.truth == refTo(x.Truths.First) {
		recordIsOlder := x.Next < x.Records.End && x.Records.at(x.Next).arrived < e.arrived
		mustMakeRoom := x.full() && !recordIsOlder
		mayGo := x.expired(e, readUpTo) || mustMakeRoom
		if p.record != 0 || !mayGo {
			return false
		}
		x.pairs.delete(e.key)
		x.status.UnusedTruth++
	}
	x.Truths.pop()
	return true
}
