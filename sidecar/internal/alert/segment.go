package alert

import (
	"fmt"
	"strconv"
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
