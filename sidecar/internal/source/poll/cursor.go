package poll

import (
	"cmp"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

const (
	// A number is far ahead if it leaps by more than leapSteps usual steps.
	leapSteps = 100
	// stepDecay lets one long step widen the reach for a few hundred records only.
	stepDecay = 0.99
	// confirmingRecords is how many new records in a row show that a leap was real.
	confirmingRecords = 3
	// clockSkew is how far apart two well-kept clocks may be.
	clockSkew = time.Minute
	// impossibleLead is more than any mistake about the time zone can explain.
	impossibleLead = 26 * time.Hour
	// A number that reads as a time older than oldestUnixTime is taken for a sequence number.
	oldestUnixTime = 10 * 365 * 24 * time.Hour
)

// A cursor is the highest value that is believed. A value far ahead of it does
// not move it until further records confirm the leap.
type cursor struct {
	Text string `json:"text"`
	// Step is the usual distance between values. It is 0 until the cursor has moved.
	Step float64 `json:"step,omitempty"`
	// First says that no lower value has been counted.
	First bool `json:"first,omitempty"`

	// Leap is the latest new value that was far ahead, and Leaps how many came in a row.
	Leap  string `json:"leap,omitempty"`
	Leaps int    `json:"run,omitempty"`

	Recovery recovery `json:"healing,omitzero"`

	// Ties is only read from format 1, which kept here the hashes of the records at Text.
	Ties []uint64 `json:"ties,omitempty"`
}

// A recovery is the search for a place to go on from, after a stuck cursor was
// given up. What the service has had until then may have been counted, so it is passed over.
type recovery struct {
	Stuck string    `json:"stuck"`
	Began time.Time `json:"began"`
	// Page is the number of records in a full reply, if the service may be paging through its past.
	Page int `json:"page,omitempty"`
}

// passesOver reports whether a record may have been counted before the cursor stuck.
func (r *recovery) passesOver(s *scale, value string) bool {
	if r.Stuck == "" || s.compare(value, r.Stuck) > 0 {
		return false
	}
	lead, isTime := s.lead(value)
	if !isTime || lead > clockSkew {
		return true // the value does not tell when the record came
	}
	return !s.now.Add(lead).After(r.Began)
}

// advance takes a value above the cursor, and reports whether it was believed.
func (c *cursor) advance(s *scale, value string, isNew bool) bool {
	previous := c.Text
	if s.farAhead(c.Text, value, c.Step) {
		if !isNew {
			return false
		}
		confirmed := c.noteLeap(s, value)
		if !confirmed {
			return false
		}
		previous = c.Leap // the leap itself is no usual step
	}
	step := 0.0
	if c.Text != "" {
		gap, _ := s.distance(previous, value)
		step = max(gap, c.Step*stepDecay, 1)
	}
	*c = cursor{Text: strings.Clone(value), Step: step, First: c.Text == "", Recovery: c.Recovery}
	return true
}

// noteLeap notes a new record that is far ahead, and reports whether the leap is now believed.
func (c *cursor) noteLeap(s *scale, value string) bool {
	leap, measured := s.distance(c.Text, c.Leap)
	gap, _ := s.distance(c.Leap, value)
	isAnotherLeap := measured && math.Abs(gap) > leap
	switch {
	case value == c.Leap:
	case c.Leap == "" || isAnotherLeap:
		c.Leaps = 1
	default:
		c.Leaps = min(c.Leaps+1, confirmingRecords)
	}
	if c.Leaps == confirmingRecords && !s.impossible(c.Text, value) {
		return true
	}
	c.Leap = strings.Clone(value)
	c.Leaps = min(c.Leaps, confirmingRecords-1)
	return false
}

// inDoubt reports whether the cursor may be one wild record's, and hide all the others.
func (c *cursor) inDoubt(s *scale) bool {
	if lead, isTime := s.lead(c.Text); isTime {
		return c.Step == 0 && lead > clockSkew
	}
	return c.First && s.farAhead("0", c.Text, leapSteps)
}

// A scale compares cursors' values at one moment.
type scale struct {
	clock timestamp.Reader
	now   time.Time
}

// compare orders numbers and times by value, and anything else as text.
func (s *scale) compare(a, b string) int {
	if a == b {
		return 0
	}
	x, y := value.OfText(a), value.OfText(b)
	if order, ok := value.Compare(x, y); ok {
		return order
	}
	if from, ok := s.time(a); ok {
		if to, ok := s.time(b); ok {
			return cmp.Compare(from, to)
		}
	}
	return strings.Compare(a, b)
}

// remoteDate matches a date, such as 9999-12-31, whose year may be too late for a clock to read.
var remoteDate = regexp.MustCompile(`^(2[2-9]\d\d|[3-9]\d{3}|\+?\d{5,6})[-/]\d\d[-/]\d\d`)

func (s *scale) time(text string) (nanos int64, ok bool) {
	nanos, why := s.clock.Parse(value.OfText(text))
	if why != "" && remoteDate.MatchString(text) {
		return math.MaxInt64, true
	}
	return nanos, why == ""
}

// lead returns how far a cursor is in the future, if it is a time.
func (s *scale) lead(text string) (lead time.Duration, isTime bool) {
	nanos, isTime := s.time(text)
	lead = time.Unix(0, nanos).Sub(s.now)
	isSequenceNumber := lead <= -oldestUnixTime && isNumber(text)
	return lead, isTime && !isSequenceNumber
}

func isNumber(text string) bool {
	_, ok := value.OfText(text).Float()
	return ok
}

// distance returns b minus a, if both are finite numbers.
func (*scale) distance(a, b string) (float64, bool) {
	x, isX := value.OfText(a).Float()
	y, isY := value.OfText(b).Float()
	finite := !math.IsNaN(y-x) && !math.IsInf(y-x, 0)
	if !isX || !isY || !finite {
		return 0, false
	}
	return y - x, true
}

// farAhead reports whether the move from one value, which may be "", to a higher one is suspect.
func (s *scale) farAhead(from, to string, step float64) bool {
	toLead, toTime := s.lead(to)
	if from == "" {
		return toTime && toLead > clockSkew
	}
	fromLead, fromTime := s.lead(from)
	if fromTime && toTime {
		return toLead > max(fromLead, 0)+clockSkew
	}
	if gap, ok := s.distance(from, to); ok {
		return gap > leapSteps*max(step, 1)
	}
	return fromTime || isNumber(from) // the new value is of another kind
}

// impossible reports whether a move is from the present to a future that no number of records can confirm.
func (s *scale) impossible(from, to string) bool {
	toLead, toTime := s.lead(to)
	if from == "" {
		return toTime && toLead > impossibleLead && !isNumber(to)
	}
	fromLead, fromTime := s.lead(from)
	fromPresent := fromTime && fromLead <= impossibleLead
	toPresent := toTime && toLead <= impossibleLead
	return fromPresent && !toPresent
}
