package usual

import (
	"math"
	"sort"

	"github.com/driftcar/driftcar/detector"
)

// A Forecast is what a model expects of the latest observations, at one moment. It adds up
// each hour once, however many windows are asked about. Its zero value is ready for [Forecast.Reset].
//
// The shape is worked out at the series' own level. It sets a window apart from that by some
// factor in odds, which is then taken to hold at any other level too.
type Forecast struct {
	model *Model
	life  detector.Counts
	own   Level
	// These are newest first, and go as far back as has been asked for.
	hours  []expectedHour
	bodies []float64
}

type expectedHour struct {
	rate        float64
	total, ones float64 // of the hours after it
}

// Reset makes f the forecast of a model, given the lifetime counts.
func (f *Forecast) Reset(m *Model, life detector.Counts) *Forecast {
	*f = Forecast{model: m, life: life, own: m.Level(life), hours: f.hours[:0], bodies: f.bodies[:0]}
	return f
}

// Rate returns the rate that a level gives a window.
func (f *Forecast) Rate(l Level, w Window) float64 {
	if f.isFlat() {
		return l.Rate
	}
	if w.Total == 0 {
		return l.at(f.model.shape.at(f.model.hours.current))
	}
	return Scale(l.Rate, f.factor(f.ones(w), w.Total))
}

// LevelOf returns the level of a window, less a shorter one at its end.
func (f *Forecast) LevelOf(w, less Window) Level {
	seen := levelOf(w.Minus(less.Counts))
	if f.isFlat() || seen.Known == 0 {
		return seen
	}
	return Level{Scale(seen.Rate, 1/f.factor(f.ones(w)-f.ones(less), seen.Known)), seen.Known}
}

func (f *Forecast) isFlat() bool { return f.model.shape == nil || f.own.Rate == 0 || f.own.Rate == 1 }

// factor returns the odds of some expected counts over those of the series' own level.
func (f *Forecast) factor(ones float64, total uint64) float64 {
	return odds(ones/float64(total)) / odds(f.own.Rate)
}

// ones returns how many the series' own level gives a window.
func (f *Forecast) ones(w Window) float64 {
	first := f.hour(f.ageOf(w))
	rate := first.rate
	if w.Time/hour < f.model.hours.oldest() && first.total > 0 { // what the history lacks was like the rest
		rate = first.ones / first.total
	}
	return first.ones + (float64(w.Total)-first.total)*rate
}

// ageOf returns how many hours ago a window began. Its counts overrule a time that is too early.
func (f *Forecast) ageOf(w Window) int {
	past := &f.model.hours
	age := int(max(past.current-max(past.oldest(), w.Time/hour), 0))
	if f.hour(age).total < float64(w.Total) {
		return age
	}
	return max(sort.Search(age, func(i int) bool { return f.hours[i].total >= float64(w.Total) })-1, 0)
}

// hour returns what is expected of an hour, where 0 is the current one.
func (f *Forecast) hour(age int) expectedHour {
	shape := f.model.shape
	for i := len(f.hours); i <= age; i++ {
		var h expectedHour
		if i > 0 {
			later, n := f.hours[i-1], f.observed(i-1)
			h.total, h.ones = later.total+n, later.ones+n*later.rate
		}
		if i >= shape.period() {
			h.rate = f.hours[i-shape.period()].rate
		} else {
			h.rate = f.own.at(shape.at(f.model.hours.current - int64(i)))
		}
		f.hours = append(f.hours, h)
	}
	return f.hours[age]
}

// observed returns the observations in an hour, where 0 is the current one.
func (f *Forecast) observed(age int) float64 {
	past := &f.model.hours
	if age == 0 {
		return float64(f.life.Total - past.opening.Total)
	}
	return past.total(past.current - int64(age))
}

// at returns the rate at some offset in log odds from the level.
func (l Level) at(offset float64) float64 { return Scale(l.Rate, math.Exp(offset)) }
