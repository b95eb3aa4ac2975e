package series

import (
	"time"

	"github.com/driftcar/driftcar/detector"
)

// A series' clock follows its records' times, but no single record moves it far,
// and records from long before it have no say in the verdict.

const (
	// longestStep is how far one record may move the clock. A longer jump takes two in a row.
	longestStep = int64(10 * time.Minute)
	// staleAfter is more than a wrong time zone can make a current record seem old.
	staleAfter = int64(27 * time.Hour)
	// usualLateness is how late a current record can be, as those of slow requests are.
	usualLateness = int64(5 * time.Minute)
	// staleTakeover is for how long only stale records may come before they are taken
	// for the present. Otherwise a clock that once ran ahead would blind the series.
	staleTakeover = int64(time.Hour)
)

// stale counts a series' observations that came too late to be judged.
type stale struct {
	detector.Counts
	// Since is when the present run of them began to be read, or 0.
	Since int64 `json:"since,omitempty"`
}

// setAside counts an observation apart, and reports true, if it is from long
// ago or from before the shift that is firing. It says nothing of the rate now.
func (t *Table) setAside(s *Series, o *Observation, now int64) bool {
	if o.Time >= s.Clock-usualLateness || !o.Timed || !s.Timed || !t.cfg.Detector.Adaptive {
		return false
	}
	firing := s.Alert.Firing
	if o.Time >= s.Clock-staleAfter && (firing == nil || o.Time >= firing.Start.Time.UnixNano()-usualLateness) {
		return false
	}
	if s.Stale == nil {
		s.Stale = &stale{}
	}
	if s.Stale.Since == 0 {
		s.Stale.Since = now
	}
	if now-s.Stale.Since > staleTakeover && now-s.Touched < staleTakeover {
		s.turnBack(o.Time)
		return false
	}
	s.Stale.Counts = s.Stale.Plus(o.Counts)
	s.Touched, s.dirty = now, true
	t.Stale += o.Total
	return true
}

// tick moves the clock for an observation that was read at now.
func (s *Series) tick(o *Observation, now int64) {
	switch {
	case s.detector.Lifetime().Total == 0:
		s.Clock, s.Timed, s.Born = o.Time, o.Timed, o.Time
	case o.Timed == s.Timed:
		s.advance(o, now)
	case s.Timed:
		s.Clock += max(now-s.Touched, 0)
	default: // until now it showed the time of reading, which may be years ahead
		s.Timed = true
		s.turnBack(o.Time)
	}
	if s.Stale != nil {
		s.Stale.Since = 0
	}
	s.Last, s.Touched, s.dirty = o.Time, now, true
}

func (s *Series) advance(o *Observation, now int64) {
	// The time of reading is our own. So, nearly, is that of a poll which covers a gap up to now.
	ours := !o.Timed || o.Total > 1 && o.Time <= now && s.Alert.Firing == nil
	jumped := s.Jumped
	s.Jumped = 0
	if jumped != 0 && o.Time >= jumped-longestStep {
		s.Clock = max(s.Clock, min(jumped, o.Time))
	}
	if o.Time <= s.Clock+longestStep || ours {
		s.Clock = max(s.Clock, o.Time)
	} else {
		s.Jumped = o.Time
	}
}

// turnBack sets the clock to an earlier time. What was learned by the hour is lost.
func (s *Series) turnBack(to int64) {
	s.Clock, s.Born, s.Jumped, s.Alert.Since = to, to, 0, min(s.Alert.Since, to)
	if s.usual.Moves() && s.Alert.Firing == nil {
		s.Alert.Base = s.usual.Level()
	}
	s.usual, s.unsaved = nil, true
	h := s.history.unpack(&history{})
	for i := range h.samples {
		h.samples[i].Time = min(h.samples[i].Time, to)
	}
	s.history.pack(h)
}

// lifetime returns the counts of all the series' observations.
func (s *Series) lifetime() detector.Counts {
	if s.Stale == nil {
		return s.detector.Lifetime()
	}
	return s.detector.Lifetime().Plus(s.Stale.Counts)
}
