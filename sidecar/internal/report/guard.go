package report

import (
	"fmt"
	"io"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/guard"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

// These kinds of warning come from a snapshot, and not from the guard's evidence.
const (
	unusedTime   guard.Kind = "unused_time"
	constantRate guard.Kind = "constant_rate"
)

// A Warning is a reason to doubt what a metric or a source has counted.
type Warning struct {
	Metric string `json:"metric,omitempty"`
	Source string `json:"source,omitempty"`
	guard.Finding
}

// Heading says what is in doubt. It quotes no record.
func (w Warning) Heading() string {
	switch {
	case w.Kind == unusedTime:
		return "The records count without times"
	case w.Kind == constantRate:
		return "A rate that never moved"
	case w.Count > 0:
		return fmt.Sprintf("%s: %s counted, but suspect", w.Metric, alert.Thousands(w.Count))
	}
	return w.Metric + " is suspect"
}

// Warnings returns the reasons to doubt the counts so far.
func Warnings(s *pipeline.Snapshot) (all []Warning) {
	for _, m := range s.Metrics {
		for _, f := range m.Findings {
			all = append(all, Warning{Metric: m.Name, Finding: f})
		}
	}
	for _, src := range s.Sources {
		if src.TimeAdvice != "" {
			all = append(all, Warning{Source: src.Name, Finding: guard.Finding{Kind: unusedTime, Why: src.TimeAdvice}})
		}
	}
	return all
}

func writeWarnings(w io.Writer, s *pipeline.Snapshot) {
	for _, warning := range Warnings(s) {
		fmt.Fprintf(w, "%s: %s.\n", warning.Heading(), text.Line(warning.Why))
		writeExample(w, warning.Where, warning.Text)
	}
}

// constantRates returns a warning for each metric with a series at exactly 0% or 100%. That is worth a word
// after a scan that found nothing, but is no news on a live page or in a few sample records.
func constantRates(s *pipeline.Snapshot) (all []Warning) {
	for v := range AllSeries(s) {
		if v.Changes > 0 || v.Firing {
			return nil
		}
	}
	for _, m := range s.Metrics {
		constant := slices.DeleteFunc(slices.Clone(m.Series), func(v *series.View) bool { return !isConstant(v) })
		if len(constant) == 0 {
			continue
		}
		first := constant[0]
		why := fmt.Sprintf("%s is exactly %.0f%% throughout", alert.SeriesName(m.Name, series.LabelMap(m.Labels, first.Labels)), 100*first.Lifetime.Rate())
		if len(constant) > 1 {
			why += fmt.Sprintf(", and %d more series never moved either", len(constant)-1)
		}
		if len(constant) == len(m.Series) && len(m.Findings) == 0 {
			why += "; if that is a surprise, check the fields, values and units in its expression"
			if m.Compared != "" {
				why += " (one record gave " + m.Compared + ")"
			}
		}
		all = append(all, Warning{Metric: m.Name, Finding: guard.Finding{Kind: constantRate, Why: why}})
	}
	return all
}

// isConstant reports whether a series has had only zeros or only ones.
func isConstant(v *series.View) bool {
	isRounded := v.HasValues() || v.Estimate != nil
	return !isRounded && v.Lifetime.Total > 0 && (v.Lifetime.Ones == 0 || v.Lifetime.Ones == v.Lifetime.Total)
}

// writeNoChange gives the all-clear, with whatever speaks against it.
func writeNoChange(w io.Writer, s *pipeline.Snapshot) {
	verdict, constant := "No change found", constantRates(s)
	if slices.ContainsFunc(s.Metrics, func(m pipeline.MetricView) bool { return len(m.Findings) > 0 }) {
		verdict += ", but the counts are suspect; see below"
	} else if len(constant) > 0 {
		verdict += ", but " + constant[0].Why
		constant = constant[1:]
	}
	fmt.Fprintf(w, "%s.\n", text.Line(verdict))
	for _, warning := range constant {
		fmt.Fprintf(w, "%-8s  %s.\n", "NOTE", text.Line(warning.Why))
	}
}
