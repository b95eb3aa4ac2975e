package join

import (
	"slices"
	"sort"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
)

// This file decides which records no longer hold the others back.

// leastHold lets a round of truths that are only a moment late come in whole.
const leastHold = 10 * time.Second

type pace struct {
	// due is the first record that must still be waited for.
	due uint64
	// asked is how things stood when the sources were last asked to catch up, or nil.
	asked         *position
	started       bool // a position has been acted on
	behind        bool // as in the latest [extract.Moment]
	releasing     bool // the last call of Release had more to do
	holdingLogged time.Time
}

// A position is how far the two sides had got at some time. It can be acted on once both sources
// have been read up to that time. Until then, a file of truths may be half read, or not yet found.
type position struct {
	at             time.Time
	clock          int64
	newest, truths uint64
}

// settling tracks which records to give up because a later record has had its
// truth for at least Spec.Settle.
type settling struct {
	UpTo   uint64    `json:"up_to"`  // records before this are given up
	Marked uint64    `json:"marked"` // the next UpTo
	At     time.Time `json:"at"`     // when Marked was set
}

// keepPace moves due on, as far as the sources have been read.
func (x *joiner) keepPace(at extract.Moment) {
	if x.asked == nil || !x.started || at.Final {
		x.asked = &position{at: at.Now, clock: x.clock(at.Now), newest: x.newest, truths: x.Truths.End}
	}
	// At the start, both sources have just been read for the first time.
	isFirst := !x.started && !at.ReadUpTo.IsZero()
	if at.ReadUpTo.Before(x.asked.at) && !isFirst {
		return
	}
	known := *x.asked
	x.asked, x.started = nil, true

	var backlog uint64
	switch {
	case x.spec.Settle > 0:
		x.settle(known)
		x.due = max(x.Settling.UpTo, x.firstUnexpired(known))
		backlog = known.newest
	case x.defaultTruth != nil:
		x.due = x.firstUnexpired(known)
		backlog = x.due
	default:
		backlog = x.learnDelays(known)
		if !x.Delays.isEmpty() {
			x.due = max(backlog, x.firstSince(known.clock-int64(x.hold()), known.newest))
		}
	}
	if x.Backlog == nil {
		x.Backlog = &backlog
		x.dirty = true
	}
}

// firstUnexpired returns the first waiting record that is not older than Within by its own time. Without a default
// there is no gain in going past the latest truth, and all later truths would be lost if they came in bulk.
func (x *joiner) firstUnexpired(known position) uint64 {
	limit := x.Records.End
	if x.defaultTruth == nil {
		limit = known.newest
	}
	return x.firstSince(known.clock-int64(x.spec.Within), limit)
}

func (x *joiner) settle(known position) {
	s := &x.Settling
	if known.at.Sub(s.At) >= x.spec.Settle {
		s.UpTo = s.Marked
	}
	if s.UpTo == s.Marked && s.Marked != known.newest {
		s.Marked, s.At = known.newest, known.at
		x.dirty = true
	}
}

// hold returns the age up to which a record without its truth holds back the later ones.
func (x *joiner) hold() time.Duration { return min(max(x.Delays.slow(), leastHold), x.spec.Within) }

// clock returns the present by the records' own time: that of the latest two, or of
// the truths, and then whatever has passed since they were read.
func (x *joiner) clock(now time.Time) int64 {
	if x.Records.First == x.Records.End {
		return x.Latest
	}
	last := x.Records.at(x.Records.End - 1)
	idle := now.Sub(time.Unix(last.arrived+1, 0))
	return max(x.timeOf(x.Records.End-1)+int64(max(idle, 0)), x.Latest)
}

// timeOf returns the middle time of a record and its neighbours, so that one wild time moves nothing.
func (x *joiner) timeOf(record uint64) int64 {
	before, after := max(record, x.Records.First+1)-1, record+1
	if after == x.Records.End {
		after = before
	}
	times := []int64{x.Records.at(before).time, x.Records.at(record).time, x.Records.at(after).time}
	slices.Sort(times)
	return times[1]
}

// firstSince returns the first waiting record from some time on, or else limit.
func (x *joiner) firstSince(time int64, limit uint64) uint64 {
	if limit <= x.Next || x.timeOf(x.Next) >= time {
		return x.Next
	}
	return x.Next + uint64(sort.Search(int(limit-x.Next), func(i int) bool { return x.timeOf(x.Next+uint64(i)) >= time }))
}
