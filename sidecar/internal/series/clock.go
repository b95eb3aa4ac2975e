package series

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// A clock is the time that most of a series' recent records show. Times are in Unix nanoseconds.
//
// A record that is near it moves it on. It takes a run of records, with none near it
// between them, to make it jump. A longer run can take that jump back.
type clock struct {
	reading
	// Born is what it showed at first. Timed says that it follows the records' own
	// times, and not the time of reading.
	Born  int64 `json:"born,omitempty"`
	Timed bool  `json:"timed,omitempty"`
	// Lag is how late records have lately been, as those of a sender with a slow clock are.
	Lag time.Duration `json:"lag,omitempty"`

	// Before is how it stood before its latest jump, and Support how many observations have agreed with that jump.
	Before  reading `json:"before,omitzero"`
	Support uint64  `json:"support,omitempty"`
	// Ahead and Behind count the observations on each side since the last one that was near.
	Ahead  uint64 `json:"ahead,omitempty"`
	Behind uint64 `json:"behind,omitempty"`
	// BehindSince is when the first of those behind was read.
	BehindSince int64 `json:"behind_since,omitempty"`
}

type reading struct {
	Now int64 `json:"clock"`
	// Active is how long the series has had observations, not counting its gaps.
	Active time.Duration `json:"active,omitempty"`
	// Pace is the usual step between the minutes that have observations.
	Pace time.Duration `json:"pace,omitempty"`
}

func startClock(at int64, timed bool) clock {
	return clock{reading: reading{Now: at}, Before: reading{Now: at}, Born: at, Timed: timed}
}

// fork returns a clock for a new version. It shows the same time, but is easily corrected.
func (c *clock) fork() clock {
	return clock{reading: c.reading, Before: c.reading, Born: c.Now, Timed: c.Timed, Lag: c.Lag}
}

// reach returns how far one record may move the clock.
func (c *clock) reach() time.Duration { return max(tuning.ClockSlack, tuning.ClockSteps*c.Pace) }

// follow takes n observations that are dated at and were read at some time. It
// returns how many earlier ones have turned out to be dated in the future.
func (c *clock) follow(at int64, n uint64, read int64) (misdated uint64) {
	step := time.Duration(at - c.Now)
	switch {
	case step < -tuning.ClockSlack:
		return c.voteBehind(at, n, read)
	case step > c.reach():
		c.voteAhead(at, n)
		return 0
	case step > 0:
		c.Active += step
		c.moveTo(at)
	}
	misdated = c.Ahead
	c.Support += n
	c.Ahead, c.Behind = 0, 0
	return misdated
}

func (c *clock) voteAhead(at int64, n uint64) {
	c.Ahead += n
	if c.Ahead < tuning.ClockQuorum && c.Timed { // the time of reading is our own, and needs no vote
		return
	}
	c.Before, c.Support = c.reading, c.Ahead
	c.Ahead, c.Behind = 0, 0
	c.Active += c.Pace
	c.moveTo(at)
}

func (c *clock) voteBehind(at int64, n uint64, read int64) (misdated uint64) {
	if c.Behind == 0 {
		c.BehindSince = read
	}
	c.Behind += n
	// Records from before the jump are a backfill, unless the clock has hardly begun.
	disputesJump := at >= c.Before.Now-int64(tuning.ClockSlack) || c.Support < tuning.ClockQuorum
	switch {
	case c.Behind < tuning.ClockQuorum:
	case disputesJump && c.Behind >= c.Support:
		misdated = c.Support
		c.reading = c.Before
		c.turnBack(at)
	case read-c.BehindSince > int64(tuning.ClockPatience):
		c.turnBack(at)
	}
	return misdated
}

// moveTo moves the clock forward. Pace and Lag are averages that forget a part with each minute that it enters.
func (c *clock) moveTo(at int64) {
	const minute = int64(time.Minute)
	step := time.Duration(at/minute-c.Now/minute) * time.Minute
	c.Now = at
	if step == 0 {
		return
	}
	c.Lag -= c.Lag / 64
	if c.Pace == 0 {
		c.Pace = min(step, tuning.Stale)
	}
	c.Pace += (min(step, c.reach()) - c.Pace) / 4
}

func (c *clock) turnBack(to int64) {
	c.Now, c.Born, c.Lag = to, min(c.Born, to), 0
	c.Before, c.Support = c.reading, c.Behind
	c.Ahead, c.Behind = 0, 0
}
