package usual

import (
	"math"
	"slices"

	"github.com/driftcar/driftcar/detector"
)

const (
	// fewestOnes, and as many zeros, are needed for any fit.
	fewestOnes = 30
	// anchorOnes is how many ones, and zeros, fix the level to a few percent. A
	// thin series' anchor lasts beyond a week until it has them.
	anchorOnes = 300
	// A series that moves is assumed to wander by priorWander, with the weight of
	// priorHours of data. A few calm hours then cannot make it jumpy.
	priorWander = 0.15
	priorHours  = 24
	// youngWander is the most that is believed of a series' first two days, in which
	// a few odd hours can make it anything. A tenfold outage is then still unusual.
	youngWander = 0.4
	// wanderHours is how long wander is taken to last: about half a day of data
	// is worth one independent look at the level.
	wanderHours = 12
)

// A Workspace is the memory that a fit needs, so that many models can share it. Its zero value is ready for use.
type Workspace struct {
	samples, chosen, calmed, days []sample
	trend, values                 []float64
	byHour, smoothed              [hoursPerWeek]estimate
}

// Learn fits the model again, if there is enough new data to be worth it.
// Unless watched is Both, a level that is better in the past week is adopted.
func (m *Model) Learn(ws *Workspace, life detector.Counts, dispersion float64, watched detector.Direction) {
	age := int64(len(m.hours.past))
	// A young model changes quickly, and a fit costs less than an observation for each hour kept.
	// The end of the second day is not waited past, since the daily shape can first be fitted then.
	waited := m.hours.current - m.fittedAt
	due := waited >= min(max(age/12, 1), hoursPerDay) || age >= 2*hoursPerDay && age-waited < 2*hoursPerDay
	if !due || life.Total-m.fittedTotal < uint64(age) {
		return
	}
	m.fittedAt, m.fittedTotal, m.saved = m.hours.current, life.Total, false

	m.followClockChange(dispersion)
	samples, pooled := m.samples(ws)
	if len(ws.calm(samples)) < 3 || min(pooled.ones, pooled.total-pooled.ones) < fewestOnes {
		m.shape = nil
		return
	}
	f := fit{estimator: estimator{Workspace: ws, noise: noise{dispersion: dispersion}}, shiftedAt: m.shiftedAt}
	moves := f.run(logit(pooled.ones/pooled.total), m.shape)
	levelHours := m.fitLevel(&f, watched)
	if !moves {
		m.shape = nil
		return
	}

	hours := float64(len(samples))
	variance := (hours*f.wander*f.wander + priorHours*priorWander*priorWander) / (hours + priorHours)
	// The level and the shape were measured on hours that wandered too.
	doubt := wanderHours / max(levelHours, wanderHours)
	if f.shape.days > 0 {
		doubt = max(doubt, 1/float64(f.shape.days))
	}
	f.shape.wander = float32(math.Sqrt(variance * (1 + doubt)))
	if f.span() < 2*hoursPerDay {
		f.shape.wander = min(f.shape.wander, youngWander)
	}
	m.shape = new(f.shape)
}

// samples returns the hours that had observations, and their sum.
func (m *Model) samples(ws *Workspace) (samples []sample, pooled sample) {
	samples = ws.samples[:0]
	for at := m.hours.oldest(); at < m.hours.current; at++ {
		if s := m.hours.sample(at); s.total > 0 {
			samples = append(samples, s)
			pooled.ones += s.ones
			pooled.total += s.total
		}
	}
	ws.samples = samples
	return samples, pooled
}

// fitLevel sets the level from the anchor's hours, and returns how many there
// are. Once those have left the history, the level stays as it is.
func (m *Model) fitLevel(f *fit, watched detector.Direction) (hours float64) {
	lastWeek := max(m.anchor, m.hours.current-hoursPerWeek)
	recent, standardError := f.levelOf(f.since(lastWeek))
	gain := m.level - recent
	if watched == detector.Down {
		gain = -gain
	}
	if watched != detector.Both && gain > f.wander+outlying*standardError {
		m.anchor = lastWeek
	}

	rarer := float64(m.known) * rateOf(-math.Abs(m.level))
	if m.anchor < m.hours.oldest() && rarer >= anchorOnes {
		return hoursPerWeek
	}
	anchored, sum := f.since(m.anchor), sample{}
	for i, s := range anchored {
		if s.at >= m.anchor+hoursPerWeek && min(sum.ones, sum.total-sum.ones) >= anchorOnes {
			anchored = anchored[:i]
			break
		}
		sum.ones += s.ones
		sum.total += s.total
	}
	if len(anchored) > 0 {
		m.level, _ = f.levelOf(anchored)
		m.known = uint64(sum.total)
	}
	return float64(len(anchored))
}

// A fit explains hourly samples as a trend plus a shape. The trend follows
// shifts and slow decay, so that they count as neither shape nor wander. It is
// thrown away afterwards, and no forecast rests on it.
type fit struct {
	estimator
	shape     shape
	shiftedAt int64
	// dailyError is the standard error of a typical hour in the daily shape.
	dailyError float64
}

// run fits each part in turn to what the others leave, and reports whether the series moves.
func (f *fit) run(pooled float64, last *shape) (moves bool) {
	f.startTrend(pooled, last)
	// The first round must take the shape for wander. The second is judged more strictly.
	for round := range 2 {
		if round > 0 {
			f.fitTrend()
		}
		f.measureWander(f.samples, f.inflation())
		shaped := f.fitDaily()
		shaped = f.fitWeekly() || shaped
		if shaped {
			f.fitTrend()
		}
		moves = f.measureWander(f.samples, f.inflation()) || shaped
		if !moves {
			break
		}
	}
	f.shape.measureRoughness(f.dailyError)
	return moves
}

// startTrend fits a first trend to what the last fit's shape, if any, leaves. Without that
// shape, a weekend beside an accepted shift would pass for the level of its few days.
func (f *fit) startTrend(pooled float64, last *shape) {
	f.trend = f.trend[:0]
	for range f.samples {
		f.trend = append(f.trend, pooled)
	}
	if last != nil {
		f.shape = *last
	}
	f.fitTrend()
	f.shape = shape{}
	f.forecast()
}

func (f *fit) inflation() float64 {
	if days := float64(f.shape.days); days > 1 {
		return days / (days - 1)
	}
	return 1
}

// forecast sets what is expected of each sample.
func (f *fit) forecast() {
	for i := range f.samples {
		f.samples[i].expected = f.trend[i] + f.shape.at(f.samples[i].at)
	}
}

// fitTrend gives each day the level of the week around it. No day or week
// reaches across an accepted shift.
func (f *fit) fitTrend() {
	f.forecast()
	split := len(f.samples) - len(f.since(f.shiftedAt))
	for _, span := range [][2]int{{0, split}, {split, len(f.samples)}} {
		if samples := f.samples[span[0]:span[1]]; len(samples) > 0 {
			f.fitTrendOf(samples, f.trend[span[0]:span[1]])
		}
	}
	f.forecast()
}

func (f *fit) fitTrendOf(samples []sample, trend []float64) {
	// The last day takes the hours that are left over, since part of a day has a level of its own.
	first := samples[0].at
	lastDay := max((samples[len(samples)-1].at-first+1)/hoursPerDay-1, 0)
	dayOf := func(s sample) int64 { return min((s.at-first)/hoursPerDay, lastDay) }

	days, starts := f.days[:0], make([]int, 0, keptHours/hoursPerDay+1)
	for start, end := 0, 0; start < len(samples); start = end {
		day := sample{at: dayOf(samples[start]), expected: trend[0]}
		for ; end < len(samples) && dayOf(samples[end]) == day.at; end++ {
			day.total += samples[end].total
		}
		offset, _ := f.offset(f.calm(samples[start:end]))
		day.ones = day.total * rateOf(trend[start]+offset)
		days, starts = append(days, day), append(starts, start)
	}
	f.days, starts = days, append(starts, len(samples))

	const week = 7
	for i, day := range days {
		from := max(min(i-week/2, len(days)-week), 0)
		offset, _ := f.offset(days[from:min(from+week, len(days))])
		for j := starts[i]; j < starts[i+1]; j++ {
			trend[j] = day.expected + offset
		}
	}
}

// since returns the samples from an hour on.
func (f *fit) since(at int64) []sample {
	i, _ := slices.BinarySearchFunc(f.samples, at, func(s sample, at int64) int { return int(s.at - at) })
	return f.samples[i:]
}

// levelOf returns the level of some samples, once the shape is taken out.
func (f *fit) levelOf(samples []sample) (level, standardError float64) {
	if len(samples) == 0 {
		return 0, math.Inf(1)
	}
	f.chosen = append(f.chosen[:0], f.calm(samples)...)
	samples = f.chosen
	middle := samples[len(samples)/2]
	level = middle.expected - f.shape.at(middle.at)
	for i := range samples {
		samples[i].expected = level + f.shape.at(samples[i].at)
	}
	offset, standardError := f.offset(samples)
	return level + offset, standardError
}
