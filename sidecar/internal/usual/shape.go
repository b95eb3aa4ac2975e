package usual

import (
	"math"
	"slices"
)

// weeklyUnit is the step of a weekly offset, which is kept in a byte.
const weeklyUnit = 1.0 / 25

// A shape is how a series' log odds differ from its level at each hour, and how
// far they wander from that.
type shape struct {
	daily  [hoursPerDay]float32
	weekly []int8 // for each hour of the week; nil if there is no weekly shape
	// weeklyMean is taken off the weekly offsets. Like the daily ones they then add
	// up to 0, so that the level means the same whichever shape is fitted next.
	weeklyMean float32
	days       uint8 // how many the daily shape rests on; 0 if there is none
	wander     float32
	// roughness is the most that noise or a smooth wave sets an hour apart from its neighbours.
	roughness float32
}

func cycle(at, period int64) int64 { return (at%period + period) % period }

func (s *shape) at(at int64) float64 {
	offset := float64(s.daily[cycle(at, hoursPerDay)])
	if s.weekly != nil {
		offset += weeklyUnit*float64(s.weekly[cycle(at, hoursPerWeek)]) - float64(s.weeklyMean)
	}
	return offset
}

// wanderAt returns the spread around an hour's forecast. A weekly offset is
// itself the mean of about three hours that wandered.
func (s *shape) wanderAt(at int64) float64 {
	if s.weekly != nil && s.weekly[cycle(at, hoursPerWeek)] != 0 {
		return float64(s.wander) * math.Sqrt(1+1.0/3)
	}
	return float64(s.wander)
}

func (s *shape) measureRoughness(dailyError float64) {
	var bends [hoursPerDay]float64
	for h := range bends {
		bends[h] = math.Abs(float64(s.daily[h] - (s.daily[(h+hoursPerDay-1)%hoursPerDay]+s.daily[(h+1)%hoursPerDay])/2))
	}
	// Four median bends are nearly three standard deviations. The rest is for a flawless shape.
	roughness := 4*median(bends[:]) + 0.01
	// Several jobs a day bend most hours, and must not pass for noise.
	s.roughness = float32(min(roughness, outlying*math.Sqrt2*dailyError+stepHeight/2))
}

// An estimate is an offset, and its standard error.
type estimate struct{ offset, standardError float64 }

func (e estimate) z() float64 { return e.offset / e.standardError }

// byHourOf returns the offset of each hour in a period. It takes two periods to
// know an hour, so that one incident is never a shape. The result lasts until the next call.
func (f *fit) byHourOf(period int64) []estimate {
	f.forecast()
	f.chosen = append(f.chosen[:0], f.samples...)
	sorted := f.chosen
	var starts [hoursPerWeek + 1]int
	for _, s := range f.samples {
		starts[cycle(s.at, period)+1]++
	}
	for h := range period {
		starts[h+1] += starts[h]
	}
	next := starts
	for _, s := range f.samples {
		h := cycle(s.at, period)
		sorted[next[h]] = s
		next[h]++
	}

	estimates := f.byHour[:period]
	for h := range estimates {
		estimates[h] = estimate{standardError: math.Inf(1)}
		if alike := sorted[starts[h]:starts[h+1]]; len(alike) > 1 {
			estimates[h].offset, estimates[h].standardError = f.offset(alike)
		}
	}
	return estimates
}

func (f *fit) span() int64 { return f.samples[len(f.samples)-1].at - f.samples[0].at + 1 }

// fitDaily sets the daily shape, and reports whether there is one.
func (f *fit) fitDaily() bool {
	f.shape.daily, f.shape.days = [hoursPerDay]float32{}, 0
	if f.span() < 2*hoursPerDay {
		return false
	}
	estimates := f.byHourOf(hoursPerDay)
	var mean, chiSquare, largest float64
	for _, e := range estimates {
		mean += e.offset / hoursPerDay
		chiSquare += e.z() * e.z()
		largest = max(largest, math.Abs(e.z()))
	}
	// A wave shows in the sum over all hours, and a short job in one of them.
	if chiSquare < hoursPerDay+significant*math.Sqrt(2*hoursPerDay) && largest < significant {
		return false
	}
	var errors [hoursPerDay]float64
	for h, e := range estimates {
		f.shape.daily[h], errors[h] = float32(e.offset-mean), e.standardError
	}
	f.dailyError = median(errors[:])
	for i := range f.trend {
		f.trend[i] += mean
	}
	f.shape.days = uint8(f.span() / hoursPerDay)
	f.forecast()
	return true
}

// fitWeekly sets the weekly shape, and reports whether there is one. Each hour
// of the week has been seen only two or three times, so most get no offset.
// Those that do are in a run, such as a weekend, or stand out alone.
func (f *fit) fitWeekly() bool {
	f.shape.weekly, f.shape.weeklyMean = nil, 0
	defer f.forecast()
	if !f.measureWanderBetweenWeeks() {
		return false
	}
	single := f.byHourOf(hoursPerWeek)
	common := f.center(single)
	smooth := f.smooth(single)
	weekly := make([]int8, hoursPerWeek)
	set := func(h int64, offset float64) {
		weekly[cycle(h, hoursPerWeek)] = int8(min(max(math.Round(offset/weeklyUnit), math.MinInt8), math.MaxInt8))
	}
	for h := range int64(hoursPerWeek) {
		if weekly[h] != 0 || math.Abs(smooth[h].z()) < significant-1 {
			continue
		}
		// A run goes on in both directions while its hours lean the same way.
		for _, step := range []int64{-1, 1} {
			for at := h; max(at-h, h-at) < hoursPerWeek; at += step {
				e := smooth[cycle(at, hoursPerWeek)]
				if e.z()*math.Copysign(1, smooth[h].offset) < 1 {
					break
				}
				set(at, e.offset)
			}
		}
	}
	for h, e := range single {
		// One hour never flattens a daily peak, as a job that has just moved would make it.
		daily := float64(f.shape.daily[h%hoursPerDay])
		if math.Abs(e.offset-weeklyUnit*float64(weekly[h])) > significant*e.standardError && math.Abs(daily+e.offset) > math.Abs(daily) {
			set(int64(h), e.offset)
		}
	}
	if !slices.ContainsFunc(weekly, func(offset int8) bool { return offset != 0 }) {
		return false
	}
	f.shape.weekly = weekly
	for _, offset := range weekly {
		f.shape.weeklyMean += weeklyUnit * float32(offset) / hoursPerWeek
	}
	for i := range f.trend {
		f.trend[i] += common + float64(f.shape.weeklyMean)
	}
	return true
}

// center takes off the offset that most hours share, and returns it.
func (f *fit) center(estimates []estimate) float64 {
	known := f.chosen[:0]
	for _, s := range f.samples {
		if !math.IsInf(estimates[cycle(s.at, hoursPerWeek)].standardError, 1) {
			known = append(known, s)
		}
	}
	common, _ := f.offset(known)
	for h, e := range estimates {
		if !math.IsInf(e.standardError, 1) {
			estimates[h].offset -= common
		}
	}
	return common
}

// measureWanderBetweenWeeks holds each hour against the same one a week before,
// since around the daily shape a weekend would pass for wander. It reports
// whether there are enough such pairs.
func (f *fit) measureWanderBetweenWeeks() bool {
	f.forecast()
	pairs := slices.Grow(f.chosen[:0], len(f.samples))
	for _, s := range f.since(f.samples[0].at + hoursPerWeek) {
		if before := f.since(s.at - hoursPerWeek)[0]; before.at == s.at-hoursPerWeek {
			s.expected += before.residual()
			pairs = append(pairs, s)
		}
	}
	if len(pairs) < hoursPerDay {
		return false
	}
	f.measureWander(pairs, 0.5) // a difference has twice the variance
	return true
}

// smooth returns a running median, which keeps the edges of a weekend sharp.
func (f *fit) smooth(single []estimate) []estimate {
	const reach = 3
	smooth := f.smoothed[:]
	for h := range int64(len(single)) {
		var offsets [2*reach + 1]float64
		for i := range offsets {
			offsets[i] = single[cycle(h+int64(i)-reach, hoursPerWeek)].offset
		}
		smooth[h].offset = median(offsets[:])
		// The median leaves about half the sampling noise, but all of the wander.
		wandered := min(f.wander/math.Sqrt2, single[h].standardError)
		smooth[h].standardError = math.Sqrt((single[h].standardError*single[h].standardError + 2*wandered*wandered) / 3)
	}
	return smooth
}
