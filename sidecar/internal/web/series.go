package web

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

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
func writeSeries(w io.Writer, metrics []pipeline.MetricView) error {
	out := bufio.NewWriterSize(w, 32<<10)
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
		family := newFamily(c.name, c.help)
		if c.help != "" {
			fmt.Fprintf(out, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", family.GetName(), c.help, strings.ToLower(family.GetType().String()))
		}
		for i := range metrics {
			c.write(out, family.GetName(), &metrics[i])
		}
	}
	return out.Flush()
}

func (c *column) write(out *bufio.Writer, name string, m *pipeline.MetricView) {
	names, values := append(slices.Clip(m.Labels), "metric"), []string(nil)
	if c.direction != "" {
		names = append(names, "direction")
	}
	sorted := slices.Sorted(slices.Values(names))
	escape := strings.NewReplacer(`\`, `\\`, "\n", `\n`, `"`, `\"`)
	for _, s := range m.Series {
		values = append(append(values[:0], s.Labels...), m.Name, c.direction)
		line, separator := append(out.AvailableBuffer(), name...), byte('{')
		for _, label := range sorted {
			line = append(append(append(line, separator), label...), `="`...)
			line, separator = append(append(line, escape.Replace(values[slices.Index(names, label)])...), '"'), ','
		}
		line = strconv.AppendFloat(append(line, "} "...), c.value(s), 'g', -1, 64)
		_, _ = out.Write(append(line, '\n')) // Flush reports a failure
	}
}
