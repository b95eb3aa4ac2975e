package series

import (
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// This file decides what an observation's time means for its series.

// tick shows a series' clock an observation that was read at now.
func (t *Table) tick(s *Series, o *extract.Observation, now int64) {
	was := s.Now
	switch {
	case s.Touched == 0:
		s.clock = s.firstClock(o)
		t.Misdated += s.follow(o.Time, o.Total, now)
	case o.Timed == s.Timed:
		t.Misdated += s.follow(o.Time, o.Total, now)
	case s.Timed:
		s.follow(s.Now+max(now-s.Touched, 0), o.Total, now)
	default: // until now it showed the time of reading, which may be years ahead
		s.clock = startClock(o.Time, true)
	}
	if s.Now < was {
		s.history.clamp(s.Now)
		s.Alert.TurnBack(s.Now)
	}
	if time.Duration(s.Now-was) > tuning.Stale && s.hasHardlyBegun() {
		// Its first times may have been wrong, and would pass for days of experience.
		s.usual, s.Born = &usual.Model{}, s.Now
	}
	s.Touched, s.dirty = now, true
}

func (s *Series) hasHardlyBegun() bool {
	return s.Steps < tuning.ClockQuorum && s.Alert.Untried() && s.Alert.Against == nil
}

// firstClock lets a new version start from its predecessor's time, so that its first record is only one among many.
func (s *Series) firstClock(o *extract.Observation) clock {
	if s.Kinship != nil && s.family.busiest != nil && s.family.busiest.Timed == o.Timed {
		return s.family.busiest.fork()
	}
	return startClock(o.Time, o.Timed)
}

// isStale reports whether an observation says nothing of the rate now: it is from long ago,
// or is unusually late and from before the shift that is firing. It notes any other lateness.
func (t *Table) isStale(s *Series, o *extract.Observation) bool {
	late := time.Duration(s.Now - o.Time)
	if late <= s.Lag || !o.Timed || !t.cfg.Detector.Adaptive {
		return false
	}
	// Lag fades between a slow sender's records, hence the factor.
	predatesAlert := s.Alert.Predates(o.Time) && late > 2*s.Lag+tuning.ClockSlack
	if late > tuning.Stale || predatesAlert {
		return true
	}
	s.Lag = late
	return false
}

// setAside counts an observation apart from those that are judged.
func (t *Table) setAside(s *Series, o *extract.Observation) {
	s.dirty = true
	if s.Stale == nil {
		s.Stale = &detector.Counts{}
	}
	*s.Stale = s.Stale.Plus(o.Counts)
	s.StaleCarry += float32(o.Fraction)
	if s.StaleCarry >= 0.5 {
		s.Stale.Ones++
		s.StaleCarry--
	}
	t.Stale += o.Total
}

// date returns the time at which an observation is judged. That is its own, unless it is known to be wrong.
// One that is far ahead may yet be the first after a gap, so [clock.follow] reports it later if it was not.
func (t *Table) date(s *Series, o *extract.Observation, now int64) int64 {
	isWrong := s.isBehind(o.Time) || s.overrules(o.Time, now)
	if !isWrong || !o.Timed || !t.cfg.Detector.Adaptive {
		return o.Time
	}
	t.Misdated += o.Total
	return s.Now
}

// lifetime returns the counts of all the series' observations, stale or not.
func (s *Series) lifetime() detector.Counts {
	if s.Stale == nil {
		return s.detector.Lifetime()
	}
	return s.detector.Lifetime().Plus(*s.Stale)
}
