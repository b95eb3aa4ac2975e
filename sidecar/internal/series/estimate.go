package series

import (
	"cmp"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/estimate"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// A metric with a confidence has two tables. One counts the labelled predictions, as any
// metric does. The other, its Estimate, counts each prediction's chance of being wrong.

// considerEvery is how many predictions pass between two looks for a better calibration.
const considerEvery = 64

// An EstimateView is how an estimated series stands to its labels.
type EstimateView struct {
	alert.Estimate
	// Checks is what labels say of its latest incidents, by the index of their first observation.
	Checks map[uint64]*alert.LabelCheck
}

func (s *Series) estimateView() *EstimateView {
	if s.Estimate == nil {
		return nil
	}
	return &EstimateView{alert.Estimate{Calibrated: s.Estimate.IsCalibrated()}, s.Estimate.Checks()}
}

// observeBoth gives an observation to the estimate if it is a prediction, and to t if it has a label.
func (t *Table) observeBoth(o *extract.Observation, now int64) (fault *record.Fault) {
	if o.IsPrediction && t.Estimate != nil {
		fault = t.Estimate.predict(o, now)
	}
	if o.Total == 0 {
		return fault
	}
	s := t.find(o.Labels)
	if s == nil {
		return t.limitFault()
	}
	if t.Estimate != nil {
		t.Estimate.teach(s, o)
	}
	return cmp.Or(t.count(s, o, now), fault)
}

// predict counts a prediction's chance of being wrong.
func (t *Table) predict(prediction *extract.Observation, now int64) *record.Fault {
	s := t.find(prediction.Labels)
	if s == nil {
		return t.limitFault()
	}
	e, judged := s.Estimate, s.total()
	if judged%considerEvery == 0 && e.CanImprove() && s.canRecalibrate() {
		t.recalibrate(s)
	}
	chance := *prediction
	chance.SetValue(e.Chance(prediction.Confidence))
	if fault := t.count(s, &chance, now); s.total() == judged { // it was set aside
		return fault
	}
	if s.usual.Timed() {
		e.AddHourly(prediction.Confidence, s.Now)
	}
	if s.Alert.IsCalm() {
		e.AddCalm(prediction.Confidence, s.Alert.Cleared)
	}
	return nil
}

// canRecalibrate keeps one calibration all through an incident. A new one also drops the
// evidence that is building up for a shift, so a small gain is put off while there is any.
func (s *Series) canRecalibrate() bool {
	if !s.Alert.IsCalm() || s.Alert.Unsettled(s.Now) != nil {
		return false
	}
	split := s.detector.Status()
	hasEvidence := s.Alert.Against != nil || split.Score > split.Threshold/2
	return !hasEvidence || s.Estimate.IsOutdated()
}

// recalibrate takes up a better calibration, and restates the past under it.
func (t *Table) recalibrate(s *Series) {
	r := s.Estimate.Recalibrate()
	t.restate(s, r.Level(s.usual.Level(s.detector.Lifetime())), r, usual.NoiseOf(s.detector))
	t.update(s, func(w *alert.Watch) { w.Restate(r.Level) })
}

// restate learns what is usual again, from a restated past that had some noise.
func (t *Table) restate(s *Series, level usual.Level, r *estimate.Restatement, noise usual.Noise) {
	s.usual.Restate(level, r.Hour, s.detector.Lifetime())
	if s.usual.Timed() {
		t.fit(s, noise)
	}
}

// teach takes an observation that a labelled series is about to count.
func (t *Table) teach(labelled *Series, o *extract.Observation) {
	s := t.find(o.Labels)
	if s == nil {
		return
	}
	// An incident must leave no trace. But a version that is worse than another is what it is.
	firing := labelled.Alert.Unsettled(labelled.Now)
	isUsual := firing == nil || firing.ComparedWith != nil
	if isUsual {
		s.Estimate.Teach(o.Confidence, o.Value())
	}
	s.Estimate.Compare(o.Confidence, o.Value(), o.Time, isUsual)
	s.dirty = true
}

// relate tells an event what the metric's other view has to say.
func (t *Table) relate(s *Series, e *alert.Event) {
	switch {
	case s.Estimate != nil:
		t.markEstimated(s, e)
	case t.Estimate != nil && e.Type == alert.Firing:
		if estimated := t.Estimate.byKey[keyOf(s.Labels)]; estimated != nil {
			e.Confidence = estimated.Estimate.Confidence(e, t.Estimate.baselineOf(estimated, e))
		}
	}
}

func (t *Table) markEstimated(s *Series, e *alert.Event) {
	e.Estimate = &alert.Estimate{Calibrated: s.Estimate.IsCalibrated()}
	switch {
	case e.Type == alert.Firing:
		s.Estimate.Begin(e, t.baselineOf(s, e))
	case e.Type == alert.Resolved && e.Reason != alert.Removed: // that one may be reopened
		end := s.Now
		if e.Reason == alert.Recovered || e.Reason == alert.Superseded {
			end = s.Alert.From.Time
		}
		s.Estimate.End(e, end)
		e.Estimate.Check = s.Estimate.Checks()[e.Start.Index]
	}
}

// baselineOf returns the estimate of the version that an event compares with, or else the series' own.
func (t *Table) baselineOf(s *Series, e *alert.Event) *estimate.Estimate {
	return cmp.Or(t.predecessor(s, e.ComparedWith), s).Estimate
}

// lifetimeOf returns the counts of a series in a form that can be held against those of s.
// Each estimate has a calibration of its own, so both go through that of s.
func (s *Series) lifetimeOf(other *Series) detector.Counts {
	if s.Estimate == nil {
		return other.detector.Lifetime()
	}
	return s.Estimate.Recount(other.Estimate, other.total())
}
