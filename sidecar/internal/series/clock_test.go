package series

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

const oneYear = 365 * oneDay

// A sender gives a rig one observation after another: single records, or polls of some size.
type sender struct {
	*rig
	step time.Duration
	size uint64
	// backlog says that all is read long afterwards, so that the machine's clock is no help.
	backlog bool
}

// drawSender returns a sender with 240 records an hour, or with polls.
func drawSender(t *testing.T, cfg Config, seed int) *sender {
	s := &sender{rig: newRig(t, cfg, seed), step: 15 * time.Second, size: 1, backlog: seed%2 == 0}
	if seed/2%2 == 0 {
		s.step, s.size = oneOf(s.random, 5*time.Minute, 15*time.Minute), oneOf[uint64](s.random, 200, 1000)
	}
	s.now = monday.Add(durationIn(s.random, 0, oneDay))
	return s
}

func oneOf[T any](random *rand.Rand, values ...T) T { return values[random.IntN(len(values))] }

func (s *sender) String() string {
	return fmt.Sprintf("%d every %v, backlog %v", s.size, s.step, s.backlog)
}

// send gives one observation, which is dated some offset from the true time.
func (s *sender) send(label string, rate float64, offset time.Duration) {
	read := s.now
	if s.backlog {
		read = monday.Add(20 * oneYear)
	}
	counts := detector.Counts{Ones: binomial(s.random, s.size, rate), Total: s.size}
	s.Observe(&extract.Observation{Labels: []string{label}, Counts: counts, Time: s.now.Add(offset).UnixNano(), Timed: true}, read.UnixNano())
	s.collect()
}

// during calls each at every step for a while.
func (s *sender) during(length time.Duration, each func()) {
	for end := s.now.Add(length); s.now.Before(end); {
		s.now = s.now.Add(s.step)
		each()
	}
}

func (s *sender) serve(label string, rate float64, length time.Duration) {
	s.during(length, func() { s.send(label, rate, 0) })
}

// wantStory returns an error unless the alerts so far are the wanted ones.
func (s *sender) wantStory(want, format string, args ...any) error {
	if got := s.story(); got != want {
		return fmt.Errorf("%s (%v): got %s, want %s", fmt.Sprintf(format, args...), s, got, want)
	}
	return nil
}

// A misdating is a few records in a row with wrong times.
type misdating struct {
	offsets  []time.Duration // of each record
	elements int             // the observations in each, as for_each gives them
}

func (s *sender) drawMisdating() misdating {
	offset := func() time.Duration {
		size := logUniform(s.random, float64(2*max(tuning.ClockSlack, tuning.ClockSteps*s.step)), float64(5*oneYear))
		return oneOf[time.Duration](s.random, 1, 1, -1) * time.Duration(size)
	}
	m := misdating{offsets: []time.Duration{offset()}, elements: 1}
	if s.size == 1 && s.random.IntN(3) == 0 {
		m.elements = oneOf(s.random, 10, 50)
		return m
	}
	scattered := s.random.IntN(3) == 0
	for range oneOf(s.random, 0, 1, 2, 4) {
		m.offsets = append(m.offsets, m.offsets[0])
		if scattered {
			m.offsets[len(m.offsets)-1] = offset()
		}
	}
	return m
}

func (m misdating) String() string {
	return fmt.Sprintf("records of %d dated %v off", m.elements, m.offsets)
}

func (s *sender) misdate(label string, rate float64, m misdating) {
	for _, offset := range m.offsets {
		s.now = s.now.Add(s.step)
		for range m.elements {
			s.send(label, rate, offset)
		}
	}
}

// wantOnTime returns an error unless the first series' clock is right, and wrong times were reported.
func (s *sender) wantOnTime(m misdating) error {
	if got := time.Unix(0, s.all[0].Now); !got.Equal(s.now) {
		return fmt.Errorf("after %v (%v): the clock shows %v, want %v", m, s, got.UTC(), s.now)
	}
	if s.Misdated+s.Stale == 0 {
		return fmt.Errorf("after %v (%v): got no misdated or stale observations, want some", m, s)
	}
	return nil
}

func TestWrongTimesInAnIncident(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, defaults(), seed)
		m := s.drawMisdating()
		s.serve("a", 0.02, 12*time.Hour)
		s.serve("a", 0.3, 3*time.Hour)
		s.misdate("a", 0.3, m)
		s.serve("a", 0.3, 3*time.Hour)
		if err := s.wantStory("[firing]", "six hours at 30%% with %v", m); err != nil {
			return err
		}
		s.serve("a", 0.02, 8*time.Hour)
		return cmp.Or(s.wantStory("[firing recovered]", "back at 2%% after %v", m), s.wantOnTime(m))
	})
}

func TestWrongTimesAtTheStart(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, defaults(), seed)
		m := s.drawMisdating()
		s.misdate("a", 0.02, m)
		s.serve("a", 0.02, 6*time.Hour)
		s.step = max(s.step, time.Minute)
		s.serve("a", 0.3, 20*time.Hour)
		if err := s.wantStory("[firing]", "20 hours at 30%%, in a series that began with %v", m); err != nil {
			return err
		}
		s.serve("a", 0.3, 6*time.Hour)
		return s.wantStory("[firing accepted]", "26 hours at 30%%, in a series that began with %v", m)
	})
}

func TestOldFirstPollMakesNoSeriesOld(t *testing.T) {
	propertyOver(t, max(60, *runsFlag), 0.98, func(seed int) error {
		play := func(age time.Duration) *drawn {
			w := draw(t, defaults(), seed, ranges{days: 3, steps: []time.Duration{15 * time.Minute, time.Hour}, fewestOnes: 200})
			w.records = false
			if age > 0 {
				w.now = monday.Add(-age)
				w.block("a", detector.Counts{Total: 8})
			}
			return w.play(w.end())
		}
		if got, want := play(5*oneDay), play(0); got.story() != want.story() {
			return got.errorf(0, "a small first poll is dated five days back: want %s, as without it", want.story())
		}
		return nil
	})
}

// byDayAndNight is 8% in office hours, and 2% at night.
func byDayAndNight(at time.Time) float64 {
	if at.Hour() >= 8 && at.Hour() < 18 {
		return 0.08
	}
	return 0.02
}

func (s *sender) serveDayAndNight(length time.Duration) {
	s.during(length, func() { s.send("a", byDayAndNight(s.now), 0) })
}

// learnDayAndNight gives a series its shape from polls, which is quick, up to a midnight.
func (s *sender) learnDayAndNight() {
	s.now = monday
	teacher := sender{rig: s.rig, step: 30 * time.Minute, size: 1000, backlog: s.backlog}
	teacher.serveDayAndNight(8 * oneDay)
	s.alerts = nil
}

func TestWrongTimesInASeriesWithAShape(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, defaults(), seed)
		s.learnDayAndNight()
		s.serveDayAndNight(time.Hour)
		m := s.drawMisdating()
		s.misdate("a", 0.02, m)
		s.serve("a", 0.08, 4*time.Hour)
		return cmp.Or(s.wantStory("[firing]", "four hours at 8%% at night, after %v", m), s.wantOnTime(m))
	})
}

func TestWrongTimesRaiseNoAlert(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, defaults(), seed)
		s.backlog = s.backlog && s.size == 1 // in a backlog, a poll that is dated ahead looks just like the first after a gap
		s.learnDayAndNight()
		s.serveDayAndNight(12 * time.Hour)
		m := s.drawMisdating()
		s.misdate("a", 0.08, m)
		s.serveDayAndNight(8 * time.Hour)
		return cmp.Or(s.wantStory("[]", "a usual day with %v at noon", m), s.wantOnTime(m))
	})
}

func TestTwoSendersWithDifferentClocks(t *testing.T) {
	property(t, 0.98, func(seed int) error {
		s := drawSender(t, defaults(), seed)
		s.step, s.size = 30*time.Second, oneOf[uint64](s.random, 1, 1, 3)
		skew := oneOf[time.Duration](s.random, 1, -1) * oneOf(s.random, 15*time.Minute, time.Hour, 9*time.Hour)
		serve := func(skewed, other float64, length time.Duration) {
			s.during(length, func() {
				// Each sends what it has gathered.
				for range s.random.IntN(12) {
					s.send("a", skewed, skew)
				}
				for range s.random.IntN(12) {
					s.send("a", other, 0)
				}
			})
		}
		serve(0.02, 0.02, 4*time.Hour)
		serve(0.3, 0.3, 10*time.Minute)
		serve(0.02, 0.3, time.Hour)
		if err := s.wantStory("[firing]", "both fail, and the one whose clock is %v off is mended", skew); err != nil {
			return err
		}
		serve(0.02, 0.02, 2*time.Hour)
		return s.wantStory("[firing recovered]", "both are mended, with clocks %v apart", skew)
	})
}

func TestClockFollowsALastingChange(t *testing.T) {
	for seed := range 4 {
		for _, offset := range []time.Duration{9 * time.Hour, oneYear, -9 * time.Hour, -oneYear} {
			s := drawSender(t, defaults(), seed)
			s.serve("a", 0.02, 6*time.Hour)
			for _, offset := range []time.Duration{offset, 0} {
				s.during(24*time.Hour, func() { s.send("a", 0.02, offset) })
				if got, want := time.Unix(0, s.all[0].Now), s.now.Add(offset); !got.Equal(want) {
					t.Errorf("after a day of times that are %v off (%v): the clock shows %v, want %v", offset, s, got.UTC(), want)
				}
			}
		}
	}
}

func TestGapIsNoWrongTime(t *testing.T) {
	for seed := range 4 {
		s := drawSender(t, defaults(), seed)
		s.serve("a", 0.02, 12*time.Hour)
		s.serve("a", 0.3, 2*time.Hour)
		s.now = s.now.Add(3 * oneDay)
		s.serve("a", 0.3, 2*time.Hour)
		if err := s.wantStory("[firing]", "four hours at 30%% around three silent days"); err != nil {
			t.Error(err)
		}
		if got := time.Unix(0, s.all[0].Now); !got.Equal(s.now) || s.Misdated+s.Stale > 0 {
			t.Errorf("after a gap (%v): the clock shows %v with %d misdated and %d stale, want %v and none", s, got.UTC(), s.Misdated, s.Stale, s.now)
		}
	}
}

// at serves records that are dated some time from the others.
func (r *rig) at(offset time.Duration, rate float64, n int) *rig {
	reading := r.now
	for i := range n {
		o := extract.Observation{Labels: []string{"a"}, Time: reading.Add(offset + time.Duration(i)*r.tick).UnixNano(), Timed: true}
		o.Total = 1
		if r.random.Float64() < rate {
			o.Ones = 1
		}
		r.Observe(&o, reading.UnixNano())
	}
	return r
}

func firingRig(t *testing.T) *rig {
	cfg := defaults()
	cfg.Alert.AcceptAfter = time.Hour
	r := newRig(t, cfg, 1)
	r.tick = 100 * time.Millisecond
	return r.steady(0.02, 20_000).steady(0.3, 5000).want(t, "[firing]")
}

func TestOneRecordMovesNoClock(t *testing.T) {
	for _, ahead := range []time.Duration{2 * time.Hour, 20 * time.Hour, 300 * 24 * time.Hour} {
		r := firingRig(t).at(ahead, 1, 1).steady(0.3, 100).at(ahead, 1, 1).steady(0.3, 100).want(t, "[firing]")
		if chart := r.Chart([]string{"a"}); chart.Samples[len(chart.Samples)-1].Time != r.now.UnixNano() {
			t.Errorf("after a record %v ahead, the chart ends at %v, want %v", ahead, time.Unix(0, chart.Samples[len(chart.Samples)-1].Time), r.now)
		}
	}
	firingRig(t).at(2*time.Hour, 0.3, 1000).steady(0.3, 100).want(t, "[firing]")
}

func TestOldRecordsNeitherEndNorRaiseAnAlert(t *testing.T) {
	for _, old := range []time.Duration{30 * 24 * time.Hour, 3 * time.Hour} {
		r := firingRig(t).at(-old, 0.02, 20_000).steady(0.3, 100).want(t, "[firing]")
		if got := r.Views()[0].Lifetime.Total; got != 45_100 || r.Stale != 20_000 {
			t.Errorf("records %v old: %d counted and %d set aside, want 45,100 and 20,000", old, got, r.Stale)
		}
	}
	newRig(t, defaults(), 1).steady(0.02, 20_000).at(-30*24*time.Hour, 0.5, 5000).want(t, "[]")
	// A replica whose clock or log is some hours behind still counts in full.
	newRig(t, defaults(), 1).steady(0.02, 20_000).at(-3*time.Hour, 0.5, 5000).want(t, "[firing]")
}

func TestClockThatRanAheadDoesNotBlindTheSeries(t *testing.T) {
	r := newRig(t, defaults(), 1).steady(0.02, 20_000).at(100*24*time.Hour, 0, 2)
	r.tick = time.Second
	r.steady(0.02, 4000).steady(0.3, 1000).want(t, "[firing]")
}
