package record

import "fmt"

// Habits is what a [Clock] has learned from earlier records, and needs in order
// to read later ones the same way.
type Habits struct {
	order  string
	source timeSource
}

// Habits returns what the clock has learned.
func (c *Clock) Habits() Habits { return Habits{c.Order, c.source} }

// Adopt replaces what the clock has learned.
func (c *Clock) Adopt(h Habits) {
	if h.order != c.Order {
		c.minute = "" // it may have been read in the other order
	}
	c.Order, c.source = h.order, h.source
}

// TimeFields names the fields that [Clock.Find] has settled on, or returns "".
func (h Habits) TimeFields() string {
	if h.source.field == nil && h.source.inPrefix {
		return "the start of each line"
	}
	if h.source.field == nil {
		return ""
	}
	words := fmt.Sprintf("the field %q", h.source.field.name)
	if h.source.timeOfDay != nil {
		words = fmt.Sprintf("the fields %q and %q", h.source.field.name, h.source.timeOfDay.name)
	}
	if h.order != "" {
		words += ", with dates read as " + h.order
	}
	return words
}
