package alert

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/driftcar/driftcar/detector"
)

// A Segment is the records that have one value of a field, or a number in one range.
type Segment struct {
	Field string `json:"field"`
	// A segment has either a Value, or one or both of Above and Below. Neither bound belongs to the range.
	Value string   `json:"value,omitempty"`
	Above *float64 `json:"above,omitempty"`
	Below *float64 `json:"below,omitempty"`
	// Before and After are the segment's counts around the start of the shift. They are estimated from a sample.
	Before Stretch `json:"before"`
	After  Stretch `json:"after"`
	// Share is the segment's part of the shift, from 0 to 1.
	Share float64 `json:"share"`
	// Grew says that the segment's traffic accounts for more of the shift than its own rate does.
	Grew bool `json:"grew,omitempty"`
	// Overlaps says that the segment is mostly the same records as the one before it, so that their shares do not add up.
	Overlaps bool `json:"overlaps,omitempty"`
}

// String names the segment, as in "device=scanner" or "size above 3".
func (s Segment) String() string {
	number := func(x *float64) string { return strconv.FormatFloat(*x, 'f', -1, 64) }
	switch {
	case s.Above != nil && s.Below != nil:
		return fmt.Sprintf("%s between %s and %s", s.Field, number(s.Above), number(s.Below))
	case s.Above != nil:
		return s.Field + " above " + number(s.Above)
	case s.Below != nil:
		return s.Field + " below " + number(s.Below)
	}
	return s.Field + "=" + s.Value
}

// Where is what is known of the place of a shift.
type Where struct {
	Segments   []Segment   `json:"segments,omitempty"`
	Confusions []Confusion `json:"confusions,omitempty"`
	Everywhere bool        `json:"everywhere,omitempty"`
	Examples   []string    `json:"examples,omitempty"`
}

// whereSentence says where a firing event's shift is, after a space. It is empty if that is not known.
func (e *Event) whereSentence() string {
	shift := "rise"
	if e.Direction == detector.Down.String() {
		shift = "fall"
	}
	switch {
	case e.Type != Firing:
		return ""
	case e.Everywhere && len(e.Confusions) == 0: // a confusion places it, if in no field
		return " No segment stands out, so the " + shift + " seems to be everywhere."
	case len(e.Segments) == 0:
		return ""
	}
	var share float64
	var clauses []string
	for _, s := range e.Segments {
		if s.Overlaps {
			clauses[len(clauses)-1] += " (much the same records as " + s.String() + ")"
			continue
		}
		share += s.Share
		clauses = append(clauses, s.clause(e))
	}
	amount := "Part"
	if share > 0.5 {
		amount = "Most"
	}
	return fmt.Sprintf(" %s of the %s is %s.", amount, shift, strings.Join(clauses, ", and "))
}

// clause says what became of the segment in an event's shift.
func (s Segment) clause(e *Event) string {
	switch {
	case s.Before.Total == 0:
		return fmt.Sprintf("%s, which is new, at %s", s, Percent(s.After.Rate))
	case s.Grew:
		before, after := float64(s.Before.Total)/float64(e.Before.Total), float64(s.After.Total)/float64(e.After.Total)
		return fmt.Sprintf("%s, which was already at %s and grew from %s to %s of the traffic", s, Percent(s.Before.Rate), Percent(before), Percent(after))
	}
	return fmt.Sprintf("%s, from %s to %s", s, Percent(s.Before.Rate), Percent(s.After.Rate))
}
