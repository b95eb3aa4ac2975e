package series

import (
	"cmp"
	"flag"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

var recordsUpTo = flag.Float64("records", 0, "play every drawn world with at most this many observations an hour as single records")

const (
	oneDay  = 24 * time.Hour
	oneWeek = 7 * oneDay
)

// monday is when each drawn world starts. Its times are durations from then.
var monday = time.Date(2026, time.January, 5, 0, 0, 0, 0, time.UTC)

// ranges narrows what a world is drawn from. Only days must be set.
type ranges struct {
	days        int
	steps       []time.Duration // between polls
	highestRate float64
	fewestOnes  float64 // in an hour
	mostWander  float64
	heavyTails  bool
}

// A drawn world is a service of any rate, volume and shape. A story adds its incidents, and then plays it into the rig.
type drawn struct {
	*rig
	step    time.Duration
	rate    float64
	perHour float64
	records bool // instead of a poll each step
	// These four are in log odds.
	cycle, weekend, wander, tails float64
	// An incident of this shift in log odds, and this length, is plain to see in this world.
	shift  float64
	length time.Duration

	logOdds   []float64 // of each step
	played    int       // steps
	noiseSeed uint64
}

// draw returns the same world for the same test and seed.
func draw(t *testing.T, cfg Config, seed int, from ranges) *drawn {
	name := fnv.New64a()
	fmt.Fprint(name, t.Name(), seed)
	w := &drawn{rig: newRig(t, cfg, int(name.Sum64()>>1))}
	random := w.random
	sometimes := func(chance, low, high float64) float64 {
		if random.Float64() < chance {
			return uniform(random, low, high)
		}
		return 0
	}
	steps := from.steps
	if steps == nil {
		steps = quickOrFull(
			[]time.Duration{5 * time.Minute, 15 * time.Minute, 15 * time.Minute, 15 * time.Minute, time.Hour},
			[]time.Duration{time.Minute, 5 * time.Minute, 5 * time.Minute, 15 * time.Minute, time.Hour})
	}
	w.step = steps[random.IntN(len(steps))]
	w.rate = logUniform(random, 1e-5, cmp.Or(from.highestRate, 0.2))
	w.perHour = min(max(logUniform(random, cmp.Or(from.fewestOnes, 0.5), 5000)/w.rate, 20), 5e7)
	w.cycle = sometimes(0.7, 0, 0.5)
	w.weekend = sometimes(0.4, 0.2, 0.7)
	w.wander = sometimes(0.7, 0.03, cmp.Or(from.mostWander, 0.3))
	if from.heavyTails {
		w.tails = uniform(random, 0.2, 0.8)
	}
	// Single records take far longer to play, so only some of the smaller worlds have them.
	chosen := random.IntN(3) == 0 && w.perHour <= quickOrFull(200.0, 1000)
	w.records = w.step < oneDay && (chosen || w.perHour <= *recordsUpTo)
	w.noiseSeed = random.Uint64()
	w.drawRates(from.days)
	w.sizeIncident()
	return w
}

func (w *drawn) drawRates(days int) {
	phase := w.random.Float64()
	keep := math.Exp(-w.step.Hours() / uniform(w.random, 2, 12))
	level, stride := logOddsOf(w.rate), w.wander*math.Sqrt(1-keep*keep)
	var wandered, thisHour float64
	w.logOdds = make([]float64, time.Duration(days)*oneDay/w.step)
	for i := range w.logOdds {
		at := w.timeOf(i)
		wandered = keep*wandered + stride*w.random.NormFloat64()
		if at%time.Hour == 0 {
			thisHour = w.tails * heavyTailed(w.random)
		}
		w.logOdds[i] = level + w.cycle*math.Sin(2*math.Pi*(at.Hours()/24+phase)) + wandered + thisHour
		if at%oneWeek >= 5*oneDay {
			w.logOdds[i] += w.weekend
		}
	}
}

// sizeIncident makes an incident far larger than the wander, and then larger or longer
// until it has a log-likelihood ratio of 80 even in the hour with the fewest ones.
func (w *drawn) sizeIncident() {
	w.shift, w.length = max(math.Log(3), 8*(w.wander+w.tails)), 3*time.Hour
	best := logOddsOf(w.rate) - 0.5
	for {
		p, q := rateAt(best), rateAt(best+w.shift)
		perObservation := q*math.Log(q/p) + (1-q)*math.Log((1-q)/(1-p))
		switch {
		case perObservation*w.perHour/2*w.length.Hours() >= 80:
			return
		case w.shift < math.Log(30):
			w.shift += 0.2
		default:
			w.length += w.length * 3 / 10
		}
	}
}

func (w *drawn) timeOf(step int) time.Duration { return time.Duration(step) * w.step }

// stepAt returns the first step that starts at or after a time, or else the number of steps.
func (w *drawn) stepAt(at time.Duration) int { return min(int((at+w.step-1)/w.step), len(w.logOdds)) }

func (w *drawn) end() time.Duration { return w.timeOf(len(w.logOdds)) }

// onDay draws the start of a step in a day, of which the first is day 0.
func (w *drawn) onDay(day int) time.Duration {
	return time.Duration(day)*oneDay + w.timeOf(w.random.IntN(int(oneDay/w.step)))
}

// incident adds the world's plain shift for a while.
func (w *drawn) incident(from, length time.Duration) {
	for i := w.stepAt(from); i < w.stepAt(from+length); i++ {
		w.logOdds[i] += w.shift
	}
}

// outage sets the rate to 90% for a while.
func (w *drawn) outage(from, length time.Duration) {
	for i := w.stepAt(from); i < w.stepAt(from+length); i++ {
		w.logOdds[i] = logOddsOf(0.9)
	}
}

// play serves the steps up to a time. Each step has its own seed, so that an
// incident changes no count outside it.
func (w *drawn) play(until time.Duration) *drawn {
	var source rand.PCG
	noise := rand.New(&source)
	for ; w.played < w.stepAt(until); w.played++ {
		const scatter = 0x9e3779b97f4a7c15 // keeps the seeds of neighbouring steps apart
		source.Seed(w.noiseSeed, uint64(w.played)*scatter)
		at, rate := w.timeOf(w.played), rateAt(w.logOdds[w.played])
		total := poisson(noise, w.perHour*w.step.Hours()*(1+0.5*math.Sin(2*math.Pi*at.Hours()/24)))
		w.now, w.tick = monday.Add(at), 0
		if w.records {
			w.tick = w.step / time.Duration(total+1)
			for range total {
				w.bit("a", noise.Float64() < rate)
			}
		} else if total > 0 {
			w.block("a", detector.Counts{Ones: binomial(noise, total, rate), Total: total})
		}
	}
	return w
}

// silence serves nothing up to a time, while the process goes on running.
func (w *drawn) silence(until time.Duration) {
	for at := w.timeOf(w.played); at < until; at += time.Hour {
		w.Age(monday.Add(at).UnixNano(), at)
	}
	w.collect()
	w.played = w.stepAt(until)
}

func timeOfEvent(e *alert.Event) time.Duration { return e.Detected.Time.Sub(monday) }

// firings returns the alerts that fired in a span.
func (w *drawn) firings(from, length time.Duration) (events []*alert.Event) {
	for _, e := range w.alerts {
		if at := timeOfEvent(e); e.Type == alert.Firing && at >= from && at < from+length {
			events = append(events, e)
		}
	}
	return events
}

// endsOf returns the events that resolved an alert.
func (r *rig) endsOf(firing *alert.Event) (events []*alert.Event) {
	for _, e := range r.alerts {
		if e.FiringID == firing.ID {
			events = append(events, e)
		}
	}
	return events
}

// wantFiring returns an error unless an alert fired in a span.
func (w *drawn) wantFiring(what string, from, length time.Duration) error {
	if len(w.firings(from, length)) == 0 {
		return w.errorf(from, "%s at %s: want an alert within %v", what, dayAndTime(from), length.Round(time.Minute))
	}
	return nil
}

// errorf adds to a complaint the world's parameters, and its alerts from ten days before a time.
func (w *drawn) errorf(around time.Duration, format string, args ...any) error {
	var events []string
	for _, e := range w.alerts {
		if at := timeOfEvent(e); at >= around-10*oneDay {
			events = append(events, cmp.Or(e.Reason, e.Type)+" "+dayAndTime(at))
		}
	}
	const most = 12
	if len(events) > most {
		events = append([]string{"..."}, events[len(events)-most:]...)
	}
	return fmt.Errorf("%s; got [%s]\n\tin %v", fmt.Sprintf(format, args...), strings.Join(events, ", "), w)
}

func (w *drawn) String() string {
	form := "polls"
	if w.records {
		form = "records"
	}
	return fmt.Sprintf("%s, step %v, rate %.2g, %.3g ones an hour, cycle %.2f, weekend %.2f, wander %.2f, tails %.2f; incidents have %.1f times the odds",
		form, w.step, w.rate, w.rate*w.perHour, w.cycle, w.weekend, w.wander, w.tails, math.Exp(w.shift))
}

func dayAndTime(at time.Duration) string {
	return fmt.Sprintf("day %d %s", at/oneDay, monday.Add(at).Format("15:04"))
}
