package report

import (
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

func TestMeanFollowsTheRateWhereChangesAreForgotten(t *testing.T) {
	var c series.Chart
	var counts detector.Counts
	for i := range uint64(100) {
		c.Samples = append(c.Samples, series.Point{Sample: series.Sample{Counts: counts}})
		counts = counts.Plus(detector.Counts{Ones: 100 + i%2*400, Total: 1000})
	}
	c.Steps = []series.Step{{Start: c.Samples[98].Sample, Detected: c.Samples[99].Sample}}
	ends, forgotten := meanEnds(c, 98)
	if len(ends) != 100 || forgotten != 97 {
		t.Errorf("98 changes, of which one is kept, gave %d means and %d forgotten; want 99 and 97", len(ends)-1, forgotten)
	}
	if ends, _ := meanEnds(c, 1); len(ends) != 3 {
		t.Errorf("one change gave %d means, want 2", len(ends)-1)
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

// replayDays replays a day at each error rate, in percent. It returns the pipeline and its events.
func replayDays(t *testing.T, percents ...int) (*pipeline.Pipeline, *alert.Timeline) {
	const perDay, secondsApart = 2400, 36
	var log strings.Builder
	for i := range perDay * len(percents) {
		fmt.Fprintf(&log, "ts=%d wrong=%t\n", 1_700_000_000+i*secondsApart, i%(100/percents[i/perDay]) == 0)
	}
	return replayLog(t, config.Flags{Bit: "record.wrong"}, log.String())
}

func replayLog(t *testing.T, flags config.Flags, log string) (*pipeline.Pipeline, *alert.Timeline) {
	cfg, err := config.FromFlags(flags)
	if err != nil {
		t.Fatal(err)
	}
	timeline := &alert.Timeline{}
	replay := pipeline.Replay{
		Files: map[string][]string{"rate": {"-"}}, Stdin: strings.NewReader(log),
		Log: slog.New(slog.DiscardHandler), Event: timeline.Add,
	}
	p, err := replay.Run(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	return p, timeline
}

func TestASeriesAtAnAcceptedLevelDoesNotLookHealthy(t *testing.T) {
	shifted, acceptance := replayDays(t, 4, 4, 4, 20, 20)
	back, wayBack := replayDays(t, 4, 4, 4, 20, 20, 4)
	warnings := []string{"; still at an ACCEPTED level, where 4.0% was normal.", `warn">1 of 1 series at an accepted level`, `warn">Accepted<`}
	recovery := []string{"RESOLVED", "back at", "pill good"}
	for _, c := range []struct {
		name         string
		p            *pipeline.Pipeline
		timeline     *alert.Timeline
		want, banned []string
	}{
		{"an acceptance", shifted, acceptance, warnings, recovery},
		{"an acceptance whose events are forgotten", shifted, &alert.Timeline{}, warnings, recovery},
		{"the way back", back, wayBack, recovery, warnings},
		{"an acceptance by an earlier release, which told of no way back", back, acceptance, nil, warnings},
	} {
		var out strings.Builder
		(&Text{Out: &out, Timeline: c.timeline}).Finish(c.p, c.p.Snapshot())
		if err := (Page{Pipeline: c.p, Timeline: c.timeline, Live: true}).Write(&out); err != nil {
			t.Fatal(err)
		}
		for _, part := range slices.Concat(c.want, c.banned) {
			if got, want := strings.Contains(out.String(), part), slices.Contains(c.want, part); got != want {
				t.Errorf("after %s, the text and the page have %q: %t, want %t", c.name, part, got, want)
			}
		}
	}
}
