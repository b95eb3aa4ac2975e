package report

import (
	"fmt"
	"time"

	"github.com/prometheus/common/model"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// This file words an incident, for the terminal and the pages alike.

// Shift says from what to what the rate went.
func (in *incident) Shift() string {
	from, to := alert.Percent(in.worst.expected), alert.Percent(in.worst.rate)
	switch {
	case in.Event().Reason == alert.Recovered:
		return "away from " + from // the resolving event knows only the rate after the shift
	case in.Event().Expected.Hourly:
		return fmt.Sprintf("%s instead of the usual %s", to, from)
	}
	return from + " to " + to
}

// When says when the shift began, and how long it lasted.
func (in *incident) When() string {
	start, soFar := in.Event().Start, ""
	if in.Resolved == nil {
		soFar = " so far"
	}
	length := alert.Count(in.end.Index+1-min(start.Index, in.end.Index), "observation")
	if !in.timed {
		return fmt.Sprintf("from observation %s, for %s%s", alert.Thousands(start.Index), length, soFar)
	}
	if span := in.end.Time.Sub(start.Time); span >= time.Second {
		length = duration(span)
	}
	return fmt.Sprintf("from %s UTC, for %s%s", start.Time.Format(time.DateTime), length, soFar)
}

// State is the word for how the incident stands.
func (in *incident) State() string {
	if in.Resolved == nil {
		return alert.Firing
	}
	return in.Resolved.Reason
}

// Tone is the style of the state. Only a recovery is good news.
func (in *incident) Tone() string {
	switch in.State() {
	case alert.Firing:
		return "bad"
	case alert.Recovered:
		return "good"
	case alert.Withdrawn:
		return ""
	}
	return "warn"
}

// Ending says how the incident ended.
func (in *incident) Ending() string {
	e := in.Resolved
	if e == nil {
		return "still firing"
	}
	before, after := alert.Percent(e.Before.Rate), alert.Percent(e.After.Rate)
	switch e.Reason {
	case alert.Recovered:
		return in.acceptance() + "back at " + after
	case alert.Accepted:
		return fmt.Sprintf("accepted at %s, was %s", after, before)
	case alert.Withdrawn:
		return "such bursts turned out to be normal"
	case alert.Superseded:
		return "a larger shift, to " + after + ", took over"
	case alert.Expired:
		return "fell silent at " + after
	}
	return "left the config at " + after
}

// acceptance starts the ending of an incident that recovered only after it was accepted.
func (in *incident) acceptance() string {
	switch {
	case in.Accepted != nil:
		return "accepted at " + alert.Percent(in.Accepted.After.Rate) + ", then "
	case in.Resolved.WasAccepted:
		return "accepted, then "
	}
	return ""
}

// segmentSentence says what happened in one segment.
func segmentSentence(s alert.Segment) string {
	rates := fmt.Sprintf("from %s to %s", alert.Percent(s.Before.Rate), alert.Percent(s.After.Rate))
	switch {
	case s.Before.Total == 0:
		rates = "which is new, at " + alert.Percent(s.After.Rate)
	case s.Grew:
		rates = "whose share of the traffic changed, at " + alert.Percent(s.After.Rate)
	}
	return fmt.Sprintf("%s, %s (%.0f%% of the shift)", s, rates, 100*s.Share)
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
