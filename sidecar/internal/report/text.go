package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

const (
	// listedSeries is how many series a text summary names, so that it fits on a screen.
	listedSeries = 20
	// listedIncidents and listedChanges keep the worst incident within a few screens of the prompt.
	listedIncidents = 20
	listedChanges   = 50
	// burstyDispersion is where bursts are worth a mention, since a change then needs twice the evidence.
	burstyDispersion = 2
)

// Text writes a scan as plain sentences: the incidents, the single changes, and then the totals.
type Text struct {
	Out      io.Writer
	Timeline *alert.Timeline

	following bool
	held      *alert.Event // a change not yet written, since the next event may repeat it
}

// Follow has each further event written as it comes, for input that may never end.
func (t *Text) Follow() { t.following = true }

// Event writes one event, if the input is being followed.
func (t *Text) Event(e *alert.Event) {
	if !t.following {
		return
	}
	if t.held != nil && e.Repeats(t.held) {
		t.held = nil
	}
	t.flush()
	if e.Type == alert.Change {
		t.held = e
	} else {
		t.write(e)
	}
}

func (t *Text) flush() {
	if t.held != nil {
		t.write(t.held)
		t.held = nil
	}
}

func (t *Text) write(e *alert.Event) {
	kind := e.Type
	if kind != alert.Change {
		kind = strings.ToUpper(cmp.Or(strings.TrimPrefix(e.Reason, alert.Recovered), e.Type))
	}
	t.line(kind, e.Summary)
}

func (t *Text) line(kind, sentence string) {
	fmt.Fprintf(text.Writer(t.Out), "%-8s  %s\n", kind, text.Line(sentence))
}

// writeIncidents writes the worst incidents, each with its events unless those have been written.
func (t *Text) writeIncidents(all []*alert.Report, p *pipeline.Pipeline, s *pipeline.Snapshot) {
	listed := all[:min(len(all), listedIncidents)]
	for i, in := range listed {
		if i > 0 || t.following {
			fmt.Fprintln(t.Out)
		}
		date(in, p, s)
		t.line("INCIDENT", fmt.Sprintf("%s: %s, %s; %s.", in.Subject(), in.Shift(), in.When(), in.Ending()))
		for _, segment := range in.Segments {
			t.line("where", segmentSentence(segment))
		}
		for _, confusion := range in.Confusions {
			t.line("what", confusionSentence(confusion))
		}
		untold := in.OtherView()
		for _, e := range slices.Compact([]*alert.Event{in.Firing, in.Accepted, in.Resolved}) {
			if e == nil || t.following {
				continue
			}
			t.write(e)
			if strings.HasSuffix(e.Summary, untold) {
				untold = ""
			}
		}
		if untold != "" { // it comes last, since it is newer than the events
			t.line("labels", untold)
		}
	}
	if more := len(all) + t.Timeline.DroppedIncidents - len(listed); more > 0 {
		fmt.Fprintf(t.Out, "\nAnd %s; --html and --output json list more.\n", alert.Count(uint64(more), "lesser incident"))
	}
}

func (t *Text) writeChanges() {
	changes := t.Timeline.Changes
	if len(changes) > listedChanges {
		fmt.Fprintf(t.Out, "%s are not listed; --output json has them all.\n", alert.Count(uint64(len(changes)+t.Timeline.DroppedChanges), "single change"))
		return
	}
	for _, e := range changes {
		t.write(e)
	}
}

// Finish writes what happened, where each series stands, and what became of the records.
func (t *Text) Finish(p *pipeline.Pipeline, s *pipeline.Snapshot) {
	all, newcomers, reports := slices.Collect(AllSeries(s)), p.Newcomers(), incidents(t.Timeline, s)
	t.flush()
	t.writeIncidents(reports, p, s)
	changed := len(t.Timeline.Changes) > 0
	if changed && !t.following {
		if len(reports) > 0 {
			fmt.Fprintln(t.Out)
		}
		t.writeChanges()
	}
	switch calm := !changed && len(reports) == 0; {
	case calm && len(newcomers) > 0:
		fmt.Fprintln(t.Out, "No series changed, but a new one stands out.")
	case calm && len(all) > 0:
		writeNoChange(t.Out, s)
	}
	for _, n := range newcomers[:min(len(newcomers), listedSeries)] {
		fmt.Fprintf(text.Writer(t.Out), "%-8s  %s To alert on a worse version, add --compare %s, or compare = %[3]q in the alert block.\n", "NOTE", newcomerSentence(s, n), n.Label)
	}
	t.writeSeries(all)
	Records(t.Out, s)
}

// writeSeries says where each series stands, those in trouble first.
func (t *Text) writeSeries(all []Series) {
	if len(all) == 0 {
		return
	}
	slices.SortStableFunc(all, func(a, b Series) int {
		return cmp.Or(trueFirst(a.Firing, b.Firing), trueFirst(a.accepted != nil, b.accepted != nil),
			cmp.Compare(b.Changes, a.Changes), cmp.Compare(b.Observations, a.Observations))
	})
	fmt.Fprintln(t.Out)
	for _, v := range all[:min(len(all), listedSeries)] {
		state := ""
		if v.burstiness >= burstyDispersion {
			state = fmt.Sprintf("; its %s come in bursts, so a change needs %.0f times the evidence", v.whatBursts(), v.burstiness)
		}
		if e := v.Expected; e.Hourly {
			state += fmt.Sprintf("; at its last hour, %s to %s is usual", alert.Percent(e.Low), alert.Percent(e.High))
		}
		if v.Firing {
			state += fmt.Sprintf("; still FIRING at %s against %s", alert.Percent(v.Rate), alert.Percent(v.Baseline))
		} else if v.accepted != nil {
			state += fmt.Sprintf("; still at an ACCEPTED level, where %s was normal", alert.Percent(v.accepted.Before.Rate))
		}
		fmt.Fprintf(text.Writer(t.Out), "%s: %s, %s%s.\n", alert.SeriesName(v.Metric, v.Labels), v.totals(), alert.Count(v.Changes, "change"), state)
	}
	if len(all) > listedSeries {
		fmt.Fprintf(text.Writer(t.Out), "And %d more series; --output json lists them all.\n", len(all)-listedSeries)
	}
	fmt.Fprintln(t.Out)
}

// totals words the counts of a series' whole life.
func (v *Series) totals() string {
	mean := alert.Percent(float64(v.Ones) / float64(v.Observations))
	switch {
	case v.Estimate != nil:
		return fmt.Sprintf("%s over %s (%s)", mean, alert.Count(v.Observations, "prediction"), &alert.Estimate{Calibrated: v.Estimate.Calibrated})
	case v.hasValues:
		return fmt.Sprintf("a mean of %s over %s", mean, alert.Count(v.Observations, "value"))
	}
	return fmt.Sprintf("%s in %s (%s)", alert.Count(v.Ones, "one"), alert.Count(v.Observations, "observation"), mean)
}

func (v *Series) whatBursts() string {
	if v.hasValues {
		return "high values"
	}
	return "ones"
}

func newcomerSentence(s *pipeline.Snapshot, n series.Newcomer) string {
	subject := alert.SeriesName(n.Metric, n.Labels)
	if v := s.Find(n.Metric, n.Labels); v != nil && v.Estimate != nil {
		subject += " (" + v.Estimate.String() + ")"
	}
	return fmt.Sprintf("%s is new, and is at %s where the series with another %s are at %s.",
		subject, alert.Percent(n.Rate), n.Label, alert.Percent(n.Siblings))
}

func trueFirst(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}
