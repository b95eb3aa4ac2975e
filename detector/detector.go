package detector

import (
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
	return &Detector{cfg: cfg}, nil
}

// Mark attaches a value, typically a time, to the observations that follow. A
// change returns the mark of its first observation. Only borders remember
// their marks, so this costs no memory per observation.
func (d *Detector) Mark(mark int64) { d.mark = mark }

// Add takes one observation, and reports the change that it revealed, if any.
func (d *Detector) Add(bit bool) (change Change, ok bool) {
	var one uint64
	if bit {
		one = 1
	}
	if k := kinds(1 + one); k != d.last {
		d.turn(k)
	}
	d.window.Ones += one
	d.window.Total++
	if !d.guard.pass(one) {
		ok = d.decide(&change)
	}
	return change, ok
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
	best := d.search().best
	threshold := d.threshold()
	if best.score <= threshold {
		if d.guard = (guard{}); !d.cfg.Plain {
			d.guard.arm(d.window, best.ceiling, threshold)
		}
		return false
	}
	*c = Change{
		Start:     d.past.Total + best.left.Total + 1,
		Detected:  d.past.Total + d.window.Total,
		StartMark: best.mark,
		Before:    best.left,
		After:     d.window.minus(best.left),
		Direction: Down,
		Score:     best.score,
		Threshold: threshold,
	}
	if c.Before.below(c.After) {
		c.Direction = Up
	}
	if d.cfg.KeepAfter {
		d.discard(c.Before)
	} else {
		d.Restart()
	}
	return true
}

func (d *Detector) threshold() float64 {
	return d.cfg.Tau + math.Log(float64(max(d.window.Total, 1)))
}

// Restart empties the window, as a change does. Lifetime counts go on.
func (d *Detector) Restart() {
	d.discard(d.window)
	d.last = 0
}

// discard drops the window's opening stretch.
func (d *Detector) discard(head Counts) {
	d.rise, d.fall = d.rise.after(head), d.fall.after(head.flip())
	d.past, d.window = d.past.Plus(head), d.window.minus(head)
	d.guard = guard{}
}

// Window returns the counts since the last change.
func (d *Detector) Window() Counts { return d.window }

// Lifetime returns the counts of all observations ever added.
func (d *Detector) Lifetime() Counts { return d.past.Plus(d.window) }

// Status describes a window's best split.
type Status struct {
	// Score is the best split's score, and Threshold what it would have to exceed.
	Score, Threshold float64
	// Borders is how many splits could have been the best, and Tested how many
	// of them were scored.
	Borders, Tested int
}

// Status searches the window now. It takes about a microsecond, and has no
// effect on later results.
func (d *Detector) Status() Status {
	s := d.search()
	return Status{Score: s.best.score, Threshold: d.threshold(), Borders: s.borders, Tested: s.tested}
}
