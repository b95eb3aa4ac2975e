// Package segment says where a shift is: in which value of a field, or which range of a number.
//
// Each series keeps a [Sample] of its ones and of its zeros, with their fields.
// When its rate rises, a value that is commoner among the new ones than among the
// earlier ones is a suspect, and the zeros tell whether that segment got worse or
// only grew. For a fall, ones and zeros swap roles. The sample gives only
// proportions. The series' exact counts turn them into rates, so it does not
// matter how thinly ones and zeros were picked, as long as their fields had no say.
package segment

import (
	"math/bits"
	"slices"

	"github.com/driftcar/driftcar/detector"
)

const (
	// levels is how many rings a sample has for each bit. Each reaches twice as far back
	// as the one before, and the last is spread evenly over all time.
	levels = 8
	// recentLevels is how many of them take entries during a shift. The others keep the time before it.
	recentLevels = 3
	// MaxDepth is the most entries that a ring holds. The latest 256 ones are then all there.
	MaxDepth = 128
	// drawsPerBlock is how many ones, and how many zeros, stand for a block of counts.
	drawsPerBlock = 128
)

// A Part is some of an observation's counts, and the fields that they share.
type Part struct {
	detector.Counts
	Fields string // as AppendField writes them; it may be a view
	// Origin and Line say where its record is, if it has one.
	Origin string
	Line   int64
}

// A Sample holds some of a series' ones and zeros: all of the latest, and ever fewer of the older.
type Sample struct {
	// Added is how many entries it has been given.
	Added uint64
	Rings [2][levels]ring // of zeros, and of ones

	spare []byte // room for the fields of new entries
}

type ring struct {
	Entries []entry
	Next    int // the entry to replace once the ring is full
	Offered uint64
}

type entry struct {
	Index  uint64 // of its observation in the series
	Fields []byte
	Origin string
	Line   int64
}

// Limits says what a sample may take.
type Limits struct {
	Depth int // how many entries each ring keeps
	// ShiftStart is the index at which a shift began that is still going on, or 0.
	ShiftStart uint64
}

// Add takes the parts of the observation that ends at an index.
func (s *Sample) Add(index uint64, parts []Part, limits Limits) {
	if len(parts) == 1 && parts[0].Total == 1 {
		s.put(parts[0].Ones, index, &parts[0], limits)
		return
	}
	s.draw(0, index, parts, limits)
	s.draw(1, index, parts, limits)
}

// AddValue takes an observation between 0 and 1. It is drawn as a one by a chance in
// proportion to its value, and as a zero in proportion to the rest. Values fire on few
// ones, so the first chance is raised until it is certain at twice their typical size.
func (s *Sample) AddValue(index uint64, p *Part, value, typical float64, limits Limits) {
	const unit = 1 << 32
	random := scramble(^index)
	if float64(random%unit) < unit*value/min(2*typical, 1) {
		s.put(1, index, p, limits)
	}
	if float64(random/unit) < unit*(1-value) {
		s.put(0, index, p, limits)
	}
}

// draw takes a block's zeros or its ones, at even steps through its parts.
func (s *Sample) draw(bit, index uint64, parts []Part, limits Limits) {
	var total float64
	for i := range parts {
		total += countOf(parts[i].Counts, bit)
	}
	step := max(1, total/float64(min(drawsPerBlock, limits.Depth)))
	untilNext := step * float64(scramble(index)>>11) / (1 << 53)
	for i := range parts {
		for untilNext -= countOf(parts[i].Counts, bit); untilNext < 0; untilNext += step {
			s.put(bit, index, &parts[i], limits)
		}
	}
}

func countOf(c detector.Counts, bit uint64) float64 {
	if bit == 1 {
		return float64(c.Ones)
	}
	return float64(c.Total - c.Ones)
}

// put gives half of all entries to the first ring, a quarter to the second, and so on.
func (s *Sample) put(bit, index uint64, p *Part, limits Limits) {
	s.Added++
	random := scramble(s.Added)
	level := min(bits.TrailingZeros64(random), levels-1)
	if limits.ShiftStart > 0 && level >= recentLevels {
		return
	}
	r, depth := &s.Rings[bit][level], limits.Depth
	r.Offered++
	if len(r.Entries) > depth {
		r.Entries = slices.Clone(r.Entries[:depth])
	}
	at := len(r.Entries)
	switch {
	case at < depth:
		r.Entries = append(slices.Grow(r.Entries, depth-at), entry{})
	case level < levels-1:
		at = r.Next % depth
		r.Next = at + 1
		if r.Entries[at].Index < limits.ShiftStart {
			s.preserve(bit, &r.Entries[at], depth)
		}
	default: // every entry that the ring was offered has the same chance to be in it
		at = int(min(random>>levels%r.Offered, uint64(depth)))
	}
	if at == depth {
		return
	}
	e := &r.Entries[at]
	if cap(e.Fields) < len(p.Fields) {
		e.Fields = s.room(len(p.Fields), depth)
	}
	e.Index, e.Fields, e.Origin, e.Line = index, append(e.Fields[:0], p.Fields...), p.Origin, p.Line
}

// preserve moves an entry from before a shift to a ring that the shift does not reach, if one has room.
func (s *Sample) preserve(bit uint64, e *entry, depth int) {
	for level := recentLevels; level < levels; level++ {
		if r := &s.Rings[bit][level]; len(r.Entries) < depth {
			r.Entries = append(r.Entries, *e)
			r.Offered++
			*e = entry{}
			return
		}
	}
}

// room returns an empty buffer for fields of a size. Many are allocated
// at once, each a little larger, so that the entries to come fit too.
func (s *Sample) room(size, depth int) []byte {
	size += size / 4
	if len(s.spare) < size {
		s.spare = make([]byte, size*max(depth/2, 1))
	}
	buf := s.spare[:0:size]
	s.spare = s.spare[size:]
	return buf
}

// Forget drops the entries of the observations from one index up to, but not including, another.
func (s *Sample) Forget(from, to uint64) {
	for bit := range s.Rings {
		for level := range s.Rings[bit] {
			r := &s.Rings[bit][level]
			next := min(r.Next, len(r.Entries))
			oldestFirst := slices.Concat(r.Entries[next:], r.Entries[:next])
			r.Entries = slices.DeleteFunc(oldestFirst, func(e entry) bool { return e.Index >= from && e.Index < to })
			r.Next, r.Offered = 0, uint64(len(r.Entries))
		}
	}
}

// scramble turns a counter into bits that pass for random, and are the same in every run.
func scramble(n uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15 // 2^64 divided by the golden ratio
	high, low := bits.Mul64(n*golden, n^golden)
	high, low = bits.Mul64(high^low, golden)
	return high ^ low
}

const (
	// RunLength is the most records that one [Picker] is for.
	RunLength = 256
	// smallRun is the most records in a run that is taken whole. A log that is followed live gives such runs.
	smallRun = 64
	// rarePerRun is how many observations of the rarer bit are all taken from a run of records.
	rarePerRun = 48
	// thinning is one in how many of the other observations are taken, in records of up to usualLength
	// bytes. Longer ones cost more to keep, so fewer are taken, but at least one in mostThinning.
	usualLength, mostThinning = 400, 40
	thinning                  = 20
)

// A Picker chooses the observations whose fields are worth the cost of reading, in one run of records.
type Picker struct {
	whole     bool
	thinning  uint64
	random    uint64
	untilNext int // observations before the next that is taken whatever its bit
	seen      [2]int
}

// NewPicker returns a picker for a run of so many records of about some length. Each run should have another seed.
func NewPicker(records, length int, seed uint64) Picker {
	random := scramble(seed)
	every := uint64(min(max(thinning*length/usualLength, thinning), mostThinning))
	return Picker{whole: records <= smallRun, thinning: every, random: random, untilNext: int(random % every)}
}

// TakeAll has the rest of the run taken whole.
func (p *Picker) TakeAll() { p.whole = true }

// Picks reports whether the next observation, a 0 or a 1, is to be taken.
func (p *Picker) Picks(bit uint64) bool {
	same, other := p.seen[bit&1], p.seen[^bit&1]
	p.seen[bit&1]++
	p.untilNext--
	if p.untilNext < 0 {
		p.drawGap()
		return true
	}
	isRare := same <= other && same < rarePerRun
	return p.whole || isRare
}

// drawGap varies the gaps, so that they cannot keep step with a pattern in the records.
func (p *Picker) drawGap() {
	p.random = scramble(p.random + 1)
	p.untilNext = int(p.random % (2*p.thinning - 1))
}
