// Package estimate turns a model's confidence into the chance that it is wrong, so
// that a series can judge the error rate before the labels come.
//
// Labelled predictions teach a calibration. A better one moves the estimate, which
// must not look like a shift. So an [Estimate] also remembers which confidences
// its series has seen. When it takes up a new calibration, a [Restatement] says what
// the past would have been under that one, and the series is held against this instead.
package estimate

import "github.com/driftcar/driftcar/detector"

const (
	// leastLabels fix a usual error rate to within a third, which a model's own word often misses.
	leastLabels = 200
	// mostLabels fix it to a few percent. They are halved then, so that a calibration can follow a slow change.
	mostLabels = 100_000
	// labelGrowth is how many times the labels must grow for another fit to be worth it.
	labelGrowth = 1.125
	// leastCalm is how many predictions it takes to restate a level.
	leastCalm = 1000
)

// An Estimate is what one series knows of its model's confidence. Its zero value knows nothing.
type Estimate struct {
	// Calibration is nil while the model's own word is used. FittedOn is how many labels it rests on.
	Calibration *histogram `json:"calibration,omitempty"`
	FittedOn    float64    `json:"fitted_on,omitempty"`
	// Labelled counts the predictions that teach the calibration, Wrong those that were, and Labels all of Labelled.
	Labelled histogram `json:"labelled"`
	Wrong    histogram `json:"wrong"`
	Labels   float64   `json:"labels"`

	// Calm counts the predictions at the series' present level, and Doubts adds up their 1 - confidence.
	Calm   histogram `json:"calm"`
	Doubts histogram `json:"doubts"`
	// Cleared is the series' mark of the same name, when Calm began.
	Cleared uint64 `json:"cleared,omitempty"`

	hours
	checks
}

// IsCalibrated reports whether labels have replaced the model's own word.
func (e *Estimate) IsCalibrated() bool { return e.Calibration != nil }

// Chance returns the chance that a prediction is wrong.
func (e *Estimate) Chance(confidence float64) float64 {
	if e.Calibration == nil {
		return 1 - confidence
	}
	return e.Calibration[binOf(confidence)]
}

// AddCalm notes a prediction that was made outside any incident. Whenever cleared
// moves, the level may have, and the earlier predictions are left only a small say.
func (e *Estimate) AddCalm(confidence float64, cleared uint64) {
	if cleared != e.Cleared {
		keep := min(0.1*leastCalm/max(e.Calm.sum(), 1), 1)
		e.Calm.scale(keep)
		e.Doubts.scale(keep)
		e.Cleared = cleared
	}
	bin := binOf(confidence)
	e.Calm[bin]++
	e.Doubts[bin] += 1 - confidence
}

// Teach takes a labelled prediction. Its outcome is 1 if it was wrong, or a fraction if partly so.
func (e *Estimate) Teach(confidence, outcome float64) {
	if e.Labels >= mostLabels {
		e.Labelled.scale(0.5)
		e.Wrong.scale(0.5)
		e.Labels /= 2
		e.FittedOn /= 2
	}
	bin := binOf(confidence)
	e.Labelled[bin]++
	e.Wrong[bin] += outcome
	e.Labels++
}

// CanImprove reports whether there is enough for a better calibration.
func (e *Estimate) CanImprove() bool {
	return e.Labels >= max(leastLabels, labelGrowth*e.FittedOn) && e.Calm.sum() >= leastCalm
}

// IsOutdated reports whether the calibration rests on no more than half of the labels.
func (e *Estimate) IsOutdated() bool { return e.Labels >= 2*e.FittedOn }

// Recalibrate takes up the calibration that all labels so far give.
func (e *Estimate) Recalibrate() *Restatement {
	fitted := calibrate(&e.Labelled, &e.Wrong)
	r := e.restate(fitted)
	e.Calibration, e.FittedOn = fitted, e.Labels
	e.ThisHour = histogram{}
	return r
}

// Inherit takes over the past of another version, and returns how it looks under e's calibration.
func (e *Estimate) Inherit(from *Estimate) *Restatement {
	e.past = append(e.past[:0], from.past...)
	return from.restate(e.Calibration)
}

// Recount returns the counts of another series' predictions, had they gone through e's calibration.
func (e *Estimate) Recount(other *Estimate, total uint64) detector.Counts {
	rate := other.Calm.mean(other.chances(e.Calibration))
	return detector.Counts{Ones: uint64(rate*float64(total) + 0.5), Total: total}
}

// chances returns the chance of an error in each bin, by a calibration or, with nil, by the model's own word.
func (e *Estimate) chances(calibration *histogram) *histogram {
	if calibration != nil {
		return calibration
	}
	var own histogram
	for bin := range own {
		own[bin] = middleOf(bin)
		if e.Calm[bin] > 0 {
			own[bin] = e.Doubts[bin] / e.Calm[bin]
		}
	}
	return &own
}
