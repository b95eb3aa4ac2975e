package series

import (
	"cmp"
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

var (
	versionRate   = flag.Float64("version-rate", 0.064, "the first version's rate in TestThinVersions")
	versionPerDay = flag.Int("version-per-day", 200, "records a day in TestThinVersions")
)

// wantVersions returns an error unless the alerts so far are the wanted ones, such as "v2 firing against v1".
func (s *sender) wantVersions(what string, want ...string) error {
	var got []string
	for _, e := range s.alerts {
		told := e.Labels["l"] + " " + cmp.Or(e.Reason, e.Type)
		if e.Type == alert.Firing && e.ComparedWith != nil {
			told += " against " + e.ComparedWith.Value
		}
		got = append(got, told)
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		return fmt.Errorf("%s (%v): got %q, want %q", what, s, got, want)
	}
	return nil
}

// arrive serves records at random times, on average one a step.
func (s *sender) arrive(label string, rate float64, records int) {
	for range records {
		s.now = s.now.Add(time.Duration(s.random.ExpFloat64() * float64(s.step)))
		s.send(label, rate, 0)
	}
}

func TestThinVersions(t *testing.T) {
	play := func(t *testing.T, seed int, factor float64) *sender {
		s := &sender{rig: newRig(t, comparing(), seed), step: oneDay / time.Duration(*versionPerDay), size: 1, backlog: seed%2 == 0}
		s.arrive("v1", *versionRate, 28**versionPerDay)
		s.alerts = nil
		s.arrive("v2", factor**versionRate, 1200)
		return s
	}
	t.Run("twice the errors", func(t *testing.T) {
		property(t, 0.95, func(seed int) error {
			s := play(t, seed, 2)
			s.alerts = s.alerts[:min(len(s.alerts), 1)]
			return s.wantVersions("1,200 records with twice the errors", "v2 firing against v1")
		})
	})
	t.Run("equal", func(t *testing.T) {
		property(t, 0.95, func(seed int) error {
			return play(t, seed, 1).wantVersions("1,200 records with as many errors")
		})
	})
}

func TestVersionThatTakesWeeksToShow(t *testing.T) {
	propertyOver(t, max(60, *runsFlag), 0.97, func(seed int) error {
		s := &sender{rig: newRig(t, comparing(), seed), step: 6 * time.Hour, size: 50}
		s.serve("v1", 0.02, 4*oneWeek)
		s.alerts = nil
		s.serve("v2", 0.04, 6*oneWeek)
		s.alerts = s.alerts[:min(len(s.alerts), 1)]
		return s.wantVersions("v2 has 4% for six weeks, where v1 had 2%", "v2 firing against v1")
	})
}

func TestVersionThatWasTriedLongBefore(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, comparing(), seed)
		before, wait := oneOf(s.random, 0, 12*time.Hour), oneOf(s.random, 3*time.Hour, 26*time.Hour, 2*oneDay)
		s.serve("v1", 0.02, before)
		tester := sender{rig: s.rig, size: 1, backlog: s.backlog}
		tries := oneOf(s.random, 1, 3, 20, 80)
		for range tries {
			tester.send("v2", 0, 0)
		}
		s.serve("v1", 0.02, wait)
		s.serve("v2", 0.3, 3*time.Hour)
		return s.wantVersions(fmt.Sprintf("v2 passes %d tests after %v, and %v later serves at 30%%", tries, before, wait), "v2 firing against v1")
	})
}

func TestVersionThatWasRolledBack(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, comparing(), seed)
		wait := oneOf(s.random, 25*time.Hour, 2*oneDay)
		s.serve("v1", 0.02, 12*time.Hour)
		s.serve("v2", 0.3, 30*time.Minute)
		s.serve("v1", 0.02, wait)
		s.serve("v2", 0.3, 3*time.Hour)
		s.serve("v3", 0.3, 3*time.Hour)
		s.serve("v4", 0.02, 3*time.Hour)
		return s.wantVersions(fmt.Sprintf("a bad v2 returns after %v, and then come a bad v3 and a good v4", wait), "v2 firing against v1", "v3 firing against v1")
	})
}

func TestVersionsThatStartTogether(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, comparing(), seed)
		rates := oneOf(s.random, []float64{0.03, 0.03}, []float64{0.03, 0.03, 0.03}, []float64{0.03, 0.3},
			[]float64{0.03, 0.03, 0.3}, []float64{0.03, 0.3, 0.3}, []float64{0.03, 0.2, 0.6})
		s.random.Shuffle(len(rates), func(i, j int) { rates[i], rates[j] = rates[j], rates[i] })
		s.during(6*time.Hour, func() {
			for i, rate := range rates {
				s.send(fmt.Sprint(i), rate, 0)
			}
		})
		for i, view := range s.Views() {
			bad := rates[i] > 0.03
			if firing := view.Firing != nil; firing != bad || (bad && view.Firing.ComparedWith == nil) {
				return fmt.Errorf("versions start together at %v (%v): got %s, and number %d firing: %v; want an alert against another version for each above 0.03", rates, s, s.story(), i, firing)
			}
		}
		return nil
	})
}

func TestCanaryWithLittleTraffic(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, comparing(), seed)
		s.step, s.size = 15*time.Minute, 1000
		rate, alone := oneOf(s.random, 0.02, 0.3), oneOf(s.random, 0, 2*oneDay)
		canary := sender{rig: s.rig, size: 1, backlog: s.backlog}
		s.serve("v1", 0.02, alone)
		s.during(5*oneDay, func() {
			s.send("v1", 0.02, 0)
			if s.random.IntN(4) == 0 {
				canary.send("v2", rate, 0)
			}
		})
		what := fmt.Sprintf("after %v, a canary at %v gets a record an hour for five days", alone, rate)
		if rate == 0.02 {
			return s.wantVersions(what)
		}
		s.alerts = s.alerts[:min(len(s.alerts), 1)]
		return s.wantVersions(what, "v2 firing against v1")
	})
}

func TestVersionThatBeginsWithWrongTimes(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, comparing(), seed)
		m := s.drawMisdating()
		s.serve("v1", 0.02, 12*time.Hour)
		s.misdate("v2", 0.3, m)
		s.serve("v2", 0.3, 3*time.Hour)
		s.serve("v2", 0.02, 8*time.Hour)
		return s.wantVersions(fmt.Sprintf("v2 begins with %v, and is at 30%% for three hours", m), "v2 firing against v1", "v2 recovered")
	})
}

// At 600 labels a day, the way back from an accepted shift takes days to show.
func TestAThinSeriesJudgesARolloutAfterAnAcceptedIncident(t *testing.T) {
	simulation(t)
	const runs, perHour = 200, 25
	wrong := 0
	for seed := range runs {
		cfg := defaults()
		cfg.Alert.Compare = "l"
		r := newRig(t, cfg, seed)
		r.tick = time.Hour
		r.polls(0.055, 0, perHour, 14*24).polls(0.15, 0, perHour, 3*24).polls(0.055, 0, perHour, 4*24)
		for range 4 * 24 {
			r.block("b", detector.Counts{Ones: 3 + uint64(r.random.IntN(2)), Total: perHour})
		}
		if story := r.story(); !strings.Contains(story, "recovered firing") {
			t.Logf("seed %d: %s", seed, story)
			wrong++
		}
	}
	if wrong > runs/40 {
		t.Errorf("%d of %d runs did not tell of the incident's end and then of the worse version, want one in 40 at most", wrong, runs)
	}
}
