package report

import (
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

func TestSeriesInTroubleAreListedFirstAndNeverCutOff(t *testing.T) {
	var all []Series
	for range listedSeries {
		all = append(all, Series{Metric: "calm", Observations: 1000})
	}
	all = append(all,
		Series{Metric: "changed", Observations: 10, Changes: 5},
		Series{Metric: "accepted", Observations: 10, accepted: &alert.Event{}},
		Series{Metric: "firing", Observations: 10, Firing: true})
	var out strings.Builder
	(&Text{Out: &out}).writeSeries(all)
	lines := strings.Split(strings.TrimSpace(out.String()), "\n")
	for i, want := range map[int]string{0: "firing:", 1: "accepted:", 2: "changed:", 3: "calm:", listedSeries: "And 3 more series"} {
		if !strings.HasPrefix(lines[i], want) {
			t.Errorf("with three series in trouble after a full list of calm ones, line %d is %q, want it to start with %q", i+1, lines[i], want)
		}
	}
}
