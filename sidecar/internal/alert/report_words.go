package alert

import (
	"fmt"
	"time"

	"github.com/prometheus/common/model"
)

// This file words an incident, for the terminal and the pages alike.

// Subject names the series, and says if its rates were estimated.
func (r *Report) Subject() string { return r.Event().subject() }

// OtherView says what labels say of an estimated incident, or what the model's
// confidence did during a labelled one. It may be empty.
func (r *Report) OtherView() string {
	switch e := r.Event(); {
	case r.Check != nil:
		return r.Check.String()
	case e.Estimate != nil:
		return "It has not been checked against labels."
	case e.Confidence != "":
		return ConfidenceSentence(e.Confidence)
	}
	return ""
}

// Shift says from what to what the rate went.
func (r *Report) Shift() string {
	from, to := Percent(r.worst.expected), Percent(r.worst.rate)
	switch {
	case r.Event().Reason == Recovered:
		return "away from " + from // the resolving event knows only the rate after the shift
	case r.Event().Expected.Hourly:
		return fmt.Sprintf("%s instead of the usual %s", to, from)
	}
	return from + " to " + to
}

// When says when the shift began, and how long it lasted.
func (r *Report) When() string {
	start, soFar := r.Event().Start, ""
	if r.Resolved == nil {
		soFar = " so far"
	}
	length := Count(r.End.Index+1-min(start.Index, r.End.Index), "observation")
	if !r.Timed {
		return fmt.Sprintf("from observation %s, for %s%s", Thousands(start.Index), length, soFar)
	}
	if span := r.End.Time.Sub(start.Time); span >= time.Second {
		length = duration(span)
	}
	return fmt.Sprintf("from %s UTC, for %s%s", start.Time.Format(time.DateTime), length, soFar)
}

// State is the word for how the incident stands.
func (r *Report) State() string {
	if r.Resolved == nil {
		return Firing
	}
	return r.Resolved.Reason
}

// Ending says how the incident ended.
func (r *Report) Ending() string {
	e := r.Resolved
	if e == nil {
		return "still firing"
	}
	before, after := Percent(e.Before.Rate), Percent(e.After.Rate)
	switch e.Reason {
	case Recovered:
		return r.acceptance() + "back at " + after
	case Accepted:
		return fmt.Sprintf("accepted at %s, was %s", after, before)
	case Withdrawn:
		return "such bursts turned out to be normal"
	case Superseded:
		return "a larger shift, to " + after + ", took over"
	case Expired:
		return "fell silent at " + after
	}
	return "left the config at " + after
}

// acceptance starts the ending of an incident that recovered only after it was accepted.
func (r *Report) acceptance() string {
	switch {
	case r.Accepted != nil:
		return "accepted at " + Percent(r.Accepted.After.Rate) + ", then "
	case r.Resolved.WasAccepted:
		return "accepted, then "
	}
	return ""
}

// duration writes a span in its two largest units.
func duration(span time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case span >= day:
		return fmt.Sprintf("%dd%dh", span/day, span%day/time.Hour)
	case span >= time.Hour:
		return model.Duration(span.Truncate(time.Minute)).String()
	}
	return model.Duration(span.Truncate(time.Second)).String()
}
