package usual

import (
	"math"

	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// Each hour of the week has been seen only two or three times, which is too few
// to know it alone. So the weekly shape is made of runs of hours, such as a weekend.

// mostRuns bounds the time that a fit takes.
const mostRuns = 12

// A run is some successive hours of the week, which may wrap around its end.
type run struct{ from, length int }

// fitWeekly takes the run that stands out most, again and again, while it is significant.
func (f *fit) fitWeekly() {
	flatten(f.weekly[:])
	if f.span() < hoursPerWeek+hoursPerDay {
		return
	}
	f.forecast()
	for range mostRuns {
		sums := f.byHourOf(hoursPerWeek)
		r, score := f.strongestRun(sums)
		inside, outside := split(sums, r)
		if score < tuning.Certain*tuning.Certain || inside.precision == 0 || outside.precision == 0 {
			break
		}
		// A weekend passes for wander until it is in the shape, so it is put in on trial.
		before, wander := f.weekly, f.wander
		for h := range r.length {
			f.weekly[(r.from+h)%hoursPerWeek] *= inside.ratio() / outside.ratio()
		}
		f.scaleTrend(outside.ratio())
		f.measureWander(f.samples)
		inside, outside = split(f.byHourOf(hoursPerWeek), r)
		shift := math.Log(f.weekly[r.from] / before[r.from])
		// A run without a one has a far ratio but tells little, so it is weighed at both ends.
		noise := max(1, math.Exp(shift/2))/inside.precision + 1/outside.precision
		if shift*shift < tuning.Significant*tuning.Significant*(noise+f.wanderOf(r.length)) {
			f.weekly, f.wander = before, wander
			break
		}
		f.hasWeekly = true
	}
	f.center(f.weekly[:])
	f.forecast()
}

func (f *fit) scaleTrend(ratio float64) {
	for i := range f.trend {
		f.trend[i] *= ratio
	}
	f.forecast()
}

// wanderOf returns the variance that wander gives the mean of a run over all weeks.
func (f *fit) wanderOf(length int) float64 {
	weeks := max(float64(f.span())/hoursPerWeek, 2)
	return f.wander * f.wander * min(1, tuning.WanderLasts.Hours()/float64(length)) / weeks
}

func split(sums []tally, r run) (inside, outside tally) {
	for h := range hoursPerWeek {
		sum := sums[(r.from+h)%hoursPerWeek]
		if h < r.length {
			inside = inside.plus(sum)
		} else {
			outside = outside.plus(sum)
		}
	}
	return inside, outside
}

// strongestRun returns the run of up to half a week that differs most clearly from the
// other hours, and the square of by how many standard errors.
func (f *fit) strongestRun(sums []tally) (best run, bestScore float64) {
	all, _ := split(sums, run{0, hoursPerWeek})
	// These are running sums over a week and a half, so that a run's are a difference of two.
	var excess, precision [hoursPerWeek*3/2 + 1]float64
	for h := range len(excess) - 1 {
		sum := sums[h%hoursPerWeek]
		excess[h+1] = excess[h] + sum.gain - sum.loss*all.ratio()
		precision[h+1] = precision[h] + sum.precision
	}
	for length := 1; length <= hoursPerWeek/2; length++ {
		wander := f.wanderOf(length)
		for from := range hoursPerWeek {
			e, p := excess[from+length]-excess[from], precision[from+length]-precision[from]
			variance := p * (1 - p/all.precision) * (1 + p*wander)
			if variance > 0 && e*e > bestScore*variance {
				best, bestScore = run{from, length}, e*e/variance
			}
		}
	}
	return best, bestScore
}
