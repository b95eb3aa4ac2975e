package alert

import (
	"fmt"

	"github.com/driftcar/driftcar/detector"
)

// What labels say of an estimated incident.
const (
	BorneOut     = "borne_out"
	NotBorneOut  = "not_borne_out"
	TooFewLabels = "too_few_labels"
)

// What a model's confidence did during a shift in its labelled rate.
const (
	Moved    = "moved"     // the estimate had an alert at the same time
	AsBefore = "as_before" // it explains less than half of the rise
)

// An Estimate marks rates as estimated from a model's confidence.
type Estimate struct {
	// Calibrated is false while the confidence is taken at the model's own word.
	Calibrated bool `json:"calibrated"`
	// Check is nil unless the rates are an incident's, and the series has had labels.
	Check *LabelCheck `json:"check,omitempty"`
}

// String says what kind of estimate it is.
func (e *Estimate) String() string {
	if e.Calibrated {
		return "estimated from confidence"
	}
	return "estimated from confidence, uncalibrated"
}

// A LabelCheck is the labelled rate before an estimated incident and during it, by the labels that have come.
type LabelCheck struct {
	Outcome string  `json:"outcome"`
	Before  Stretch `json:"before"`
	During  Stretch `json:"during"`
}

// NewLabelCheck returns the check for some counts.
func NewLabelCheck(outcome string, before, during detector.Counts) *LabelCheck {
	return &LabelCheck{outcome, stretchOf(before), stretchOf(during)}
}

// String is a sentence.
func (c *LabelCheck) String() string {
	rates := fmt.Sprintf("%s of %s were wrong, against %s before.", Percent(c.During.Rate), Count(c.During.Total, "labelled record"), Percent(c.Before.Rate))
	switch {
	case c.Outcome == BorneOut:
		return "Labels bore it out: " + rates
	case c.Outcome == NotBorneOut:
		return "Labels did not bear it out: " + rates
	case c.During.Total == 0:
		return "No labels have come for it so far."
	case c.Before.Total == 0:
		return "There are no earlier labels to hold its own against."
	}
	return "Too few labels to tell so far: " + rates
}

// subject names the event's series.
func (e *Event) subject() string {
	if e.Estimate == nil {
		return SeriesName(e.Metric, e.Labels)
	}
	return fmt.Sprintf("%s (%s)", SeriesName(e.Metric, e.Labels), e.Estimate)
}

// otherViewSentence says what the labels say of an estimate, or the estimate of the labels, after a space. It may be empty.
func (e *Event) otherViewSentence() string {
	switch {
	case e.Estimate != nil && e.Estimate.Check != nil:
		return " " + e.Estimate.Check.String()
	case e.Confidence != "":
		return " " + ConfidenceSentence(e.Confidence)
	}
	return ""
}

// ConfidenceSentence words what a model's confidence did.
func ConfidenceSentence(confidence string) string {
	if confidence == AsBefore {
		return "The model is wrong while as sure as before, which points to changed labels or meaning, and not to harder inputs."
	}
	return "This bears out the shift that was estimated from the model's confidence."
}
