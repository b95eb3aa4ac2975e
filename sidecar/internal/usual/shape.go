package usual

import (
	"math"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// weeklyUnit is the step of a weekly offset, which is kept in a byte.
const weeklyUnit = 1.0 / 25

// A shape is how a series' log odds differ from its level at each hour.
type shape struct {
	daily  [hoursPerDay]float32
	weekly []int8 // for each hour of the week; nil if there is no weekly shape
	days   uint8  // how many the daily shape rests on; 0 if there is none
	// roughness is the most that noise or a smooth wave sets an hour apart from its neighbours.
	roughness float32
}

func cycle(at, period int64) int64 { return (at%period + period) % period }

// period returns the hours after which the shape comes again.
func (s *shape) period() int {
	if s.weekly == nil {
		return hoursPerDay
	}
	return hoursPerWeek
}

func (s *shape) at(at int64) float64 {
	return float64(s.daily[cycle(at, hoursPerDay)]) + s.weeklyAt(at)
}

func (s *shape) weeklyAt(at int64) float64 {
	if s.weekly == nil {
		return 0
	}
	return weeklyUnit * float64(s.weekly[cycle(at, hoursPerWeek)])
}

func (f *fit) startFrom(last *shape) {
	flatten(f.daily[:])
	flatten(f.weekly[:])
	if last == nil {
		return
	}
	for h := range f.daily {
		f.daily[h] = math.Exp(float64(last.daily[h]))
	}
	for h := range last.weekly {
		f.weekly[h] = math.Exp(last.weeklyAt(int64(h)))
	}
}

// flatten sets factors to 1, which is no shape.
func flatten(values []float64) {
	for i := range values {
		values[i] = 1
	}
}

// shape returns what has been fitted, or nil if it is flat.
func (f *fit) shape() *shape {
	if !f.hasDaily && !f.hasWeekly {
		return nil
	}
	s := &shape{}
	if f.hasDaily {
		s.days = uint8(f.span() / hoursPerDay)
		for h, ratio := range f.daily {
			s.daily[h] = float32(math.Log(ratio))
		}
	}
	if f.hasWeekly {
		s.weekly = make([]int8, hoursPerWeek)
		for h, ratio := range f.weekly {
			s.weekly[h] = int8(min(max(math.Round(math.Log(ratio)/weeklyUnit), math.MinInt8), math.MaxInt8))
		}
	}

	var bends [hoursPerDay]float64
	for h := range bends {
		bends[h] = math.Abs(float64(s.daily[h] - (s.daily[(h+hoursPerDay-1)%hoursPerDay]+s.daily[(h+1)%hoursPerDay])/2))
	}
	slices.Sort(bends[:])
	// Four median bends are nearly three standard deviations. But several jobs a day bend most hours, and are no noise.
	s.roughness = float32(min(4*bends[hoursPerDay/2]+tuning.ShapeWander/3, tuning.Certain*math.Sqrt2*f.dailyError+tuning.Step/2))
	return s
}

// byHourOf sums up each hour of a period. It takes two periods to know an hour,
// so that one incident is never a shape. The result lasts until the next call.
func (f *fit) byHourOf(period int64) []tally {
	f.chosen = append(f.chosen[:0], f.samples...)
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
		f.chosen[next[h]] = s
		next[h]++
	}

	sums := f.byHour[:period]
	for h := range sums {
		sums[h] = tally{}
		if alike := f.chosen[starts[h]:starts[h+1]]; len(alike) > 1 {
			sums[h] = f.typical(f.routine(alike))
		}
	}
	return sums
}

// routine leaves out the incidents among the samples of one hour of a period, unless they come
// again and again. In a thin series an hour has too few ones to be told for an odd one by its counts.
func (f *fit) routine(alike []sample) []sample {
	calm := f.calm(alike)
	if incidents := len(alike) - len(calm); incidents > 1 && 2*incidents >= len(alike) {
		return alike
	}
	return calm
}

// center scales a shape so that the middle third of the hours that have observations is at 1,
// and lets the trend take the rest. So a level keeps its meaning when a job or a weekend enters the shape.
func (f *fit) center(ratios []float64) {
	var seen [hoursPerWeek]bool
	f.values = f.values[:0]
	for _, s := range f.samples {
		if h := cycle(s.at, int64(len(ratios))); !seen[h] {
			seen[h] = true
			f.values = append(f.values, ratios[h])
		}
	}
	mean := middleOf(f.values)
	for h := range ratios {
		ratios[h] /= mean
	}
	for i := range f.trend {
		f.trend[i] *= mean
	}
}

// middleOf sorts some values, and returns the mean of their middle third.
func middleOf[T float32 | float64](values []T) (mean T) {
	slices.Sort(values)
	middle := values[len(values)/3 : len(values)-len(values)/3]
	for _, value := range middle {
		mean += value / T(len(middle))
	}
	return mean
}

// fitDaily sets the daily shape, if it stands out from noise and wander.
func (f *fit) fitDaily() {
	defer f.forecast()
	if f.span() < youngHours {
		flatten(f.daily[:])
		return
	}
	var hours, chiSquare, largest float64
	var errors [hoursPerDay]float64
	for h, sum := range f.byHourOf(hoursPerDay) {
		f.daily[h] *= sum.ratio()
		errors[h] = 1 / math.Sqrt(sum.precision)
		if sum.precision == 0 {
			f.daily[h] = 1
			continue
		}
		// An hour without a one has a far ratio but tells little, so the smaller of two estimates counts.
		z := math.Abs(math.Log(f.daily[h])) * math.Sqrt(min(sum.gain, sum.loss/f.daily[h]*sum.ratio(), sum.precision))
		hours, chiSquare, largest = hours+1, chiSquare+z*z, max(largest, z)
	}
	// A wave shows in the sum over all hours, and a short job in one of them.
	hasWave := chiSquare > hours+tuning.Significant*math.Sqrt(2*hours)
	hasJob := largest > tuning.Significant
	f.hasDaily = hours > 1 && (hasWave || hasJob)
	if !f.hasDaily {
		flatten(f.daily[:])
	}
	slices.Sort(errors[:])
	f.dailyError = errors[hoursPerDay/2]
	f.center(f.daily[:])
}
