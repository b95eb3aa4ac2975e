package timestamp

import "fmt"

// Learned is what a [Reader] has learned from earlier records, and needs in order
// to read later ones the same way.
type Learned struct {
	order  string
	source timeSource
}

// Learned returns what the reader has learned.
func (tr *Reader) Learned() Learned { return Learned{tr.Order, tr.source} }

// Adopt replaces what the reader has learned.
func (tr *Reader) Adopt(l Learned) {
	if l.order != tr.Order {
		tr.minute = "" // it may have been read in the other order
	}
	tr.Order, tr.source = l.order, l.source
}

// TimeFields names the fields that [Reader.Find] has settled on, or returns "".
func (l Learned) TimeFields() string {
	if l.source.field == nil && l.source.inPrefix {
		return "the start of each line"
	}
	if l.source.field == nil {
		return ""
	}
	words := fmt.Sprintf("the field %q", l.source.field.Name())
	if l.source.timeOfDay != nil {
		words = fmt.Sprintf("the fields %q and %q", l.source.field.Name(), l.source.timeOfDay.Name())
	}
	if l.order != "" {
		words += ", with dates read as " + l.order
	}
	return words
}
