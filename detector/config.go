package detector

import (
	"fmt"
	"math"
)

// Direction is the way in which a rate moves.
type Direction uint8

// The directions. A [Change] is always Up or Down.
const (
	Both Direction = iota
	Up
	Down
)

// String returns "both", "up" or "down".
func (d Direction) String() string {
	switch d {
	case Up:
		return "up"
	case Down:
		return "down"
	default:
		return "both"
	}
}

// Config sets up a [Detector]. With only Tau set, it is the paper's exact rule.
type Config struct {
	// Tau is the evidence required: a change needs a score above Tau + log n,
	// where n is the window's length. The paper recommends 6. Each 1 added
	// makes false changes about three times rarer, and detection a little later.
	Tau float64

	// Epsilon, from 0 up to but excluding 1, lets a search of many borders
	// settle for 1-Epsilon of the best score. 0 is exact, and rarely slower.
	Epsilon float64

	// Direction limits detection to rises or to falls.
	Direction Direction

	// Adaptive raises the threshold for a stream whose ones come in bursts, by
	// as much as it learns that they do. The paper's rule assumes independent
	// bits, and reports each burst as a change.
	//
	// It also asks less of long splits, and so finds small shifts sooner: for
	// independent bits the threshold is Tau + 2 + log n - 0.9 log m, where m is
	// the split's shorter side and n counts as at least 10,000.
	Adaptive bool

	// Streams is how many streams are watched together. Adding log Streams to
	// Tau keeps false changes as rare among them all as they would be in one.
	// 0 means 1.
	Streams int

	// KeepAfter starts the next window at the split instead of empty, so a
	// second change soon after the first is measured against more data. Within
	// the kept stretch it can find a further step in the same direction, but
	// mostly not one back: those borders were discarded before the change was
	// seen. The kept stretch is also the one that happened to cross the
	// threshold, so its rate overstates the change.
	KeepAfter bool

	// MaxBorders, unless 0, caps the borders kept for each direction, and with
	// them memory: 24 bytes each. A steady stream has about log n borders and
	// a slowly drifting one some hundreds. Dropping borders can only lower the
	// score, so it may delay a change but never invents one.
	MaxBorders int

	// Plain turns off the shortcuts: every observation is followed by a search,
	// and Epsilon applies however few borders there are. It is for experiments
	// and for checking the shortcuts.
	Plain bool
}

func (c Config) validate() error {
	switch {
	case !(c.Tau >= 0) || math.IsInf(c.Tau, 0):
		return fmt.Errorf("detector: Tau is %v; use a finite number, 0 or more (6 is usual)", c.Tau)
	case !(c.Epsilon >= 0 && c.Epsilon < 1):
		return fmt.Errorf("detector: Epsilon is %v; use 0 (exact) or more, and less than 1", c.Epsilon)
	case c.Direction > Down:
		return fmt.Errorf("detector: Direction is %d; use Both, Up or Down", c.Direction)
	case c.Streams < 0:
		return fmt.Errorf("detector: Streams is %d; use 0 or more", c.Streams)
	case c.MaxBorders < 0 || c.MaxBorders == 1:
		return fmt.Errorf("detector: MaxBorders is %d; use 0 (no cap), or 2 or more", c.MaxBorders)
	}
	return nil
}
