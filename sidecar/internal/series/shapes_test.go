package series

import (
	"math/rand/v2"
	"testing"
)

// These tests keep the runs in which some part of a shape is hardest to learn.

// wantOnlyTheDoubling plays runs as TestWorlds does, and wants no other alert from a day on.
func wantOnlyTheDoubling(t *testing.T, w world, perDay float64, day int, seeds ...int) {
	t.Helper()
	for _, seed := range seeds {
		r := newRun(newRig(t, defaults(), seed), w, traffic{perDay: perDay})
		begins := 28*minutesPerDay + r.random.IntN(minutesPerDay-incidentLength)
		fired := r.until(begins+incidentLength, times(2, begins, incidentLength)).fired((day-1)*minutesPerDay, r.minute)
		if len(fired) != 1 || fired[0] <= float64(begins) {
			t.Errorf("seed %d: alerts at minutes %.0f, want one for the doubling at %d", seed, fired, begins)
		}
	}
}

// A history that held the job at two hours would page for it, or allow twice its size.
func TestClockChangeIsFollowed(t *testing.T) {
	simulation(t)
	wantOnlyTheDoubling(t, world{shape: withClockChange(nightlyJob)}, 1e5, 8, quickOrFull([]int{29, 34}, []int{29, 34, 43, 44, 57, 69, 83})...)
}

// On day 29 the history begins with the second weekend, which was accepted as a shift.
func TestWeekendIsNotForgotten(t *testing.T) {
	simulation(t)
	wantOnlyTheDoubling(t, world{shape: withWeekends(flat)}, 1e5, 16, 61, 96)
}

// Each job lies across a full hour, so that most hours differ from their neighbours.
func TestSeveralJobsADayAreLearned(t *testing.T) {
	everySixHours := func(*rand.Rand) func(int) float64 {
		return func(minute int) float64 { return times(3.7, 50, 15)(minute % (6 * minutesPerHour)) }
	}
	wantOnlyTheDoubling(t, world{shape: everySixHours}, 1e7, 8, 0)
}

// Each hour of this wave's slopes differs from the last by as much as a step.
func TestSteepWaveHidesNoDoubling(t *testing.T) {
	steep := func(random *rand.Rand) func(int) float64 {
		gentle := wave(random)
		return func(minute int) float64 { return 2.5 * gentle(minute) }
	}
	property(t, 0.95, func(seed int) error {
		r := newRun(newRig(t, defaults(), seed), world{shape: steep}, traffic{perDay: 1e5}).coarse()
		begins := 8*minutesPerDay + r.random.IntN(minutesPerDay)
		return r.until(begins+incidentLength, times(2, begins, incidentLength)).wantFired(begins, incidentLength)
	})
}

// A job that pauses for a few days has not moved, and must still be known when it comes back.
func TestPausedJobIsNoClockChange(t *testing.T) {
	simulation(t)
	paused := func(random *rand.Rand) func(int) float64 {
		job := nightlyJob(random)
		return func(minute int) float64 {
			if during(minute, 12*minutesPerDay, 4*minutesPerDay, 99*minutesPerDay) {
				return 0
			}
			return job(minute)
		}
	}
	for seed := range quickOrFull(2, 4) {
		r := seeded(t, world{shape: paused}, traffic{perDay: 1e7}, seed).until(19 * minutesPerDay)
		if fired := r.fired(7*minutesPerDay, r.minute); len(fired) > 0 {
			t.Errorf("seed %d: alerts at minutes %.0f, want none", seed, fired)
		}
	}
}

// This wander is no larger than an hour's sampling noise, and shows mainly in neighbouring hours.
func TestFaintWanderIsLearnedSoon(t *testing.T) {
	simulation(t)
	const runs = 40
	learned := 0
	for seed := range runs {
		if seeded(t, world{shape: flat, wander: 0.1}, traffic{perDay: 1e5}, seed).until(3 * minutesPerDay).Views()[0].Expected.Hourly {
			learned++
		}
	}
	if learned < runs*2/3 {
		t.Errorf("%d of %d series knew after three days that they wander, want 2 in 3", learned, runs)
	}
}
