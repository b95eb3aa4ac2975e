package series

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// A clock is the time that most of a series' recent records show. Times are in Unix nanoseconds.
//
// A record that is near it moves it on. To move it far, the machine's clock must agree, or
// else a run of records with none near it between them. A run goes forward at a quorum,
// since gaps are common. To go back, it must outnumber the records that it calls wrong.
type clock struct {
	Now int64 `json:"clock"`
	// Born is what it showed at first. Timed says that it follows the records' own
	// times, and not the time of reading.
	Born  int64 `json:"born,omitempty"`
	Timed bool  `json:"timed,omitempty"`
	// Active is how long the series has had observations, not counting its gaps.
	Active time.Duration `json:"active,omitempty"`
	// Pace is the usual step between the minutes that have observations.
	Pace time.Duration `json:"pace,omitempty"`
	// Lag is how late records have lately been, as those of a sender with a slow clock are.
	Lag time.Duration `json:"lag,omitempty"`

	// Steps is how many times it has shown.
	Steps uint64 `json:"steps,omitempty"`
	// Left is the time from which it last jumped, and Support is what has agreed with it since.
	Left    int64 `json:"left,omitempty"`
	Support votes `json:"support,omitzero"`
	// Run is nil if the latest observation was near.
	Run *farRun `json:"run,omitempty"`
}

// votes counts observations, and their different times. A poll has one time, as have the elements of a record.
type votes struct {
	Observations uint64 `json:"observations"`
	Times        uint64 `json:"times"`
}

// A farRun is the latest observations, which are all far from the clock and on one side of it.
type farRun struct {
	votes
	Latest int64 `json:"latest"`
	Began  int64 `json:"began"` // when the first was read
}

func startClock(at int64, timed bool) clock {
	return clock{Now: at, Born: at, Timed: timed, Steps: 1, Left: at, Support: votes{Times: 1}}
}

// fork returns a clock for a new version. It shows the same time, but a few records can correct it.
func (c *clock) fork() clock {
	heir := startClock(c.Now, c.Timed)
	heir.Pace, heir.Lag = c.Pace, c.Lag
	heir.Steps, heir.Support.Times = tuning.ClockQuorum, tuning.ClockQuorum
	return heir
}

// reach returns how far one record may move the clock.
func (c *clock) reach() time.Duration { return max(tuning.ClockSlack, tuning.ClockSteps*c.Pace) }

func (c *clock) isAhead(at int64) bool  { return time.Duration(at-c.Now) > c.reach() }
func (c *clock) isBehind(at int64) bool { return time.Duration(c.Now-at) > tuning.ClockSlack }

// follow takes n observations that are dated at and were read at some time. It
// returns how many earlier ones have turned out to be dated too far ahead.
func (c *clock) follow(at int64, n uint64, read int64) (misdated uint64) {
	if c.Run != nil && c.Run.Latest > c.Now && !c.isAhead(at) {
		misdated, c.Run = c.Run.Observations, nil
	}
	switch {
	case c.overrules(at, read):
		return misdated
	case c.isBehind(at):
		return misdated + c.voteBehind(at, n, read)
	case c.isAhead(at):
		c.voteAhead(at, n, read)
		return 0
	case at > c.Now:
		c.Active += time.Duration(at - c.Now)
		c.Support.Times++
		c.moveTo(at)
	}
	c.Support.Observations += n
	c.Run = nil
	return misdated
}

// vote adds to the run, or begins one.
func (c *clock) vote(at int64, n uint64, read int64) {
	if c.Run == nil || (c.Run.Latest > c.Now) != (at > c.Now) {
		c.Run = &farRun{Began: read}
	}
	if at != c.Run.Latest {
		c.Run.Times++
	}
	c.Run.Observations += n
	c.Run.Latest = at
}

// overrules reports whether a far time is wrong for certain: the clock has lately
// shown the machine's time, and is still the nearer to that.
func (c *clock) overrules(at, read int64) bool {
	if !c.isAhead(at) && !c.isBehind(at) {
		return false
	}
	age := time.Duration(read - c.Now)
	isLive := age >= -tuning.ClockSlack && age <= tuning.ClockPatience+c.reach()
	return isLive && time.Duration(read-at).Abs() > max(age, tuning.ClockSlack)
}

func (c *clock) voteAhead(at int64, n uint64, read int64) {
	c.vote(at, n, read)
	isPresent := time.Duration(read-at).Abs() <= tuning.ClockSlack
	if !isPresent && c.Run.Observations < tuning.ClockQuorum {
		return
	}
	// Jumps in quick succession count as one, so that they can be taken back together.
	if c.Support.Times > tuning.ClockQuorum {
		c.Left, c.Support = c.Now, votes{}
	}
	c.Support.Observations += c.Run.Observations
	c.Support.Times++
	c.Run = nil
	c.Active += c.Pace
	c.moveTo(at)
}

func (c *clock) voteBehind(at int64, n uint64, read int64) (misdated uint64) {
	c.vote(at, n, read)
	if c.Run.Observations < tuning.ClockQuorum {
		return 0
	}
	disputesJump := at >= c.Left-int64(tuning.ClockSlack)
	switch {
	case disputesJump && c.Run.Times >= c.Support.Times, c.Run.Times >= c.Steps:
		misdated = c.Support.Observations
	case read-c.Run.Began <= int64(tuning.ClockPatience):
		return 0
	}
	c.Now, c.Born, c.Left = at, min(c.Born, at), min(c.Left, at)
	c.Support, c.Run = c.Run.votes, nil
	return misdated
}

// moveTo moves the clock forward. Pace and Lag are averages that forget a part with each minute that it enters.
func (c *clock) moveTo(at int64) {
	const minute = int64(time.Minute)
	step := time.Duration(at/minute-c.Now/minute) * time.Minute
	c.Now = at
	c.Steps++
	if step == 0 {
		return
	}
	c.Lag -= c.Lag / 64
	if c.Pace == 0 {
		c.Pace = min(step, tuning.Stale)
	}
	c.Pace += (min(step, c.reach()) - c.Pace) / 4
}
