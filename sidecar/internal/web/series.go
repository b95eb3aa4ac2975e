package web

import (
	"bufio"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// A column is one sample of every series.
type column struct {
	name, help, direction string
	value                 func(*series.View) float64
}

// writeSeries writes the samples of each series. What a registry would check,
// that labels are valid and unique, the series' keys ensure.
func writeSeries(out *bufio.Writer, metrics []pipeline.MetricView) {
	for _, c := range []column{
		{"observations_total", "Observations of the series.", "", func(s *series.View) float64 { return float64(s.Observed.Total) }},
		{"ones_total", "Observations that were 1.", "", func(s *series.View) float64 { return float64(s.Observed.Ones) }},
		{"changes_total", "Changes detected.", "up", func(s *series.View) float64 { return float64(s.Ups) }},
		{"changes_total", "", "down", func(s *series.View) float64 { return float64(s.Downs) }},
		{"alert_firing", "Whether the series' alert is firing.", "", func(s *series.View) float64 { return truth(s.Firing != nil) }},
		{"current_ratio", "Share of ones since the latest change began.", "", func(s *series.View) float64 { return s.Current.Rate() }},
		{"baseline_ratio", "Share of ones that is expected at this time, and that alerts are held against.", "", func(s *series.View) float64 { return s.Expected.Rate }},
		{"usual_low_ratio", "Lowest share of ones that is usual at this time.", "", func(s *series.View) float64 { return s.Expected.Low }},
		{"usual_high_ratio", "Highest share of ones that is usual at this time.", "", func(s *series.View) float64 { return s.Expected.High }},
		{"score", "Log-likelihood ratio of the window's best split.", "", func(s *series.View) float64 { return s.Score }},
		{"threshold", "Score that a change must exceed.", "", func(s *series.View) float64 { return s.Threshold }},
		{"last_change_timestamp_seconds", "When the latest change was detected, or 0.", "", func(s *series.View) float64 { return float64(s.LastChange/1e6) / 1e3 }},
	} {
		if c.help != "" {
			_, _ = out.Write(header(c.name, c.help)) // Flush reports a failure
		}
		for i := range metrics {
			c.write(out, &metrics[i])
		}
	}
	writeCalibrated(out, metrics)
}

// writeCalibrated writes the sample that only estimated series have.
func writeCalibrated(out *bufio.Writer, metrics []pipeline.MetricView) {
	c := column{
		name: "estimate_calibrated", help: "Whether labels have calibrated the series' estimate. If not, it takes the model's confidence at its word.",
		value: func(s *series.View) float64 { return truth(s.Estimate.Calibrated) },
	}
	estimated := slices.DeleteFunc(slices.Clone(metrics), func(m pipeline.MetricView) bool {
		return len(m.Series) == 0 || m.Series[0].Estimate == nil
	})
	if len(estimated) > 0 {
		_, _ = out.Write(header(c.name, c.help)) // Flush reports a failure
	}
	for i := range estimated {
		c.write(out, &estimated[i])
	}
}

func (c *column) write(out *bufio.Writer, m *pipeline.MetricView) {
	names := append(slices.Clip(m.Labels), "metric")
	if c.direction != "" {
		names = append(names, "direction")
	}
	sorted := slices.Sorted(slices.Values(names))
	var values, labels []string
	for _, s := range m.Series {
		values = append(append(values[:0], s.Labels...), m.Name, c.direction)
		labels = labels[:0]
		for _, name := range sorted {
			labels = append(labels, name, values[slices.Index(names, name)])
		}
		_, _ = out.Write(appendSample(out.AvailableBuffer(), c.name, labels, c.value(s)))
	}
}
