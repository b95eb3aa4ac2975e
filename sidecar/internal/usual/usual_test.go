package usual

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
)

// A service feeds a model a poll each hour.
type service struct {
	Model
	random *rand.Rand
	life   detector.Counts
	polls  []Mark
}

const (
	firstHour = 490_992 // a Monday
	usualOdds = 0.02
)

func newService(seed int) *service { return &service{random: rand.New(rand.NewPCG(uint64(seed), 1))} }

// play serves some hours, in each of which offset is added to the usual log odds.
func (s *service) play(hours int, offset func(hour int) float64) *service {
	var ws Workspace
	for range hours {
		at := len(s.polls)
		now := (firstHour + int64(at)) * hour
		s.Advance(now, s.life)
		s.Learn(&ws, s.life, Noise{1, 1}, time.Hour, detector.Up)
		s.polls = append(s.polls, Mark{now, s.life})

		total := 50_000 + s.random.Uint64N(100_000)
		odds := usualOdds * math.Exp(offset(at))
		mean := float64(total) * odds / (1 + odds)
		s.life = s.life.Plus(detector.Counts{Ones: uint64(mean + math.Sqrt(mean/(1+odds))*s.random.NormFloat64()), Total: total})
	}
	return s
}

func (s *service) last(hours int) Window { return s.polls[len(s.polls)-hours].Window(s.life) }

func waveAndWeekend(at int) float64 {
	offset := 0.4 * math.Sin(2*math.Pi*float64(at)/hoursPerDay)
	if at%hoursPerWeek >= 5*hoursPerDay {
		offset += 0.6
	}
	return offset
}

func TestForecastFitsWindowsOfAnyLength(t *testing.T) {
	for seed := range 20 {
		s := newService(seed)
		s.play(4*hoursPerWeek+s.random.IntN(hoursPerWeek), waveAndWeekend)
		forecast := new(Forecast).Reset(&s.Model, s.life)
		// The longest reaches beyond the history.
		for _, hours := range []int{1, 2, 7, 30, 100, 400, 4 * hoursPerWeek} {
			w := s.last(hours)
			got := forecast.Rate(s.Level(s.life), w)
			if math.Abs(Logit(got)-Logit(w.Rate())) > 0.1 {
				t.Errorf("seed %d: the forecast for the last %d hours is %.4f, want about %.4f", seed, hours, got, w.Rate())
			}
			if low, high := forecast.Edge(s.Level(s.life), w, detector.Down), forecast.Edge(s.Level(s.life), w, detector.Up); low > got || high < got {
				t.Errorf("seed %d: the last %d hours have the edges %.4f and %.4f, want %.4f between them", seed, hours, low, high, got)
			}
			if back := forecast.Rate(forecast.LevelOf(w, Window{}), w); math.Abs(back/w.Rate()-1) > 1e-9 {
				t.Errorf("seed %d: the level of the last %d hours forecasts %v for them, want their own %v", seed, hours, back, w.Rate())
			}
		}
	}
}

func TestWildHoursCannotWidenWander(t *testing.T) {
	const wander = 0.2
	for seed := range 20 {
		s := newService(seed)
		s.play(3*hoursPerWeek, func(int) float64 {
			if s.random.IntN(100) == 0 {
				return 8
			}
			return wander * s.random.NormFloat64()
		})
		if got := s.Wander(s.last(1), s.now()); got < wander*0.7 || got > wander*2 {
			t.Errorf("seed %d: with an outage in one hour of 100, wander is %.2f, want about %v", seed, got, wander)
		}
	}
}

// By the time that the weekends begin, the week that the level was fitted to has left the history.
func TestLevelKeepsItsMeaningWhenAShapeComes(t *testing.T) {
	s := newService(1).play(4*hoursPerWeek, func(int) float64 { return 0 })
	s.play(3*hoursPerWeek+3*hoursPerDay, waveAndWeekend)
	w := s.last(hoursPerDay)
	if got := new(Forecast).Reset(&s.Model, s.life).Rate(s.Level(s.life), w); math.Abs(Logit(got)-Logit(w.Rate())) > 0.05 {
		t.Errorf("the forecast for a Wednesday is %.4f, want about %.4f", got, w.Rate())
	}
}

func TestWindowsLeaveNoLengthOut(t *testing.T) {
	for seed := range 20 {
		random := rand.New(rand.NewPCG(uint64(seed), 2))
		var m Model
		var life detector.Counts
		now := firstHour * hour
		for range 2000 + random.IntN(2000) {
			now += minute
			m.Advance(now, life)
			life = life.Plus(detector.Counts{Ones: 5, Total: 100})
		}
		shorter := minute
		for w := range m.Windows(life) {
			length := m.Length(w)
			if length > 2*shorter || w.Total != uint64(100*length/minute) {
				t.Errorf("seed %d: after a window of %v comes one of %v with %d observations, want at most twice as long, with 100 a minute",
					seed, time.Duration(shorter), time.Duration(length), w.Total)
			}
			shorter = length
		}
		if shorter < hoursPerDay*hour {
			t.Errorf("seed %d: the longest window is %v, want a day or more", seed, time.Duration(shorter))
		}
	}
}

func TestPackedCountsAreClose(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 3))
	for range 10_000 {
		n := random.Uint64N(largestCount) >> random.IntN(41)
		if got := packCount(n).value(); math.Abs(got-float64(n)) > float64(n)/1000 {
			t.Fatalf("%d is packed to %v, want it within a thousandth", n, got)
		}
	}
}

func TestStoredModelGoesOnExactly(t *testing.T) {
	whole, parts := newService(1), newService(1)
	for range 6 {
		whole.play(101, waveAndWeekend)
		parts.play(101, waveAndWeekend)
		if err := parts.Restore(parts.AppendRecent(nil), parts.AppendLearned(nil)); err != nil {
			t.Fatal(err)
		}
	}
	whole.Saved()
	if !reflect.DeepEqual(whole.Model, parts.Model) {
		t.Errorf("after six restarts the model is %+v, want %+v", parts.Model, whole.Model)
	}
}
