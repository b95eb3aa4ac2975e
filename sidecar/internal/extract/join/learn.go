package join

import (
	"math"
	"time"
)

// delaySamples is enough truths to show the slow ones among them, and takes milliseconds.
const delaySamples = 2000

// learnDelays takes in how old the records were whose truths have come since it last did.
// It returns how far the records of the first backlog are complete.
func (x *joiner) learnDelays(known position) (backlog uint64) {
	if x.Backlog != nil {
		backlog = *x.Backlog
	}
	if known.newest <= x.Records.First || known.truths == x.Delays.Truths {
		return backlog
	}
	now := x.clock(known.at)
	ageOf := func(upTo uint64) time.Duration { return time.Duration(now - x.timeOf(max(upTo, x.Records.First+1)-1)) }
	switch {
	case x.Backlog == nil:
		// A backlog's truths are all read at once. Only their own times, and where they thin out, show their delay.
		x.Delays.add(now, x.sampleDelays(known.truths, ownDelay))
		oldEnough := now - int64(min(x.Delays.slow(), x.spec.Within))
		backlog = x.firstSince(oldEnough+1, x.completeUpTo(known.newest))
		x.Delays.seed(ageOf(backlog))
	case x.Delays.isEmpty():
		// The first truths may be an export of many weeks, whose old ones say nothing of those to come.
		youngest := ageOf(x.completeUpTo(known.newest))
		longest := int64(2*youngest + day)
		x.Delays.add(now, x.sampleDelays(known.truths, func(record, _ entry) int64 { return min(now-record.time, longest) }))
		x.Delays.seed(youngest)
	default:
		x.Delays.add(now, x.sampleDelays(known.truths, func(record, _ entry) int64 { return now - record.time }))
	}
	x.Delays.Truths = known.truths
	x.dirty = true
	return backlog
}

// ownDelay returns the delay that a pair's own times show.
func ownDelay(record, truth entry) int64 {
	if !record.timed || !truth.timed {
		return 0
	}
	return truth.time - record.time
}

// sampleDelays measures some of the truths that have come since delays were last learned.
func (x *joiner) sampleDelays(end uint64, delay func(record, truth entry) int64) histogram {
	delays := histogram{}
	first := min(max(x.Delays.Truths, x.Truths.First), end)
	stride := (end-first)/delaySamples + 1
	for seq := first; seq < end; seq += stride {
		truth := x.Truths.at(seq)
		if p := x.pairs.get(truth.key); p.record != 0 {
			delays.add(time.Duration(delay(x.Records.at(x.Records.seq(p.record)), truth)), stride)
		}
	}
	return delays
}

// completeUpTo returns from which record on the truths are clearly thinner than usual, as where only the quick ones have come.
func (x *joiner) completeUpTo(newest uint64) uint64 {
	const (
		thin        = 0.9 // of the usual share
		significant = 4.5 // standard errors
		givenUpAt   = 200 // truths more than a thin stretch would have
	)
	usual := float64(x.labelled) / float64(newest-x.Records.First)
	cut, shortfall, worst := newest, 0.0, 0.0
	for seq := newest; seq > x.Next && shortfall > worst-givenUpAt; seq-- {
		shortfall += thin * usual
		if x.hasTruth(seq - 1) {
			shortfall--
		}
		if shortfall > worst {
			cut, worst = seq-1, shortfall
		}
	}
	expected := usual * float64(newest-cut)
	if worst+(1-thin)*expected < significant*math.Sqrt(expected) {
		return newest
	}
	return cut
}
