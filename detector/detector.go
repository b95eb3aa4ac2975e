package detector

import (
	"errors"
	"fmt"
	"math"
)

// maxWindow is the longest window whose counts a float64 holds exactly.
const maxWindow = 1 << 53

// A Change is a shift in the rate of ones.
type Change struct {
	// Start is the first observation after the split, and Detected the one that
	// revealed it. Both count from 1 over the detector's whole life.
	Start, Detected uint64
	// StartMark is what [Detector.Mark] had last been given at Start.
	StartMark int64
	// Before and After are the window's two sides.
	Before, After Counts
	Direction     Direction
	// Score is the split's log-likelihood ratio, which exceeded Threshold.
	Score, Threshold float64
}

// A Detector watches one stream of bits. Make one with [New], or restore one
// with [Detector.UnmarshalBinary]. It is not safe for concurrent use.
type Detector struct {
	window Counts // everything since the last change
	last   kinds  // what the latest block held
	mark   int64
	guard  guard
	bursts *dispersion // nil unless adaptive
	values *values     // nil as long as all observations are bits
	armed  float64     // the dispersion for which the guard was armed

	rise, fall hull
	past       Counts // everything before the window
	cfg        Config
}

// kinds says which values a block of observations holds.
type kinds uint8

const (
	hasZeros kinds = 1 << iota
	hasOnes
)

// New returns a detector with an empty window.
func New(cfg Config) (*Detector, error) {
	if err := cfg.validate(); err != nil {
		return nil, err
	}
	d := &Detector{cfg: cfg}
	if cfg.Adaptive {
		d.bursts = newDispersion()
	}
	return d, nil
}

// Tune changes the config without losing the window. Direction and Adaptive
// must stay as they are, since they decide what is remembered.
func (d *Detector) Tune(cfg Config) error {
	if cfg.Direction != d.cfg.Direction || cfg.Adaptive != d.cfg.Adaptive {
		return errors.New("detector: Direction and Adaptive cannot be changed; make a new detector")
	}
	if err := cfg.validate(); err != nil {
		return err
	}
	d.cfg, d.guard = cfg, guard{}
	return nil
}

// Mark attaches a value, typically a time, to the observations that follow. A
// change returns the mark of its first observation. Only borders remember
// their marks, so this costs no memory per observation.
func (d *Detector) Mark(mark int64) { d.mark = mark }

// Add takes one observation, and reports the change that it revealed, if any.
func (d *Detector) Add(bit bool) (change Change, ok bool) {
	one := oneIf(bit)
	if d.values != nil {
		return d.addValue(float64(one))
	}
	d.count(one)
	if !d.guard.pass(one) {
		ok = d.decide(&change)
	}
	d.learnBursts(Counts{one, 1})
	return change, ok
}

// count adds a 0 or a 1 to the window.
func (d *Detector) count(one uint64) {
	if k := kinds(1 + one); k != d.last {
		d.turn(k)
	}
	d.window.Ones += one
	d.window.Total++
}

func (d *Detector) learnBursts(block Counts) {
	if d.bursts == nil {
		return
	}
	d.bursts.opening.add(block)
	if d.bursts.add(block, d.values) {
		d.checkGuard()
	}
}

// AddCounts takes a block of observations whose order is unknown, such as the
// growth of two counters between polls. A change can start at a block's first
// observation but not inside it. Feeding the ones and then the zeros to
// [Detector.Add] instead would invent a change.
//
// After an error the detector is as it was.
func (d *Detector) AddCounts(ones, total uint64) (change Change, ok bool, err error) {
	switch {
	case ones > total:
		return change, false, fmt.Errorf("detector: %d ones in a total of %d; the total must include the ones", ones, total)
	case total > maxWindow || d.window.Total+total > maxWindow:
		return change, false, fmt.Errorf("detector: %d more observations would take the window past 2^53", total)
	case total == 0:
		return change, false, nil
	}
	var k kinds
	if ones > 0 {
		k |= hasOnes
	}
	if ones < total {
		k |= hasZeros
	}
	block := Counts{ones, total}
	d.turn(k)
	d.window = d.window.Plus(block)
	if !d.guard.passBlock(block) {
		ok = d.decide(&change)
	}
	d.learnBursts(block) // only now, so that a block cannot raise the threshold against itself
	return change, ok, nil
}

// turn notes the border before a new block. The rate can only step up between
// a block with a zero and one with a one, so runs of equal bits touch no hull.
func (d *Detector) turn(next kinds) {
	if d.last&hasZeros != 0 && next&hasOnes != 0 && d.cfg.Direction != Down {
		d.rise = d.rise.push(border{d.window, d.mark}, d.cfg.MaxBorders)
	}
	if d.last&hasOnes != 0 && next&hasZeros != 0 && d.cfg.Direction != Up {
		d.fall = d.fall.push(border{d.window.flip(), d.mark}, d.cfg.MaxBorders)
	}
	d.last = next
}

// decide searches the window. It either fills in a change and restarts, or
// arms the guard.
func (d *Detector) decide(c *Change) bool {
	s := d.search()
	best, required := s.best, d.required(d.window.Total)
	threshold := math.Inf(1)
	if best.merit > required*d.Dispersion() { // Weigh never asks for less, and is slower
		_, threshold = d.Weigh(best.left, d.window.Minus(best.left))
	}
	if best.score <= threshold {
		d.armGuard(&s, required)
		return false
	}
	*c = Change{
		Start:     d.past.Total + best.left.Total + 1,
		Detected:  d.past.Total + d.window.Total,
		StartMark: best.mark,
		Before:    best.left,
		After:     d.window.Minus(best.left),
		Direction: Down,
		Score:     best.score,
		Threshold: threshold,
	}
	if c.Before.below(c.After) {
		c.Direction = Up
	}
	if d.bursts != nil {
		d.bursts.opening.changed = true
	}
	if d.cfg.KeepAfter {
		d.discard(c.Before)
	} else {
		d.Restart()
	}
	return true
}

// Restart empties the window, as a change does. Lifetime counts go on.
func (d *Detector) Restart() {
	d.discard(d.window)
	d.last = 0
}

// discard drops the window's opening stretch.
func (d *Detector) discard(head Counts) {
	d.rise, d.fall = d.rise.after(head), d.fall.after(head.flip())
	d.past, d.window = d.past.Plus(head), d.window.Minus(head)
	d.guard = guard{}
}

// Window returns the counts since the last change.
func (d *Detector) Window() Counts { return d.window }

// Lifetime returns the counts of all observations ever added.
func (d *Detector) Lifetime() Counts { return d.past.Plus(d.window) }

// Status describes a window's best split.
type Status struct {
	// Score is the best split's score, and Threshold what it would have to exceed.
	// With [Config.Adaptive], the best split is chosen after the discount for length.
	Score, Threshold float64
	// Borders is how many splits could have been the best, and Tested how many
	// of them were scored.
	Borders, Tested int
	// After is the best split's right side, and StartMark what [Detector.Mark]
	// had last been given where that begins. Both are zero if there is no split.
	After     Counts
	StartMark int64
}

// Status searches the window now. It takes about a microsecond, and has no
// effect on later results.
func (d *Detector) Status() Status {
	s := d.search()
	_, threshold := d.Weigh(s.best.left, d.window.Minus(s.best.left))
	status := Status{Score: s.best.score, Threshold: threshold, Borders: s.borders, Tested: s.tested}
	if s.best.left.Total > 0 {
		status.After, status.StartMark = d.window.Minus(s.best.left), s.best.mark
	}
	return status
}
