package segment

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

const (
	// cuts is at how many quantiles a number's range may end.
	cuts = 48
	// fewestForRanges is how many different numbers make a quantity. Fewer are taken for codes.
	fewestForRanges = 6
	// Neighbouring ranges hold nearly the same rows, so they count as fewer tries than there
	// are: this many for those with one bound, and its square for those with two.
	independentRanges = 30
	// fewestRivals is what a field with fewer values counts as. Its large segments would otherwise
	// be most of what chance names, though a true cause is seldom so large.
	fewestRivals = 16
)

// The four groups of rows. Hits have the bit that has become commoner, and misses the other.
const (
	hitsBefore = iota
	hitsAfter
	missesBefore
	missesAfter
)

// A tally counts rows by their group.
type tally [4]float64

func (t tally) minus(u tally) tally {
	for group := range t {
		t[group] -= u[group]
	}
	return t
}

// A row is an entry of the sample, as one search sees it.
type row struct {
	*entry
	group     int
	explained bool // it is in a segment that has been named
}

// A cell is one row's value of one field.
type cell struct {
	*row
	value  int     // its place among the column's values
	number float64 // NaN if it is none
}

// A column is one field's values, in the order of their rows or, if it has bounds, of their numbers.
type column struct {
	name   string
	cells  []cell
	values []string
	places map[string]int // of the values
	bounds []float64      // where ranges may end; no cell has such a number
}

var timeText = regexp.MustCompile(`^(\d{4}[-/]\d\d[-/]\d\d|\d\d?[./]\d\d?[./]\d{4}|\d\d:\d\d(:\d\d|$))`)

// A Workspace keeps the memory of one search for the next. Its zero value is ready for use.
type Workspace struct {
	columns map[string]*column
}

// emptyColumn returns a column without cells.
func (w *Workspace) emptyColumn(name string) *column {
	old := w.columns[name]
	if old == nil {
		return &column{name: name, places: map[string]int{}}
	}
	clear(old.places)
	return &column{name: name, cells: old.cells[:0], values: old.values[:0], places: old.places}
}

// columnsOf returns the fields that may be offered, by name. The rows must be in order.
func (w *Workspace) columnsOf(rows []row, cfg *Config) (columns []*column) {
	byName := map[string]*column{}
	for i := range rows {
		for name, text := range pairs(record.View(rows[i].Fields)) {
			c := byName[name]
			if c == nil {
				c = w.emptyColumn(name)
				byName[name] = c
			}
			if i == 0 { // the first row's fields are usually those of all
				c.cells = slices.Grow(c.cells, cap(rows))
			}
			c.add(&rows[i], text)
		}
	}
	w.columns = byName
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		c := byName[name]
		// A field that only hits have, such as an error's message, is a result and no cause.
		inMisses := slices.ContainsFunc(c.cells, func(c cell) bool { return c.group >= missesBefore })
		if cfg.offers(name) && inMisses && !timeText.MatchString(c.values[0]) && c.prepare() {
			columns = append(columns, c)
		}
	}
	return columns
}

func (c *column) add(r *row, text string) {
	place, known := c.places[text]
	if !known {
		place = len(c.values)
		c.places[text], c.values = place, append(c.values, text)
	}
	c.cells = append(c.cells, cell{row: r, value: place})
}

// prepare finds the bounds of a column of numbers. It returns false for one that counts up, as ids and clocks do.
func (c *column) prepare() bool {
	var ups, downs, numbers int
	var previous float64
	for i := range c.cells {
		number := numberOf(c.values[c.cells[i].value])
		c.cells[i].number = number
		if math.IsNaN(number) {
			continue
		}
		if number > previous {
			ups++
		} else if number < previous {
			downs++
		}
		previous = number
		numbers++
	}
	if ups >= fewestForRanges && ups > 4*downs {
		return false
	}
	if 2*numbers < len(c.cells) || endsIn(c.name, "id", "code", "port") {
		return true
	}
	slices.SortFunc(c.cells, func(a, b cell) int { return cmp.Compare(a.number, b.number) })
	c.findBounds(c.cells[len(c.cells)-numbers:]) // NaN sorts first
	return true
}

// findBounds cuts at the quantiles of the new hits, since those are what a range must enclose.
func (c *column) findBounds(sorted []cell) {
	var hits, gaps, passed int
	for _, cell := range sorted {
		if cell.group == hitsAfter {
			hits++
		}
	}
	for i := 1; i < len(sorted); i++ {
		low, high := sorted[i-1], sorted[i]
		if low.group == hitsAfter {
			passed++
		}
		if low.number == high.number {
			continue
		}
		gaps++
		if passed*cuts >= len(c.bounds)*hits && passed > 0 {
			c.bounds = append(c.bounds, roundBetween(low.number, high.number))
		}
	}
	if gaps+1 < fewestForRanges {
		c.bounds = nil
	}
}

// roundBetween returns a number with few digits that lies between two others.
func roundBetween(low, high float64) float64 {
	middle := low/2 + high/2
	for digits := 1; digits < 17; digits++ {
		if round, _ := strconv.ParseFloat(strconv.FormatFloat(middle, 'g', digits, 64), 64); low < round && round < high {
			return round
		}
	}
	return middle
}

// A candidate is a segment with its rows that are not yet explained.
type candidate struct {
	alert.Segment
	column *column
	tally  tally
	rivals float64 // how many segments of its kind the column has
}

// rows yields all the rows in the candidate's segment, explained or not.
func (c *candidate) rows(yield func(*row) bool) {
	for _, v := range c.column.cells {
		if holds(&c.Segment, c.column.values[v.value], v.number) && !yield(v.row) {
			return
		}
	}
}

// holds reports whether a segment has a value of its field, given as text and as numberOf reads it.
func holds(s *alert.Segment, text string, number float64) bool {
	if s.Above == nil && s.Below == nil {
		return text == s.Value
	}
	return (s.Above == nil || number > *s.Above) && (s.Below == nil || number < *s.Below)
}

// numberOf returns NaN for text that is no number, which puts it outside every range.
func numberOf(text string) float64 {
	if number, ok := value.OfText(text).Float(); ok {
		return number
	}
	return math.NaN()
}

// candidates yields the values that several new hits have, and the ranges.
func (c *column) candidates(yield func(candidate) bool) {
	var numbers tally
	byValue := make([]tally, len(c.values))
	below := make([]tally, 0, len(c.bounds))
	for _, v := range c.cells {
		for len(below) < len(c.bounds) && v.number > c.bounds[len(below)] {
			below = append(below, numbers)
		}
		if v.explained {
			continue
		}
		byValue[v.value][v.group]++
		if !math.IsNaN(v.number) {
			numbers[v.group]++
		}
	}
	rivals := float64(max(len(c.values), fewestRivals))
	for value, t := range byValue {
		if t[hitsAfter] <= 1 {
			continue
		}
		if !yield(candidate{alert.Segment{Field: c.name, Value: c.values[value]}, c, t, rivals}) {
			return
		}
	}
	offer := func(low, high *float64, t tally, rivals float64) bool {
		return yield(candidate{alert.Segment{Field: c.name, Above: low, Below: high}, c, t, rivals})
	}
	for i := range below {
		if !offer(nil, &c.bounds[i], below[i], independentRanges) {
			return
		}
		if !offer(&c.bounds[i], nil, numbers.minus(below[i]), independentRanges) {
			return
		}
		for j := range i {
			if !offer(&c.bounds[j], &c.bounds[i], below[i].minus(below[j]), independentRanges*independentRanges) {
				return
			}
		}
	}
}
