package estimate

import (
	"math"
	"slices"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// This file holds the estimate and the labels against each other.

const (
	// keptIncidents is more than a series has while their labels are on the way.
	keptIncidents = 16
	// keptLatest is how many labelled predictions show well enough how sure the model has lately been.
	keptLatest = 512
)

type checks struct {
	Incidents []*incident `json:"incidents,omitempty"`
	// Outside counts the labels of the predictions that were in no incident of either metric.
	Outside tally `json:"outside"`
	// Latest holds the bins of the latest labelled predictions, oldest first.
	Latest []byte `json:"latest,omitempty"`
}

// An incident is an alert of the estimate, and the labels that have come for it.
type incident struct {
	Start uint64 `json:"start"` // its first observation
	// From and To are the times of its predictions.
	From int64 `json:"from"`
	To   int64 `json:"to"`
	// Factor is how many times its baseline the estimate was.
	Factor float64 `json:"factor"`
	Before tally   `json:"before"`
	During tally   `json:"during"`
}

type tally struct {
	Wrong  float64 `json:"wrong"`
	Labels uint64  `json:"labels"`
}

func (t *tally) add(outcome float64) {
	t.Wrong += outcome
	t.Labels++
}

func (t tally) counts() detector.Counts {
	return detector.Counts{Ones: uint64(math.Round(t.Wrong)), Total: t.Labels}
}

// Begin starts to collect the labels for an alert. The baseline is e, or the version that it is compared with.
func (e *Estimate) Begin(firing *alert.Event, baseline *Estimate) {
	if e.incidentOf(firing) != nil { // it has been reopened
		return
	}
	e.Incidents = append(e.Incidents, &incident{
		Start: firing.Start.Index, From: firing.Start.Time.UnixNano(), To: math.MaxInt64,
		Factor: firing.After.Rate / max(firing.Before.Rate, math.SmallestNonzeroFloat32), Before: baseline.Outside,
	})
	e.Incidents = slices.Delete(e.Incidents, 0, max(len(e.Incidents)-keptIncidents, 0))
}

// End notes the time of an alert's last prediction.
func (c *checks) End(resolved *alert.Event, at int64) {
	if in := c.incidentOf(resolved); in != nil {
		in.To = min(in.To, at)
	}
}

func (c *checks) incidentOf(e *alert.Event) *incident {
	if i := slices.IndexFunc(c.Incidents, func(in *incident) bool { return in.Start == e.Start.Index }); i >= 0 {
		return c.Incidents[i]
	}
	return nil
}

// Compare takes the label of a prediction that was made at a time. With isUsual, the labelled rate is at its level.
func (c *checks) Compare(confidence, outcome float64, at int64, isUsual bool) {
	if len(c.Latest) == 2*keptLatest {
		c.Latest = slices.Delete(c.Latest, 0, keptLatest)
	}
	c.Latest = append(c.Latest, byte(binOf(confidence)))
	for _, in := range c.Incidents { // oldest first
		switch {
		case at < in.From && isUsual:
			in.Before.add(outcome)
		case in.From <= at && at <= in.To:
			in.During.add(outcome)
			isUsual = false
		}
	}
	if isUsual {
		c.Outside.add(outcome)
	}
}

// Checks returns what the labels say of the latest alerts, by their first observations.
func (c *checks) Checks() map[uint64]*alert.LabelCheck {
	if len(c.Incidents) == 0 || len(c.Latest) == 0 {
		return nil
	}
	all := map[uint64]*alert.LabelCheck{}
	for _, in := range c.Incidents {
		all[in.Start] = alert.NewLabelCheck(in.outcome(), in.Before.counts(), in.During.counts())
	}
	return all
}

func (in *incident) outcome() string {
	before, during := in.Before.counts(), in.During.counts()
	if before.Total == 0 || during.Total == 0 {
		return alert.TooFewLabels
	}
	halfway := detector.Counts{Ones: uint64(min((1+in.Factor)/2*in.Before.Wrong, float64(before.Total))), Total: before.Total}
	rose := in.Factor > 1
	switch {
	case differ(before, during, rose, tuning.Certain):
		return alert.BorneOut
	case differ(during, halfway, rose, tuning.Certain):
		return alert.NotBorneOut
	}
	return alert.TooFewLabels
}

// differ reports whether b's rate is more than z standard errors above a's, or else below.
func differ(a, b detector.Counts, above bool, z float64) bool {
	ratio, _ := new(detector.Detector).Weigh(a, b)
	return (b.Rate() > a.Rate()) == above && ratio > z*z/2
}

// Confidence says what the model's confidence did during a shift in the labelled rate, or
// is empty if that is not clear. The baseline is e, or the version that it is compared with.
func (e *Estimate) Confidence(labelled *alert.Event, baseline *Estimate) string {
	rise := labelled.After.Rate - labelled.Before.Rate
	foresaw := func(in *incident) bool {
		overlaps := in.From <= labelled.Detected.Time.UnixNano() && in.To >= labelled.Start.Time.UnixNano()
		return overlaps && (in.Factor > 1) == (rise > 0)
	}
	if slices.ContainsFunc(e.Incidents, foresaw) {
		return alert.Moved
	}
	latest := e.Latest[uint64(len(e.Latest))-min(labelled.After.Total, uint64(len(e.Latest))):]
	if rise <= 0 || len(latest) == 0 || baseline.Labels == 0 {
		return ""
	}
	chances, n := baseline.chances(baseline.Calibration), float64(len(latest))
	var sum, squares float64
	for _, bin := range latest {
		sum += chances[bin]
		squares += chances[bin] * chances[bin]
	}
	standardError := math.Sqrt(max(squares-sum*sum/n, 0)) / n
	explained := sum/n - baseline.Labelled.mean(chances)
	if explained+tuning.Plausible*standardError < rise/2 {
		return alert.AsBefore
	}
	return ""
}
