package series

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// These tests play weeks of traffic. With -v and -weeks they print the figures in docs/reference/evidence.md.

var (
	weekSeeds   = flag.Int("weeks", 1, "runs of each world as polls; single records at 10^5 a day get a fifth as many")
	heavyRecord = flag.Int("heavy", 0, "runs of each world as single records at 10^7 a day, which take 15 seconds each")
)

const incidentLength = 3 * minutesPerHour

func seeded(t *testing.T, w world, tr traffic, seed int) *run {
	return newRun(newRig(t, defaults(), *firstSeed+seed), w, tr)
}

func medianOf(values []float64) float64 {
	if len(values) == 0 {
		return math.Inf(1)
	}
	return slices.Sorted(slices.Values(values))[(len(values)-1)/2]
}

// A score sums up runs that each last 30 days, and double their odds for three hours of day 29.
type score struct {
	runs, missed          int
	firstWeek, later      int // false alerts
	laterDays             int
	delays, recoveryTimes []float64 // in minutes
}

func (s *score) play(t *testing.T, w world, tr traffic, seed int) {
	r := seeded(t, w, tr, seed)
	begins := 28*minutesPerDay + r.random.IntN(minutesPerDay-incidentLength)
	ends, quietFrom := begins+incidentLength, cmp.Or(w.quietFrom, 8)-1
	r.until(30*minutesPerDay, times(2, begins, incidentLength))
	s.runs++
	s.firstWeek += len(r.fired(0, 7*minutesPerDay))
	s.later += len(r.fired(quietFrom*minutesPerDay, 28*minutesPerDay))
	s.laterDays += 28 - quietFrom

	fired := r.fired(begins, ends+6*minutesPerHour)
	recovered := r.between(alert.Resolved, ends, ends+minutesPerDay/2)
	if len(fired) != 1 || fired[0] > float64(ends) || len(recovered) == 0 {
		s.missed++
		t.Logf("%s, seed %d: the doubling at minute %d fired at %.0f and was resolved at %.0f", w.name, seed, begins, fired, recovered)
		return
	}
	s.delays = append(s.delays, fired[0]-float64(begins))
	s.recoveryTimes = append(s.recoveryTimes, recovered[0]-float64(ends))
}

func (s *score) add(other score) {
	s.runs, s.missed = s.runs+other.runs, s.missed+other.missed
	s.firstWeek, s.later, s.laterDays = s.firstWeek+other.firstWeek, s.later+other.later, s.laterDays+other.laterDays
	s.delays = append(s.delays, other.delays...)
}

func (s *score) String() string {
	perRun := func(n int) float64 { return float64(n) / float64(s.runs) }
	return fmt.Sprintf("false alerts: %.2f in the first week, %.2f later; caught %d of %d, median %.0f minutes, resolved %.0f after its end",
		perRun(s.firstWeek), perRun(s.later), s.runs-s.missed, s.runs, math.Ceil(medianOf(s.delays)), math.Ceil(medianOf(s.recoveryTimes)))
}

// TestWorlds judges all worlds together, since one has too few runs.
func TestWorlds(t *testing.T) {
	simulation(t)
	for n, c := range []struct {
		name string
		traffic
		runs        int
		medianDelay float64
	}{
		{"1e5 polls", traffic{1e5, false}, *weekSeeds, 35},
		{"1e7 polls", traffic{1e7, false}, *weekSeeds, 2},
		{"1e5 records", traffic{1e5, true}, *weekSeeds / 5, 35},
		{"1e7 records", traffic{1e7, true}, *heavyRecord, 2},
	} {
		if c.runs == 0 {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			var all score
			for i, w := range worlds() {
				// The quick run plays each world at only one of the two volumes.
				if i%2 != n && quickOrFull(true, false) {
					continue
				}
				t.Run(w.name, func(t *testing.T) {
					var one score
					for run := range c.runs {
						one.play(t, w, c.traffic, i*c.runs+run)
					}
					t.Logf("%s, %s: %v", c.name, w.name, &one)
					all.add(one)
				})
			}
			wantShare(t, "doublings caught", all.missed, all.runs, 0.97)
			wantShare(t, "later days without a false alert", all.later, all.laterDays, 0.995)
			if all.firstWeek > 2*all.runs || medianOf(all.delays) > c.medianDelay {
				t.Errorf("all worlds: %v; want at most 2 in the first week, and a median of %v minutes", &all, c.medianDelay)
			}
		})
	}
}

// holds checks that a story ends well in 19 of 20 runs of the world with a cycle and wander, at two volumes.
func holds(t *testing.T, story func(r *run) error) {
	t.Helper()
	property(t, 0.95, func(seed int) error {
		tr := traffic{perDay: []float64{1e5, 1e7}[seed%2]}
		return story(newRun(newRig(t, defaults(), seed), cycleAndWander(), tr).coarse())
	})
}

func (r *run) wantFired(from, length int) error {
	if len(r.fired(from, from+length)) == 0 {
		return fmt.Errorf("nothing fired in minutes %d to %d; the alerts were at %.0f", from, from+length, r.fired(0, r.minute))
	}
	return nil
}

func TestSlowDecay(t *testing.T) {
	holds(t, func(r *run) error {
		begins, length := r.random.IntN(22)*minutesPerDay, 14*minutesPerDay
		decay := func(minute int) float64 { return math.Ln2 * float64(max(minute-begins, 0)) / float64(length) }
		for r.minute < begins+length && r.wantFired(begins, length) != nil {
			r.until(r.minute+minutesPerDay, decay)
		}
		return r.wantFired(begins, length)
	})
}

func TestOutageOnTheFirstDay(t *testing.T) {
	holds(t, func(r *run) error {
		begins := minutesPerHour + r.random.IntN(20*minutesPerHour)
		return r.until(minutesPerDay, times(10, begins, incidentLength)).wantFired(begins, incidentLength)
	})
}

func TestIncidentDoesNotBlindItsHour(t *testing.T) {
	holds(t, func(r *run) error {
		first := 14*minutesPerDay + r.random.IntN(5*minutesPerDay)
		second := first + minutesPerDay
		r.until(second+incidentLength, times(3, first, incidentLength), times(3, second, incidentLength))
		return cmp.Or(r.wantFired(first, incidentLength), r.wantFired(second, incidentLength))
	})
}

func TestAcceptedShiftKeepsTheShape(t *testing.T) {
	holds(t, func(r *run) error {
		begins := 9*minutesPerDay + r.random.IntN(minutesPerDay)
		shift, again := times(3, begins, 99*minutesPerDay), begins+8*minutesPerDay
		r.until(again+incidentLength, shift, times(3, again, incidentLength))
		if fired := r.fired(begins, again); len(fired) != 1 {
			return fmt.Errorf("a lasting shift at minute %d fired at %.0f, want once", begins, fired)
		}
		return r.wantFired(again, incidentLength)
	})
}

func TestLastingImprovementLowersTheForecast(t *testing.T) {
	holds(t, func(r *run) error {
		begins := 9*minutesPerDay + r.random.IntN(minutesPerDay)
		r.until(begins+7*minutesPerDay, times(1.0/3, begins, 6*minutesPerDay))
		return r.wantFired(begins+6*minutesPerDay, minutesPerDay)
	})
}

func TestWhatWasLearnedSurvivesRestarts(t *testing.T) {
	w := world{shape: withWeekends(wave), wander: 0.1, jitter: 0.1}
	whole, parts := seeded(t, w, traffic{perDay: 1e6}, 1), seeded(t, w, traffic{perDay: 1e6}, 1)
	outage := times(4, 17*minutesPerDay, incidentLength)
	whole.until(18*minutesPerDay, outage)
	for parts.minute < whole.minute {
		parts.until(min(parts.minute+101, whole.minute), outage).Save()
		table, err := Load(defaults(), parts.names, parts.space)
		if err != nil {
			t.Fatal(err)
		}
		parts.Table = table
	}
	if err := whole.wantFired(17*minutesPerDay, incidentLength); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(whole.alerts, parts.alerts) || whole.Views()[0].Expected != parts.Views()[0].Expected {
		t.Errorf("with restarts: %s and %+v; want %s and %+v", parts.story(), parts.Views()[0].Expected, whole.story(), whole.Views()[0].Expected)
	}
}

// A poll after downtime holds the counts of all the hours in it, which were worse than the present one.
func TestPollAfterAGap(t *testing.T) {
	office := world{shape: func(*rand.Rand) func(int) float64 {
		return func(minute int) float64 { return times(3, 9*minutesPerHour, 8*minutesPerHour)(minute % minutesPerDay) }
	}}
	r := seeded(t, office, traffic{perDay: 1e7}, 1).until(10*minutesPerDay + 10*minutesPerHour)
	r.minute += 10 * minutesPerHour
	r.now = r.start.Add(time.Duration(r.minute) * time.Minute)
	r.serve(4e6, 0.07)
	r.minute++
	if fired := r.until(12*minutesPerDay).fired(7*minutesPerDay, r.minute); len(fired) > 0 {
		t.Errorf("alerts at minutes %v, want none", fired)
	}
}

// Outages are a large part of a young series' hours, and must not pass for its wander.
func TestOutagesDoNotTeachAYoungSeries(t *testing.T) {
	property(t, 0.97, func(seed int) error {
		r := newRig(t, defaults(), seed)
		r.tick = time.Second
		for range 3 {
			r.steady(0.05, 6000).steady(0.15, 4000)
		}
		if want := "[firing recovered firing recovered firing]"; r.story() != want {
			return fmt.Errorf("alerts %s, want %s", r.story(), want)
		}
		return nil
	})
}
