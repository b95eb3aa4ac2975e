package detector

import "math"

const (
	// openingLength is how many observations the opening lasts. By then batches
	// have shown the bursts of any stream in which they are common.
	openingLength = 10_000

	// The count of runs starts as if the stream had made priorRuns where a coin
	// makes up to mostPriorCoinRuns. So a first burst must be some 15 long to be a
	// change, and a dozen lone ones all but undo the doubt.
	priorRuns         = 2
	mostPriorCoinRuns = 7
	// openingLimit is the largest dispersion that is believed on so little. With
	// it, an outage still shows within about 60 observations.
	openingLimit = 16
)

// An opening guesses the dispersion of a new stream, whose first bursts come long
// before batches can prove them usual. It counts runs of equal bits: the fewer
// there are, against a coin with the same rate, the burstier the stream.
//
// Its zero value is an opening that is over. No count passes openingLength, so
// small integers hold them, which matters where there are very many detectors.
type opening struct {
	left        uint16 // observations until it is over
	runs        uint16 // how many have been counted
	ones, total uint16 // what those held

	// The run in progress is counted only when it ends, and not at all if it has
	// revealed a change. So an outage hides neither itself nor the next one.
	runOnes, runTotal uint16
	changed           bool
}

func (o *opening) add(block Counts) {
	if o.left > 0 {
		o.countRuns(block)
	}
}

func (o *opening) countRuns(block Counts) {
	if o.left == 1 || block.Total > 1 { // a block does not show its runs
		*o = opening{}
		return
	}
	bitDiffers := (o.runOnes > 0) != (block.Ones > 0)
	if o.runTotal > 0 && bitDiffers {
		if !o.changed {
			o.runs++
			o.ones += o.runOnes
			o.total += o.runTotal
		}
		o.runOnes, o.runTotal, o.changed = 0, 0, false
	}
	o.runOnes += uint16(block.Ones)
	o.runTotal++
	o.left--
}

// dispersion returns that of the two-state chain with as few runs, or 1 once
// the opening is over.
func (o *opening) dispersion() float64 {
	if o.left == 0 {
		return 1
	}
	ended := Counts{uint64(o.ones), uint64(o.total)}
	coinRuns := 2 * ended.Rate() * float64(ended.zeros())
	ratio := (coinRuns + o.priorCoinRuns()) / (float64(o.runs) + priorRuns)
	return min(max(2*ratio-1, 1), openingLimit)
}

// priorCoinRuns grows with the log of the stream's length, as the evidence of a
// run does, until about 300 observations. Otherwise an outage in a stream of a few
// dozen could never outweigh the doubt, however long it lasted.
func (o *opening) priorCoinRuns() float64 {
	seen := float64(openingLength - o.left)
	return min(1.5*math.Log(max(seen/3, 1)), mostPriorCoinRuns)
}
