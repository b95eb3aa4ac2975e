package join

import (
	"maps"
	"math"
	"slices"
	"time"
)

const (
	day = 24 * time.Hour
	// slowShare is the share of a day's truths that are not waited for. Errors are often
	// few, and may all come late, so it is small.
	slowShare = 0.005
	// keptDays holds two weekly rounds of truths.
	keptDays = 16
	// stepsPerDoubling makes each step of a histogram 9% longer than the last.
	stepsPerDoubling = 8
)

// delays is how long truths have lately taken.
type delays struct {
	// Truths is the first truth that is yet to be taken in.
	Truths uint64 `json:"truths"`
	// Day is the latest that had truths, counted from the Unix epoch, and Today their delays.
	Day   int64     `json:"day"`
	Today histogram `json:"today,omitempty"`
	// Earlier is the slow delay of each earlier day that had truths.
	Earlier []time.Duration `json:"earlier,omitempty"`
}

func (d *delays) isEmpty() bool { return len(d.Earlier) == 0 }

// seed gives a first guess, which counts as one day.
func (d *delays) seed(delay time.Duration) { d.Earlier = append(d.Earlier, delay) }

// add takes the delays of some truths that came at a time.
func (d *delays) add(now int64, delays histogram) {
	if len(delays) == 0 {
		return
	}
	if today := now / int64(day); today != d.Day || d.Today == nil {
		if d.Today != nil {
			d.Earlier = append(d.Earlier, d.Today.slow())
			d.Earlier = slices.Delete(d.Earlier, 0, max(len(d.Earlier)-keptDays, 0))
		}
		d.Day, d.Today = today, histogram{}
	}
	for step, n := range delays {
		d.Today[step] += n
	}
}

// slow returns how long the slow truths take. Once there are days to compare, the slowest is left out:
// catching up after downtime, or labelling old records once, must not delay all pairs for weeks.
func (d *delays) slow() time.Duration {
	days := append(slices.Clone(d.Earlier), d.Today.slow())
	slices.Sort(days)
	if len(days) > 3 {
		return days[len(days)-2]
	}
	return days[len(days)-1]
}

// A histogram counts delays, in steps that begin at a second.
type histogram map[int]uint64

func (h histogram) add(delay time.Duration, n uint64) {
	if delay >= time.Second {
		h[int(stepsPerDoubling*math.Log2(delay.Seconds()))+1] += n
	} else {
		h[0] += n
	}
}

// slow returns a delay that all but slowShare are under, with a step to spare.
func (h histogram) slow() time.Duration {
	var total, slower uint64
	for _, n := range h {
		total += n
	}
	for _, step := range slices.Backward(slices.Sorted(maps.Keys(h))) {
		slower += h[step]
		if step > 0 && float64(slower) > slowShare*float64(total) {
			const longest = 100 * 365 * 24 * 60 * 60 // seconds that a duration can hold
			return time.Duration(min(math.Exp2(float64(step+1)/stepsPerDoubling), longest)) * time.Second
		}
	}
	return 0
}
