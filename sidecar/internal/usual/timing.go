package usual

import (
	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// This file allows for timing. A job may start late, a clock change moves
// everything by an hour, and hourly counts cannot tell when in its hour a thing
// happened. The shape is therefore split into its body, whose steps may come an
// hour early or late, and its peaks, whose ones may come all at once.
//
// A sign of +1 looks for the highest that a rate may be, and -1 for the lowest.

// Edge returns the furthest rate in a direction that a level gives a window, if the shape's steps
// and peaks come early or late. That is allowed for in its last two days. Earlier ones make up for each other.
func (f *Forecast) Edge(l Level, w Window, dir detector.Direction) float64 {
	if f.isFlat() || w.Total == 0 {
		return f.Rate(l, w)
	}
	m, sign := f.model, Sign(dir)
	oldest := f.ageOf(w)
	recent := min(oldest, 2*hoursPerDay)
	var allowance float64
	for age := range recent + 1 {
		h, n := f.hour(age), f.observed(age)
		if age == oldest {
			n = float64(w.Total) - h.total
		}
		if n > 0 {
			allowance += f.furthest(m.hours.current-int64(age), n, sign) - n*h.rate
		}
	}
	from := (m.hours.current - int64(recent)) * hour
	allowance += f.peaks(max(w.Time, from), m.now(), sign)
	return Scale(l.Rate, f.factor(f.ones(w)+sign*max(sign*allowance, 0), w.Total))
}

// body is [shape.body], worked out once for each hour. Timing looks at most three hours ahead.
func (f *Forecast) body(at int64) float64 {
	latest := f.model.hours.current + 3
	for int64(len(f.bodies)) <= latest-at {
		f.bodies = append(f.bodies, f.model.shape.body(latest-int64(len(f.bodies))))
	}
	return f.bodies[latest-at]
}

// body returns the shape without its peaks and dips of one or two hours.
func (s *shape) body(at int64) float64 {
	var near [5]float64
	for i := range near {
		near[i] = s.at(at + int64(i) - 2)
	}
	own := near[2]
	// The highest floor of three hours that include this one, and the lowest ceiling.
	floor := max(min(near[0], near[1], own), min(near[1], own, near[3]), min(own, near[3], near[4]))
	ceiling := min(max(near[0], near[1], own), max(near[1], own, near[3]), max(own, near[3], near[4]))
	switch {
	case own-floor > float64(s.roughness):
		return floor
	case ceiling-own > float64(s.roughness):
		return ceiling
	}
	return own
}

// reach returns the furthest offset that the body can have in an hour, and for
// a few minutes of it. A step inside an hour shows as two in a row,
// but a rise that goes on after that is the slope of a wave.
func (f *Forecast) reach(at int64, sign float64) (lasting, brief float64) {
	m := f.model
	step := max(tuning.Step, float64(m.shape.roughness), float64(m.wander))
	own := sign * f.body(at)
	lasting, brief = own, own
	for _, way := range [...]int64{-1, 1} {
		next, afterNext := sign*f.body(at+way), sign*f.body(at+2*way)
		if afterNext-next >= step {
			brief = max(brief, afterNext)
		}
		if next-own >= step {
			lasting = max(lasting, next)
		}
		if next-own >= step && sign*f.body(at+3*way)-afterNext < step/2 {
			lasting = max(lasting, brief)
		}
	}
	// A poll that follows a gap holds the counts of the hours in it.
	for before := at - 1; before >= max(at-hoursPerDay, m.hours.oldest()) && m.hours.total(before) == 0; before-- {
		lasting = max(lasting, sign*m.shape.at(before))
	}
	return sign * lasting, sign * max(lasting, brief)
}

// furthest returns the most, or fewest, ones that the body gives n observations in an hour.
func (f *Forecast) furthest(at int64, n, sign float64) float64 {
	m, l := f.model, f.own
	lasting, brief := f.reach(at, sign)
	ones := n * l.at(lasting)
	if brief != lasting {
		ones += min(n, (tuning.Late.Hours()-1)*m.traffic(at)) * (l.at(brief) - l.at(lasting))
	}
	return ones
}

// peaks returns the ones that the peaks near a span of time add, or that its dips take away.
func (f *Forecast) peaks(from, to int64, sign float64) (ones float64) {
	m, l := f.model, f.own
	isPeak := func(at int64) bool { return sign*(m.shape.at(at)-f.body(at)) > 0 }
	const near = int64(tuning.Late)
	first, last := (from-near)/hour, (to+near)/hour
	// A job that runs across the full hour is one peak.
	if isPeak(first) {
		first--
	}
	if isPeak(last) {
		last++
	}
	for at := first; at <= last; at++ {
		if !isPeak(at) {
			continue
		}
		// A job that comes an hour late meets the traffic of that hour.
		size := max(m.traffic(at), m.traffic(at+1)) * (l.at(m.shape.at(at)) - l.at(f.body(at)))
		if isPeak(at-1) || isPeak(at+1) {
			size *= tuning.SplitJob
		}
		ones += size
	}
	return ones
}
