package webhook

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

const (
	// alertLifetime is how long Alertmanager keeps an alert without a reminder. It is
	// well beyond the default group_interval, or an alert could end unsent.
	alertLifetime = 30 * time.Minute
	// repeatResolved is how long an alert's end is repeated, as the API asks.
	repeatResolved = 5 * time.Minute
	// testAlertLifetime outlasts the default group_wait, so that a test alert is sent before it ends.
	testAlertLifetime = 2 * time.Minute
	// maxAlertsPerRequest keeps a request small when many alerts fire at once.
	maxAlertsPerRequest = 256
)

// alertmanagerFormat speaks API v2. Alertmanager forgets alerts when it
// restarts, and ends those that it is not reminded of.
type alertmanagerFormat struct{}

type postableAlert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

func alertsURL(base string) string {
	const path = "/api/v2/alerts"
	u, err := url.Parse(base)
	if err != nil {
		return base // the request will fail, and say so
	}
	u.Path = strings.TrimSuffix(strings.TrimRight(u.Path, "/"), path) + path
	return u.String()
}

func (*alertmanagerFormat) limit() int                    { return maxAlertsPerRequest }
func (*alertmanagerFormat) pause(time.Time) time.Duration { return 0 }

// identity returns an alert's labels. They hold nothing about this process, so that
// Alertmanager merges the alerts of two that watch the same thing.
func identity(e *alert.Event) map[string]string {
	labels := map[string]string{"alertname": "DriftcarRateShift", "metric": e.Metric, "direction": e.Direction}
	maps.Copy(labels, e.Labels)
	maps.Copy(labels, e.AlertLabels)
	if e.Kind == alert.Blind { // an alertname in the config is the rate alert's
		labels["alertname"] = "DriftcarBlind"
		delete(labels, "direction")
	}
	return labels
}

// annotateWhere adds the best segment, the confusion that grew most, and the examples. They
// cannot be labels, since they may change while the alert lasts, and its end would then miss it.
func annotateWhere(annotations map[string]string, e *alert.Event) {
	if len(e.Segments) > 0 {
		best := e.Segments[0]
		annotations["segment"] = text.Line(best.String())
		annotations["segment_field"] = text.Line(best.Field)
		if best.Value != "" { // a range has none
			annotations["segment_value"] = text.Line(best.Value)
		}
	}
	if len(e.Confusions) > 0 {
		annotations["confusion"] = text.Line(e.Confusions[0].String())
	}
	if len(e.Examples) > 0 {
		annotations["examples"] = examples(e)
	}
}

// examples lists an event's examples on one line.
func examples(e *alert.Event) string { return text.Line(strings.Join(e.Examples, ", ")) }

func (*alertmanagerFormat) encode(items []*item, now time.Time, _ http.Header) ([]byte, error) {
	alerts := make([]postableAlert, len(items))
	for i, it := range items {
		e := it.Event
		a := postableAlert{Labels: identity(e), StartsAt: e.Start.Time, EndsAt: now.Add(alertLifetime), Annotations: map[string]string{
			"summary": e.Summary, "baseline": alert.Percent(e.Before.Rate), "rate": alert.Percent(e.After.Rate),
		}}
		a.GeneratorURL = e.Link
		if e.Estimate != nil {
			a.Annotations["estimate"] = e.Estimate.String()
		}
		annotateWhere(a.Annotations, e)
		if e.Kind == alert.Blind {
			a.Annotations = map[string]string{"summary": e.Summary, "cause": e.Cause}
		}
		if e.Test {
			a.EndsAt = now.Add(testAlertLifetime)
		}
		if e.Type == alert.Resolved {
			a.EndsAt = now
			a.Annotations["reason"] = e.Reason
			if !it.delivered.IsZero() {
				a.EndsAt = it.delivered
			}
		}
		// A log's clock may run ahead of ours, and a start after the end is refused.
		a.StartsAt = slices.MinFunc([]time.Time{a.StartsAt, now.Add(-time.Second), a.EndsAt}, time.Time.Compare)
		maps.Copy(a.Annotations, e.Annotations)
		alerts[i] = a
	}
	return json.Marshal(alerts)
}
