package counters

import "cmp"

// A fall sums up how a process's counters fell between two polls.
type fall struct {
	// lost and kept are what the counters that fell have lost, and what they still have.
	lost, kept float64
	// before and after are the sums of all the counters that have a last value.
	before, after float64
}

func measureFall(counters []*counter) (f fall) {
	for _, c := range counters {
		if c.value < c.last {
			f.lost += float64(c.last - c.value)
			f.kept += float64(c.value)
		}
		if c.last > 0 {
			f.before += float64(c.last)
			f.after += float64(c.value)
		}
	}
	return f
}

// isRestart reports whether the counters are better explained by a restart from
// 0 than by going on, perhaps with a dip.
func (f fall) isRestart(startRose bool, can limits) bool {
	// Twice the usual traffic allows for chance.
	most := cmp.Or(2*can.usual, can.most)
	switch {
	case f.lost > f.kept && f.lost > 1:
		return true
	case startRose && f.lost > 0:
		return f.after <= max(most, minPoll)
	case startRose:
		// An exporter may relay counters that outlive it. They are taken for its own
		// only if they had less than one poll's traffic, and more has come since.
		growth := f.after - f.before
		if can.onePoll == 0 {
			return f.before <= minPoll && growth > f.before
		}
		isSmall := f.after*growth <= can.onePoll*can.onePoll
		isMostlyNew := growth > 2*f.before && f.after <= pollMargin*can.onePoll
		return isSmall || isMostlyNew
	}
	// A young process may be most of the way back to its old values.
	fellClearly := f.lost > 1 && f.before-f.after > f.before/smallShare
	return fellClearly && f.kept <= most
}
