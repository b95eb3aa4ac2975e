package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

// These cut a quoted record to about two lines of a terminal.
const (
	maxExampleText = 200
	maxTracedText  = 160
)

// Records writes how many records were read, and why some gave nothing.
func Records(w io.Writer, s *pipeline.Snapshot) {
	for _, src := range s.Sources {
		if len(src.Files) == 0 {
			continue
		}
		fmt.Fprintf(w, "Read %s from %s; skipped %s.\n", alert.Count(src.Records, "record"), files(&src), alert.Thousands(src.Skipped))
		if src.TimeFrom != "" {
			fmt.Fprintf(w, "  Times are from %s.\n", text.Line(src.TimeFrom))
		}
		switch src.Ordering {
		case pipeline.Sorted:
			fmt.Fprintln(w, "  They were out of order, and were sorted by time.")
		case pipeline.Unsorted:
			fmt.Fprintln(w, "  They are out of time order, which showed too late to sort them, so the changes above may be false. Sort them, or scan a file instead of a pipe.")
		}
		for _, use := range src.Uses {
			by := ""
			if len(s.Metrics) > 1 {
				by = " by " + use.Metric
			}
			if use.Filtered > 0 {
				fmt.Fprintf(w, "  %s left out on purpose%s (by where, or as not meant to count).\n", alert.Thousands(use.Filtered), by)
			}
			for _, skip := range use.Skips {
				writeSkip(w, skip, "skipped"+by+" as "+string(skip.Reason))
			}
		}
		writeSkip(w, src.BadTimes, "counted without a time of their own")
	}
	writeWarnings(w, s)
	for _, m := range s.Metrics {
		if j := m.Join; j != nil {
			fmt.Fprintf(w, "%s joined %s; %s had no truth in time. Also seen: %s, %s, and %s for no record.\n", m.Name,
				alert.Count(j.Matched, "record"), alert.Thousands(j.Expired+j.Evicted), alert.Count(j.Duplicates, "duplicate"),
				alert.Count(j.Corrections, "correction"), alert.Count(j.UnusedTruth, "truth"))
			if j.Defaulted > 0 {
				fmt.Fprintf(w, "%s gave %s the default truth.\n", m.Name, alert.Count(j.Defaulted, "record"))
			}
		}
		if m.Stale > 0 {
			fmt.Fprintf(w, "%s had %s dated long before the ones around them. They count, but had no say in the verdict.\n", m.Name, alert.Count(m.Stale, "observation"))
		}
		if m.Misdated > 0 {
			fmt.Fprintf(w, "%s had %s dated far from the ones around them. They were judged as current; check the sender's clock.\n", m.Name, alert.Count(m.Misdated, "observation"))
		}
		if m.Advice != "" {
			fmt.Fprintf(w, "%s: %s.\n", m.Name, text.Line(m.Advice))
		}
		if m.Truncated > 0 {
			fmt.Fprintf(w, "%s had %s cut to %d bytes.\n", m.Name, alert.Count(m.Truncated, "label value"), series.MaxLabel)
		}
	}
}

func writeSkip(w io.Writer, skip pipeline.Skip, what string) {
	if skip.Count == 0 {
		return
	}
	fmt.Fprintf(w, "  %s %s: %s.\n", alert.Thousands(skip.Count), what, text.Line(skip.Why))
	writeExample(w, skip.Where, skip.Example)
}

func writeExample(w io.Writer, where, example string) {
	if where != "" {
		fmt.Fprintf(w, "    %s: %s\n", text.Line(where), text.Line(record.Clip(example, maxExampleText)))
	}
}

// files names a source's files and the formats that they turned out to have.
func files(src *pipeline.SourceView) string {
	var formats []string
	for _, f := range src.Files {
		if f.Format != record.Auto && !slices.Contains(formats, string(f.Format)) {
			formats = append(formats, string(f.Format))
		}
	}
	name := text.Line(src.Files[0].Path)
	if len(src.Files) > 1 {
		name = alert.Count(uint64(len(src.Files)), "file")
	} else if name == "-" {
		name = "standard input"
	}
	if len(formats) == 0 {
		return name
	}
	return name + " as " + strings.Join(formats, " and ")
}

// Tracer returns a function that writes what became of each record.
func Tracer(w io.Writer) func(pipeline.Trace) {
	w = text.Writer(w)
	var first string // the metric that sees each record first
	var where string
	return func(t pipeline.Trace) {
		switch {
		case t.Where == "" && len(t.Observations) > 0 && t.Observations[0].IsPrediction:
			fmt.Fprintln(w, "estimated: a record, before its truth")
		case t.Where == "":
			fmt.Fprintln(w, "joined: a record and its truth")
		case t.Where != where || t.Metric == first:
			where = t.Where
			first = t.Metric
			fmt.Fprintf(w, "%s: %s\n", text.Line(t.Where), text.Line(record.Excerpt(t.Text, maxTracedText)))
		}
		for i, o := range t.Observations {
			what := outcomeOf(&o)
			if i < len(t.Compared) && t.Compared[i] != "" && o.Total > 0 {
				what += ", from " + text.Line(t.Compared[i])
			}
			if o.HasConfidence {
				what += fmt.Sprintf(", with confidence %.6g", o.Confidence)
			}
			fmt.Fprintf(w, "  %s: %s\n", alert.SeriesName(t.Metric, series.LabelMap(t.LabelNames, o.Labels)), what)
		}
		switch {
		case t.Reason != "":
			fmt.Fprintf(w, "  %s: skipped as %s: %s\n", t.Metric, t.Reason, text.Line(t.Why))
		case t.Filtered:
			fmt.Fprintf(w, "  %s: left out on purpose\n", t.Metric)
		case len(t.Observations) == 0:
			fmt.Fprintf(w, "  %s: kept, to be counted with a later record\n", t.Metric)
		}
	}
}

func outcomeOf(o *extract.Observation) string {
	switch {
	case o.Fraction != 0:
		return fmt.Sprintf("value %.6g", o.Fraction)
	case o.Total == 0:
		return "a prediction"
	case o.Total == 1:
		return fmt.Sprint("bit ", o.Ones)
	}
	return fmt.Sprintf("%d of %d", o.Ones, o.Total)
}
