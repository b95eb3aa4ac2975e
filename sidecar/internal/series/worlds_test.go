package series

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

const (
	minutesPerHour = 60
	minutesPerDay  = 24 * minutesPerHour
)

// A world is a service whose error rate is 3% on average. Times are minutes from its start.
type world struct {
	name string
	// shape gives what is added to the log odds. It may draw from random, to
	// place its features anew for each seed.
	shape  func(random *rand.Rand) func(minute int) float64
	wander float64 // the standard deviation of a process that forgets in 6 hours
	jitter float64 // and of one that is drawn anew each minute
	// quietFrom is the first day on which false alerts count, if not day 8.
	quietFrom int
}

func flat(*rand.Rand) func(int) float64 { return func(int) float64 { return 0 } }

func wave(random *rand.Rand) func(int) float64 {
	phase := 2 * math.Pi * random.Float64()
	return func(minute int) float64 { return 0.35 * math.Sin(2*math.Pi*float64(minute)/minutesPerDay+phase) }
}

// during reports whether a minute is in a span that comes again every period.
func during(minute, start, length, period int) bool {
	return (minute+period-start%period)%period < length
}

func officeHours(random *rand.Rand) func(int) float64 {
	opens, height := 30*random.IntN(48), 0.4+0.7*random.Float64()
	return func(minute int) float64 {
		if during(minute, opens, 9*minutesPerHour, minutesPerDay) {
			return height
		}
		return 0
	}
}

// nightlyJob runs for 10 to 40 minutes, and starts up to 10 minutes late.
func nightlyJob(random *rand.Rand) func(int) float64 {
	start, length, height := 15*random.IntN(92), 10+random.IntN(31), 1+1.3*random.Float64()
	var late [40]int
	for day := range late {
		late[day] = random.IntN(11)
	}
	return func(minute int) float64 {
		if during(minute, start+late[minute/minutesPerDay], length, minutesPerDay) {
			return height
		}
		return 0
	}
}

// weekend returns whether a minute is in a weekend, which begins on any day of the run.
func weekend(random *rand.Rand) func(minute int) bool {
	begins := random.IntN(5)*minutesPerDay + random.IntN(24)*minutesPerHour
	return func(minute int) bool { return during(minute, begins, 2*minutesPerDay, 7*minutesPerDay) }
}

// withWeekends makes weekends better or worse than weekdays.
func withWeekends(shape func(*rand.Rand) func(int) float64) func(*rand.Rand) func(int) float64 {
	return func(random *rand.Rand) func(int) float64 {
		daily, isWeekend := shape(random), weekend(random)
		height := (0.4 + 0.4*random.Float64()) * float64(2*random.IntN(2)-1)
		return func(minute int) float64 {
			if isWeekend(minute) {
				return daily(minute) + height
			}
			return daily(minute)
		}
	}
}

func workingWeek(random *rand.Rand) func(int) float64 {
	office, isWeekend := officeHours(random), weekend(random)
	return func(minute int) float64 {
		if isWeekend(minute) {
			return 0
		}
		return office(minute)
	}
}

// moved makes a shape come early or late from the third week on, by as many minutes as it draws.
func moved(shape func(*rand.Rand) func(int) float64, minutes func(*rand.Rand) int) func(*rand.Rand) func(int) float64 {
	return func(random *rand.Rand) func(int) float64 {
		inner, by := shape(random), minutes(random)*(2*random.IntN(2)-1)
		return func(minute int) float64 {
			if minute > 16*minutesPerDay {
				minute += by
			}
			return inner(minute)
		}
	}
}

func withClockChange(shape func(*rand.Rand) func(int) float64) func(*rand.Rand) func(int) float64 {
	return moved(shape, func(*rand.Rand) int { return minutesPerHour })
}

func worlds() []world {
	return []world{
		{name: "steady", shape: flat},
		{name: "cycle", shape: wave},
		{name: "wander", shape: flat, wander: 0.1},
		cycleAndWander(),
		{name: "office hours", shape: officeHours},
		{name: "office hours, wander", shape: officeHours, wander: 0.1},
		{name: "office hours, clock change", shape: withClockChange(officeHours)},
		{name: "nightly job", shape: nightlyJob},
		{name: "nightly job, wander", shape: nightlyJob, wander: 0.1},
		{name: "nightly job, clock change", shape: withClockChange(nightlyJob)},
		{name: "nightly job, rescheduled", shape: moved(nightlyJob, func(random *rand.Rand) int { return 10 + random.IntN(41) })},
		{name: "weekends", shape: withWeekends(flat), quietFrom: 16},
		{name: "weekday office hours", shape: workingWeek, quietFrom: 16},
		{name: "weekends, cycle, wander", shape: withWeekends(wave), wander: 0.1, quietFrom: 16},
		{name: "cycle, jitter", shape: wave, jitter: 0.15},
	}
}

func cycleAndWander() world { return world{name: "cycle, wander", shape: wave, wander: 0.1} }

// An incident adds to the log odds.
type incident func(minute int) float64

func times(factor float64, from, length int) incident {
	return func(minute int) float64 {
		if minute >= from && minute < from+length {
			return math.Log(factor)
		}
		return 0
	}
}

// traffic is how much a series gets, and in what form.
type traffic struct {
	perDay  float64
	records bool // instead of a poll each minute
}

// A run is a world being played into a rig.
type run struct {
	*rig
	world
	traffic
	version  string // the series' label
	start    time.Time
	minute   int
	step     int // the minutes that are served at once
	offset   func(int) float64
	wandered float64
}

func newRun(r *rig, w world, tr traffic) *run {
	r.now = r.now.Truncate(time.Hour).Add(time.Duration(r.random.IntN(7*24)) * time.Hour)
	return &run{rig: r, world: w, traffic: tr, version: "a", step: 1, start: r.now, offset: w.shape(r.random), wandered: w.wander * r.random.NormFloat64()}
}

// coarse polls less often in the quick run. It is for worlds whose rate moves smoothly.
func (r *run) coarse() *run {
	r.step = quickOrFull(10, 1)
	return r
}

// until plays the world up to a minute.
func (r *run) until(end int, incidents ...incident) *run {
	keep := math.Exp(-float64(r.step) / (6 * minutesPerHour))
	for ; r.minute < end; r.minute += r.step {
		r.wandered = keep*r.wandered + r.wander*math.Sqrt(1-keep*keep)*r.random.NormFloat64()
		logOdds := math.Log(0.03/0.97) + r.offset(r.minute) + r.wandered + r.jitter*r.random.NormFloat64()
		for _, add := range incidents {
			logOdds += add(r.minute)
		}
		total := float64(r.step) * r.perDay / minutesPerDay * (1 + 0.5*math.Sin(2*math.Pi*float64(r.minute)/minutesPerDay))
		r.now = r.start.Add(time.Duration(r.minute) * time.Minute)
		r.serve(int(total+r.random.Float64()), 1/(1+math.Exp(-logOdds)))
	}
	return r
}

// serve gives a step's traffic. The distance between ones is drawn, which is
// quicker than a draw for each record.
func (r *run) serve(total int, rate float64) {
	perOne := -1 / math.Log1p(-rate)
	gap := func() int { return 1 + int(r.random.ExpFloat64()*perOne) }
	if r.records {
		r.tick = time.Duration(r.step) * time.Minute / time.Duration(total+1)
		for i, next := 1, gap(); i <= total; i++ {
			r.bit(r.version, i == next)
			if i == next {
				next += gap()
			}
		}
		return
	}
	poll := detector.Counts{Total: uint64(total)}
	if mean := rate * float64(total); mean > 50 {
		poll.Ones = uint64(min(max(math.Round(mean+math.Sqrt(mean*(1-rate))*r.random.NormFloat64()), 0), float64(total)))
	} else {
		for at := gap(); at <= total; at += gap() {
			poll.Ones++
		}
	}
	if total > 0 {
		r.tick = time.Duration(r.step) * time.Minute
		r.block(r.version, poll)
	}
}

// between returns the minutes at which alerts fired, or were resolved, in a span.
func (r *run) between(kind string, from, to int) (minutes []float64) {
	for _, e := range r.alerts {
		if at := e.Detected.Time.Sub(r.start).Minutes(); e.Type == kind && at > float64(from) && at <= float64(to) {
			minutes = append(minutes, at)
		}
	}
	return minutes
}

func (r *run) fired(from, to int) []float64 { return r.between(alert.Firing, from, to) }
