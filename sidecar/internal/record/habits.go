package record

// Habits is what a [Clock] has learned from earlier records, and needs in order
// to read later ones the same way.
type Habits struct {
	order string
	field *Field
}

// Habits returns what the clock has learned.
func (c *Clock) Habits() Habits { return Habits{c.Order, c.field} }

// Adopt replaces what the clock has learned.
func (c *Clock) Adopt(h Habits) {
	if h.order != c.Order {
		c.minute = "" // it may have been read in the other order
	}
	c.Order, c.field = h.order, h.field
}
