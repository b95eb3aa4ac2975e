package counters_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

func TestASummedAwayLabelIsNamed(t *testing.T) {
	const pods, steadyPolls, callsPerPoll = 8, 50, 1000
	for _, byCode := range []bool{true, false} {
		spec := (&service{byCode: byCode}).spec()
		spec.Explain.Names = []string{segment.All}
		w := newWatcher(t, spec)
		w.table.Configure(series.Config{
			Metric: "m", MaxSeries: 1, Explain: spec.Explain,
			Detector: detector.Config{Tau: 6, Adaptive: true}, Alert: alert.Config{Direction: detector.Up},
		})
		var failures [pods]int
		for poll := 1; poll <= steadyPolls+5; poll++ {
			var page []source.Sample
			for pod := range pods {
				add := func(name, code string, value int) {
					page = append(page, source.Sample{Labels: labels.FromStrings("__name__", name, "code", code, "pod", fmt.Sprint("p", pod)), Value: float64(value)})
				}
				failures[pod] += 20
				if pod == 2 && poll > steadyPolls {
					failures[pod] += 280
				}
				if byCode {
					add("calls", "200", poll*callsPerPoll-failures[pod])
					add("calls", "500", failures[pod])
				} else {
					add("calls", "", poll*callsPerPoll)
					add("errors", "", failures[pod])
				}
			}
			w.wait()
			w.scrape(page, false)
		}
		firing := w.table.Firing()
		if len(firing) != 1 || len(firing[0].Segments) != 1 || firing[0].Segments[0].String() != "pod=p2" || math.Abs(firing[0].Segments[0].After.Rate-0.3) > 0.1 {
			t.Errorf("by code %v: got the alerts %+v, want one that names pod=p2 at about 30%%", byCode, firing)
		}
	}
}
