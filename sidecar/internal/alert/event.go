package alert

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

// The types of event.
const (
	Change   = "change"
	Firing   = "firing"
	Resolved = "resolved"
)

// Why an alert was resolved.
const (
	Recovered  = "recovered"  // the rate is back
	Accepted   = "accepted"   // the new rate is now the baseline
	Withdrawn  = "withdrawn"  // such bursts turned out to be normal for the series
	Superseded = "superseded" // a far larger shift has an alert of its own
	Expired    = "expired"    // the series fell silent
	Removed    = "removed"    // the metric left the config, or changed its meaning
)

// An Event is what webhooks, the API, the log and scan report.
type Event struct {
	Version   int               `json:"version"`
	ID        string            `json:"id"`
	Type      string            `json:"type"`
	Metric    string            `json:"metric"`
	Labels    map[string]string `json:"labels"`
	Direction string            `json:"direction"`
	// Start is the first observation of the change. Detected is the latest one
	// when the event happened.
	Start    Point `json:"start"`
	Detected Point `json:"detected"`
	// For a change these are the two sides of the split. For an alert they are
	// the baseline and the present.
	Before    Stretch `json:"before"`
	After     Stretch `json:"after"`
	Score     float64 `json:"score"`
	Threshold float64 `json:"threshold"`
	// Interval is the 95% confidence interval of After's rate.
	Interval [2]float64 `json:"interval"`
	// Expected is what was usual for the series during After.
	Expected Expected `json:"expected,omitzero"`
	// ComparedWith is the version that Before is from, if not the series' own past.
	ComparedWith *Version `json:"compared_with,omitempty"`
	// Segments say where a firing alert's shift is, best first.
	Segments []Segment `json:"segments,omitempty"`
	// Confusions are the pairs of compared values that grew, the most grown first.
	Confusions []Confusion `json:"confusions,omitempty"`
	// Everywhere says that there was enough to search, and no segment stood out.
	Everywhere bool `json:"everywhere,omitempty"`
	// Examples point to a few records of the shift, as FILE:LINE or, for a join, as "key KEY".
	Examples []string `json:"examples,omitempty"`
	// Estimate is nil unless the rates are estimated from a model's confidence.
	Estimate *Estimate `json:"estimate,omitempty"`
	// Confidence may be set when a labelled rate that has an estimate fires: Moved or AsBefore.
	Confidence string `json:"confidence,omitempty"`
	Summary    string `json:"summary"`

	Reason      string            `json:"reason,omitempty"`    // resolved
	FiringID    string            `json:"firing_id,omitempty"` // resolved
	AlertLabels map[string]string `json:"alert_labels,omitempty"`
	Annotations map[string]string `json:"annotations,omitempty"`
	Test        bool              `json:"test,omitempty"` // sent by check

	// WasAccepted marks an alert's second end: a shift that had been accepted has recovered.
	WasAccepted bool `json:"was_accepted,omitempty"`

	// Kind is Blind, with a Cause, or else empty.
	Kind  string `json:"kind,omitempty"`
	Cause string `json:"cause,omitempty"`
	// Link is the address of the event's page, if driftcar knows its own.
	Link string `json:"link,omitempty"`

	salt string // sets the id apart from that of an earlier event that said the same
}

// A Point is one observation of a series, counted from 1.
type Point struct {
	Index uint64    `json:"index"`
	Time  time.Time `json:"time"`
}

// A Stretch sums up consecutive observations.
type Stretch struct {
	Ones  uint64  `json:"ones"`
	Total uint64  `json:"total"`
	Rate  float64 `json:"rate"`
}

// A Version is one value of the label that a metric compares by.
type Version struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

func stretchOf(c detector.Counts) Stretch { return Stretch{c.Ones, c.Total, c.Rate()} }

func (s Stretch) counts() detector.Counts { return detector.Counts{Ones: s.Ones, Total: s.Total} }

func pointAt(index uint64, nanos int64) Point { return Point{index, time.Unix(0, nanos).UTC()} }

// Seal gives a finished event its id and summary. The id depends only on what
// happened, so a replay gives the same ids as the live run.
func (e *Event) Seal(timed bool) {
	e.Version, e.Summary = 1, text.Line(e.subject()+" "+e.sentence(timed)+e.whereSentence()+e.confusionSentence()+e.otherViewSentence())
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %s %s %d %d %d %v %v%s", SeriesName(e.Metric, e.Labels), e.Type, e.Reason,
		e.Start.Index, e.Detected.Index, e.Detected.Time.UnixNano(), e.Before, e.After, e.salt))
	e.ID = hex.EncodeToString(sum[:16])
}

// TestEvent returns a firing event that says it is only a test.
func TestEvent(now time.Time) *Event {
	e := &Event{
		Type: Firing, Metric: "driftcar_test", Labels: map[string]string{}, Direction: detector.Up.String(), Test: true,
		Start: Point{Time: now.UTC()}, Detected: Point{Time: now.UTC()},
	}
	e.Seal(true)
	e.Summary = "This is a test from driftcar check. Nothing has changed."
	return e
}

// sentence says what happened to the series. Without timed, the times are only
// those of reading, and it speaks of observations instead.
func (e *Event) sentence(timed bool) string {
	if e.Kind == Blind {
		return e.blindSentence()
	}
	before, after := Percent(e.Before.Rate), Percent(e.After.Rate)
	usualNow := Percent(e.Expected.Rate) + " is usual at this hour"
	switch e.Reason {
	case Recovered:
		if e.WasAccepted {
			return fmt.Sprintf("is back at %s as of %s, so the shift that began at %s and was accepted is over. Its baseline is %s again.",
				after, e.Detected.text(timed), e.Start.text(timed), before)
		}
		if e.Expected.Hourly {
			return fmt.Sprintf("is back at %s, where %s, as of %s, after a shift that began at %s.", after, usualNow, e.Detected.text(timed), e.Start.text(timed))
		}
		if e.hasOvershot() {
			return fmt.Sprintf("has swung past its baseline of %s, to %s as of %s.", before, after, e.Detected.text(timed))
		}
		return fmt.Sprintf("is back at %s (baseline %s) as of %s, after a shift that began at %s.", after, before, e.Detected.text(timed), e.Start.text(timed))
	case Accepted:
		return fmt.Sprintf("has not recovered: %s was accepted as its new baseline (it was %s).", after, before)
	case Withdrawn:
		return fmt.Sprintf("did not shift after all: bursts like the one at %s have turned out to be normal for it.", e.Start.text(timed))
	case Superseded:
		return fmt.Sprintf("has moved far beyond the shift that began at %s, to %s. A new alert takes over.", e.Start.text(timed), after)
	case Expired:
		return fmt.Sprintf("has fallen silent and is no longer watched. It was last at %s (baseline %s).", after, before)
	case Removed:
		return fmt.Sprintf("was changed or removed in the config. It was last at %s (baseline %s).", after, before)
	}
	verb := "rose"
	if e.Direction == detector.Down.String() {
		verb = "fell"
	}
	delay := Count(e.Detected.Index-e.Start.Index+1, "observation")
	if timed && !e.Detected.Time.Before(e.Start.Time) { // times in a log can step back
		delay = fmt.Sprintf("at %s, %s in", e.Detected.text(true), delay)
	} else {
		delay += " in"
	}
	if v := e.ComparedWith; v != nil {
		against := fmt.Sprintf("%s=%s had %s", v.Label, strconv.Quote(v.Value), before)
		if e.Expected.Hourly {
			against = fmt.Sprintf("%s for %s=%s", usualNow, v.Label, strconv.Quote(v.Value))
		}
		return fmt.Sprintf("is at %s (95%% interval %s to %s), where %s; it began at %s and was seen %s.",
			after, Percent(e.Interval[0]), Percent(e.Interval[1]), against, e.Start.text(timed), delay)
	}
	if e.Type == Firing && e.Expected.Hourly {
		return fmt.Sprintf("%s to %s, where %s (usual range %s to %s); it began at %s and was seen %s.",
			verb, after, usualNow, Percent(e.Expected.Low), Percent(e.Expected.High), e.Start.text(timed), delay)
	}
	return fmt.Sprintf("%s from %s to %s (95%% interval %s to %s); it began at %s and was seen %s.",
		verb, before, after, Percent(e.Interval[0]), Percent(e.Interval[1]), e.Start.text(timed), delay)
}

// hasOvershot reports whether a recovered rate is far on the other side of its baseline.
func (e *Event) hasOvershot() bool {
	if e.Direction == detector.Up.String() {
		return e.Interval[1] < e.Before.Rate/2
	}
	return 1-e.Interval[0] < (1-e.Before.Rate)/2
}

func (p Point) text(timed bool) string {
	if timed {
		return p.Time.Format("2006-01-02 15:04:05 UTC")
	}
	return "observation " + Thousands(p.Index)
}

// SeriesName writes a series as Prometheus does, which also escapes whatever a
// log put in its labels.
func SeriesName(metric string, labels map[string]string) string {
	if len(labels) == 0 {
		return metric
	}
	pairs := slices.Sorted(maps.Keys(labels))
	for i, name := range pairs {
		pairs[i] = name + "=" + strconv.Quote(labels[name])
	}
	return metric + "{" + strings.Join(pairs, ", ") + "}"
}

// MarshalJSON writes the plain fields. It is here because slog would otherwise
// prefer MarshalText, and log the event as a string.
func (e *Event) MarshalJSON() ([]byte, error) {
	type plain Event
	return json.Marshal((*plain)(e))
}

// MarshalText gives the JSON too, so that an event has one shape in either log format.
func (e *Event) MarshalText() ([]byte, error) { return e.MarshalJSON() }
