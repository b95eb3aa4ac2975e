package alert

import (
	"fmt"
	"time"
)

// Blind is the kind of an alert that says that a metric has no observations.
// Events about a rate have no kind.
const Blind = "blind"

// BlindEvent returns the firing event for a metric that has had no observation
// since the given time. The cause is a code, and detail says it in whole sentences.
func BlindEvent(metric string, cfg *Config, since, now time.Time, cause, detail string) *Event {
	e := &Event{
		Type: Firing, Kind: Blind, Metric: metric, Labels: map[string]string{}, Cause: cause,
		Start: Point{Time: since.UTC()}, Detected: Point{Time: now.UTC()},
		AlertLabels: cfg.Labels, Annotations: cfg.Annotations,
	}
	e.Seal(true)
	e.Summary += " " + detail
	return e
}

// BlindEnd returns the event that resolves a blind alert, as Recovered or Removed.
func BlindEnd(firing *Event, reason string, now time.Time) *Event {
	e := *firing
	e.Type, e.Reason, e.FiringID = Resolved, reason, firing.ID
	e.Detected.Time = now.UTC()
	e.Seal(true)
	return &e
}

func (e *Event) blindSentence() string {
	since := e.Start.text(true)
	switch e.Reason {
	case Recovered:
		return fmt.Sprintf("has observations again as of %s, after none since %s.", e.Detected.text(true), since)
	case Removed:
		return fmt.Sprintf("or its blind_after was removed from the config. It had had no observation since %s.", since)
	}
	return fmt.Sprintf("has had no observation since %s, so a shift would go unseen.", since)
}
