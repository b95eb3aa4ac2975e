package report

import (
	"net/url"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// event returns an event of a series that has one observation a second, and a baseline of 4.4%.
func event(kind, reason, direction string, start, detected uint64, before, after float64) *alert.Event {
	at := func(index uint64) alert.Point {
		return alert.Point{Index: index, Time: time.Unix(int64(index), 0).UTC()}
	}
	return &alert.Event{
		Type: kind, Reason: reason, Metric: "m", Direction: direction, Start: at(start), Detected: at(detected),
		Before: alert.Stretch{Total: 500, Rate: before}, After: alert.Stretch{Total: detected - start + 1, Rate: after},
		Interval: [2]float64{after - 0.01, after + 0.01}, Expected: alert.Expected{Rate: 0.044, Low: 0.04, High: 0.05},
	}
}

func TestIncidentsAreWordedWorstFirst(t *testing.T) {
	var timeline Timeline
	for _, e := range []*alert.Event{
		// The first few observations overstate this one, and its recovery is certain only late.
		event(alert.Firing, "", "up", 1000, 1010, 0.044, 0.9),
		event(alert.Change, "", "down", 1600, 1700, 0.2, 0.045),
		event(alert.Resolved, alert.Recovered, "up", 1000, 3000, 0.044, 0.045),
		event(alert.Firing, "", "up", 7200, 7210, 0.044, 0.5),
		{Type: alert.Firing, Kind: alert.Blind, Metric: "m"}, // of the same metric, but not about its rate
		{Type: alert.Resolved, Kind: alert.Blind, Metric: "m", Reason: alert.Recovered},
		event(alert.Resolved, alert.Accepted, "up", 7200, 97200, 0.044, 0.64),
	} {
		timeline.Add(e)
	}
	want := []string{
		"4.4% to 64.0%, from 1970-01-01 02:00:00 UTC, for 1d1h; accepted at 64.0%, was 4.4% (warn)",
		"4.4% to 20.0%, from 1970-01-01 00:16:40 UTC, for 10m; back at 4.5% (good)",
	}
	all := timeline.incidents(&pipeline.Snapshot{})
	if len(all) != len(want) {
		t.Fatalf("two alerts gave %d incidents", len(all))
	}
	for i, in := range all {
		if got := in.Shift() + ", " + in.When() + "; " + in.Ending() + " (" + in.Tone() + ")"; got != want[i] {
			t.Errorf("incident %d reads %q, want %q", i+1, got, want[i])
		}
	}
	all[1].timed = false
	if got, want := all[1].When(), "from observation 1,000, for 600 observations"; got != want {
		t.Errorf("without times, the second incident reads %q, want %q", got, want)
	}
}

func TestLevelFollowsTheRateWhereChangesAreForgotten(t *testing.T) {
	var c series.Chart
	var counts detector.Counts
	for i := range uint64(100) {
		c.Samples = append(c.Samples, series.Point{Sample: series.Sample{Counts: counts}})
		counts = counts.Plus(detector.Counts{Ones: 100 + i%2*400, Total: 1000})
	}
	c.Steps = []series.Step{{Start: c.Samples[98].Sample, Detected: c.Samples[99].Sample}}
	ends, forgotten := levelEnds(c, 98)
	if len(ends) != 100 || forgotten != 97 {
		t.Errorf("98 changes, of which one is kept, gave %d levels and %d forgotten; want 99 and 97", len(ends)-1, forgotten)
	}
	if ends, _ := levelEnds(c, 1); len(ends) != 3 {
		t.Errorf("one change gave %d levels, want 2", len(ends)-1)
	}
}

func TestASeriesQuerySelectsOnlyItsSeries(t *testing.T) {
	names, values := []string{"metric", "path"}, []string{"f1", "/a?b=c&d #\n"}
	query, err := url.ParseQuery(seriesQuery("errors", names, values))
	if err != nil || !selects(query, "errors", names, values) {
		t.Errorf("the query %v (error %v) does not select the series that it was made from", query, err)
	}
	if selects(query, "f1", names, values) || selects(query, "errors", names, []string{"errors", values[1]}) {
		t.Errorf("the query %v confuses the metric's name with the label called metric", query)
	}
}
