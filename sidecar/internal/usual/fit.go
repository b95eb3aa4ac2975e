package usual

import (
	"math"
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// A Workspace is the memory that a fit needs, so that many models can share it. Its zero value is ready for use.
type Workspace struct {
	samples, chosen, calmed, days []sample
	trend, values                 []float64
	byHour                        [hoursPerWeek]tally
}

// Learn fits the model again, if there is enough new data to be worth it.
// Unless watched is Both, a level that was better in the past week is adopted.
func (m *Model) Learn(ws *Workspace, life detector.Counts, noise Noise, pace time.Duration, watched detector.Direction) {
	if !m.fitIsDue(life) {
		return
	}
	m.fittedAt, m.fittedTotal, m.saved = m.hours.current, life.Total, false
	m.followClockChange(max(m.Dispersion(noise), 1))
	ws.samples = m.hours.appendSamples(ws.samples[:0])
	var pooled sample
	for _, s := range ws.calm(ws.samples) {
		pooled.ones += s.ones
		pooled.total += s.total
	}
	if min(pooled.ones, pooled.total-pooled.ones) < tuning.WanderOnes {
		return
	}

	f := fit{estimator: estimator{Workspace: ws, wander: float64(m.wander)}}
	m.fittedHours = uint16(f.span())
	f.dispersion = m.Dispersion(noise)
	if noise.Spread < 1 { // the counts of values are rounded at both ends of an hour
		const roundingVariance = 2.0 / 12
		f.rounding = 0.5
		f.dispersion += roundingVariance * float64(len(ws.samples)) / (pooled.ones * (1 - pooled.ones/pooled.total))
	}
	f.run(pooled.ones/(pooled.total-pooled.ones), m.shape)
	m.shape = f.shape()
	// Polls that are far apart differ because the rate has moved, which is for the margin to cover.
	pollsAnHour := float64(time.Hour) / float64(max(pace, time.Minute))
	m.bursts = float32(min(pollsAnHour, scatter(ws.calm(ws.samples))))
	// The forecast was itself measured on hours that wandered, and flatters them.
	doubt := 1 + min(1, float64(youngHours)/float64(m.hours.current-f.latestShift()))
	m.wander = float32(f.wander * math.Sqrt(doubt))
	if m.shape != nil {
		m.wander = max(m.wander, tuning.ShapeWander)
	}
	if !m.level.borrowed {
		m.fitLevel(&f, life, watched)
	}
}

// fitIsDue spaces fits by the level's age, since a young one changes quickly.
func (m *Model) fitIsDue(life detector.Counts) bool {
	age, waited := int64(len(m.hours.past)), m.hours.current-m.fittedAt
	if m.level.away || life.Total-m.fittedTotal < uint64(age) { // a fit costs about an observation for each hour
		return false
	}
	cameOfAge := age >= youngHours && age-waited < youngHours
	levelAge := min(age, m.hours.current-m.level.anchor)
	return cameOfAge || waited >= min(max(levelAge/6, 1), youngHours)
}

// fitLevel sets the level from the anchor's hours. Once those have left the history, it stays as it is.
func (m *Model) fitLevel(f *fit, life detector.Counts, watched detector.Direction) {
	l := &m.level
	lastWeek := max(l.anchor, f.latestShift(), m.hours.current-hoursPerWeek)
	recent, standardError := f.levelOf(f.since(lastWeek))
	drift := Logit(recent.Rate) - Logit(m.Level(life).Rate)
	wasBetter := -Sign(watched)*drift > tuning.Plausible*f.wander+tuning.Significant*standardError
	if watched != detector.Both && wasBetter {
		l.anchor = lastWeek
		m.Fix(recent)
	}

	if l.anchor >= m.hours.oldest() {
		week, complete := f.weekFrom(l.anchor)
		fitted, _ := f.levelOf(week)
		// The sum of the past serves a flat forecast until the week is complete.
		sumServes := !l.fixed && m.shape == nil
		cannotWait := !sumServes && len(week) >= hoursPerDay
		if fitted.Known > 0 && (complete || cannotWait) {
			m.Fix(fitted)
		}
	} else if sum := m.Level(life); IsEnough(sum.Counts()) {
		m.Fix(sum)
	}
	m.drift = 0
	if recent.Known > 0 {
		m.drift = float32(Logit(recent.Rate) - Logit(m.Level(life).Rate))
	}
}

// IsEnough reports whether some counts fix their rate to a few percent.
func IsEnough(c detector.Counts) bool { return min(c.Ones, c.Total-c.Ones) >= tuning.EnoughOnes }

// A fit explains hourly samples as a trend times a shape, all in odds. The trend
// follows shifts and slow decay, so that they count as neither shape nor wander.
// It is thrown away afterwards, and no forecast rests on it.
type fit struct {
	estimator
	daily  [hoursPerDay]float64
	weekly [hoursPerWeek]float64

	hasDaily, hasWeekly bool
	dailyError          float64 // the standard error of a typical hour in the daily shape
}

// run fits each part in turn to what the others leave. It starts from the last fit's shape, and so improves on it.
func (f *fit) run(pooledOdds float64, last *shape) {
	f.startFrom(last)
	f.trend = f.trend[:0]
	for range f.samples {
		f.trend = append(f.trend, pooledOdds)
	}
	f.forecast()
	f.fitTrend()
	f.measureWander(f.samples)
	f.fitDaily()
	f.fitWeekly()
	if f.hasDaily || f.hasWeekly || last != nil {
		f.fitTrend()
		f.measureWander(f.samples)
	}
}

func (f *fit) span() int64 { return f.samples[len(f.samples)-1].at - f.samples[0].at + 1 }

func (f *fit) shapeAt(at int64) float64 {
	return f.daily[cycle(at, hoursPerDay)] * f.weekly[cycle(at, hoursPerWeek)]
}

// forecast sets what is expected of each sample.
func (f *fit) forecast() {
	for i := range f.samples {
		f.samples[i].odds = f.trend[i] * f.shapeAt(f.samples[i].at)
	}
}

// fitTrend gives each day the level of the week around it. No week reaches across an accepted shift.
func (f *fit) fitTrend() {
	start := 0
	for end := 1; end <= len(f.samples); end++ {
		if end == len(f.samples) || f.samples[end].shifted {
			f.fitTrendOf(f.samples[start:end], f.trend[start:end])
			start = end
		}
	}
	f.forecast()
}

// latestShift returns the hour since which the level has stayed where it is.
func (f *fit) latestShift() int64 {
	for _, s := range slices.Backward(f.samples) {
		if s.shifted {
			return s.at
		}
	}
	return f.samples[0].at
}

func (f *fit) fitTrendOf(samples []sample, trend []float64) {
	// The last day takes the hours that are left over, since part of a day has a level of its own.
	first := samples[0].at
	lastDay := max((samples[len(samples)-1].at-first+1)/hoursPerDay-1, 0)
	dayOf := func(s sample) int64 { return min((s.at-first)/hoursPerDay, lastDay) }

	days := f.days[:0]
	for start, end := 0, 0; start < len(samples); start = end {
		day := sample{at: dayOf(samples[start]), odds: trend[0]}
		for end < len(samples) && dayOf(samples[end]) == day.at {
			end++
		}
		calm := f.calm(samples[start:end])
		for _, s := range calm {
			day.total += s.total
		}
		odds := trend[start] * f.typical(calm).ratio()
		day.ones = day.total * odds / (1 + odds)
		if day.total > 0 {
			days = append(days, day)
		}
	}
	f.days = days

	const week = 7
	odds, next := trend[0], 0
	for i, day := range days {
		from := max(min(i-week/2, len(days)-week), 0)
		odds = day.odds * f.typical(days[from:min(from+week, len(days))]).ratio()
		for ; next < len(samples) && dayOf(samples[next]) <= day.at; next++ {
			trend[next] = odds
		}
	}
	for ; next < len(samples); next++ {
		trend[next] = odds
	}
}

// since returns the samples from an hour on.
func (f *fit) since(at int64) []sample {
	i, _ := slices.BinarySearchFunc(f.samples, at, func(s sample, at int64) int { return int(s.at - at) })
	return f.samples[i:]
}

// weekFrom returns a week's samples, or in a thin series as many as have enough ones, and whether there are that many.
func (f *fit) weekFrom(at int64) (samples []sample, complete bool) {
	var sum detector.Counts
	samples = f.since(at)
	for i, s := range samples {
		if s.at >= at+hoursPerWeek && IsEnough(sum) {
			return samples[:i], true
		}
		sum = sum.Plus(detector.Counts{Ones: uint64(s.ones), Total: uint64(s.total)})
	}
	return samples, false
}

// levelOf returns the level of the calm ones among some samples.
func (f *fit) levelOf(samples []sample) (level Level, standardError float64) {
	f.chosen = append(f.chosen[:0], f.calm(samples)...)
	if len(f.chosen) == 0 {
		return level, math.Inf(1)
	}
	middle := f.chosen[len(f.chosen)/2]
	odds := middle.odds / f.shapeAt(middle.at)
	for i := range f.chosen {
		f.chosen[i].odds = odds * f.shapeAt(f.chosen[i].at)
		level.Known += uint64(f.chosen[i].total)
	}
	sum := f.typical(f.chosen)
	odds *= sum.ratio()
	level.Rate = odds / (1 + odds)
	return level, 1 / math.Sqrt(sum.precision)
}
