// Package report puts a pipeline's results into words, JSON and HTML.
package report

import (
	"iter"
	"maps"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// Series is one series in the API and in a scan's summary.
type Series struct {
	Metric string            `json:"metric"`
	Labels map[string]string `json:"labels"`
	// The counts are for the series' whole life.
	Observations uint64 `json:"observations"`
	Ones         uint64 `json:"ones"`
	// Rate is the share of ones since the latest change began.
	Rate       float64        `json:"rate"`
	Baseline   float64        `json:"baseline"`
	Expected   alert.Expected `json:"expected"`
	Dispersion float64        `json:"dispersion"`
	Changes    uint64         `json:"changes"`
	Firing     bool           `json:"firing"`
	// Estimate is nil unless the series is estimated from a model's confidence.
	Estimate *Estimate `json:"estimate,omitempty"`
	// Confidence is that of the firing event, if any.
	Confidence string `json:"confidence,omitempty"`

	// These are as in series.View.
	accepted   *alert.Event
	hasValues  bool
	burstiness float64
}

// Estimate is how an estimated series stands to its labels.
type Estimate struct {
	Calibrated bool `json:"calibrated"`
	// LabelledMetric is empty if the metric has only a confidence.
	LabelledMetric string `json:"labelled_metric,omitempty"`
	// Checks are for its latest incidents, oldest first.
	Checks []Check `json:"checks,omitempty"`
}

// A Check is what labels say of the incident whose events have StartIndex as their start's index.
type Check struct {
	StartIndex uint64 `json:"start_index"`
	*alert.LabelCheck
}

func seriesOf(m *pipeline.MetricView, v *series.View) Series {
	s := Series{
		Metric: m.Name, Labels: series.LabelMap(m.Labels, v.Labels),
		Observations: v.Lifetime.Total, Ones: v.Lifetime.Ones, Rate: v.Current.Rate(), Baseline: v.Expected.Rate, Expected: v.Expected,
		Dispersion: v.Dispersion, Changes: v.Changes, Firing: v.Firing != nil,
		accepted: v.Accepted, hasValues: v.HasValues(), burstiness: v.Burstiness(),
	}
	if v.Firing != nil {
		s.Confidence = v.Firing.Confidence
	}
	if e := v.Estimate; e != nil {
		s.Estimate = &Estimate{Calibrated: e.Calibrated, LabelledMetric: m.Labelled}
		for _, start := range slices.Sorted(maps.Keys(e.Checks)) {
			s.Estimate.Checks = append(s.Estimate.Checks, Check{start, e.Checks[start]})
		}
	}
	return s
}

// AllSeries yields the series of all metrics.
func AllSeries(s *pipeline.Snapshot) iter.Seq[Series] {
	return func(yield func(Series) bool) {
		for _, m := range s.Metrics {
			for _, v := range m.Series {
				if !yield(seriesOf(&m, v)) {
					return
				}
			}
		}
	}
}

// Summary is the last line of a scan's JSON output.
type Summary struct {
	Type    string `json:"type"`
	Records uint64 `json:"records"`
	// Skipped counts the records that at least one metric could not use.
	Skipped uint64 `json:"skipped"`
	// SkippedByReason counts a record once for each metric that skipped it.
	SkippedByReason map[string]uint64 `json:"skipped_by_reason"`
	// BadTimes counts the records whose time was unreadable. They are not skipped.
	BadTimes uint64 `json:"bad_times"`
	// TimeFrom says, for each source that has one, which field was taken for the time.
	TimeFrom map[string]string `json:"time_from,omitempty"`
	// Suspect counts the records that were counted with a warning, once for each metric.
	Suspect uint64 `json:"suspect,omitempty"`
	// Warnings are the reasons to doubt the counts.
	Warnings []Warning `json:"warnings,omitempty"`
	// Order is "sorted" if records had to be sorted by time, and "unsorted" if that was not possible.
	Order  pipeline.Ordering `json:"order,omitempty"`
	Series []Series          `json:"series"`
	// Newcomers are new series that are far worse than their siblings.
	Newcomers []series.Newcomer `json:"newcomers,omitempty"`
}

// Summarize sums up a scan.
func Summarize(s *pipeline.Snapshot) Summary {
	sum := Summary{Type: "summary", SkippedByReason: map[string]uint64{}, TimeFrom: map[string]string{}, Series: slices.AppendSeq([]Series{}, AllSeries(s))}
	for _, src := range s.Sources {
		sum.Records += src.Records
		if sum.Order != pipeline.Unsorted && src.Ordering != "" {
			sum.Order = src.Ordering
		}
		sum.Skipped += src.Skipped
		sum.BadTimes += src.BadTimes.Count
		if src.TimeFrom != "" {
			sum.TimeFrom[src.Name] = src.TimeFrom
		}
		for _, use := range src.Uses {
			for _, skip := range use.Skips {
				if skip.Count > 0 {
					sum.SkippedByReason[string(skip.Reason)] += skip.Count
				}
			}
		}
	}
	sum.Warnings = append(Warnings(s), constantRates(s)...)
	for _, w := range sum.Warnings {
		sum.Suspect += w.Count
	}
	return sum
}
