package web

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

// fullSnapshot has something for every family of samples. Its numbers differ, so that none can stand in for another.
func fullSnapshot() *pipeline.Snapshot {
	at := time.UnixMilli(1_700_000_000_250)
	logs := pipeline.SourceView{Name: "logs", Records: 11, LastRead: at, BadTimes: pipeline.Skip{Count: 12}}
	logs.Follows, logs.Lag, logs.Truncations = true, 13, 14
	logs.Uses = []pipeline.Use{{Metric: "errors", Filtered: 15, Skips: []pipeline.Skip{{Reason: "series_limit", Count: 16}}}}
	polled := pipeline.SourceView{Name: "polled"}
	polled.Deduplicates, polled.Duplicates, polled.Errors, polled.Problem = true, 17, 18, "it is down"

	joined := pipeline.MetricView{Name: "errors", Labels: []string{"zone", "app"}, SeriesExpired: 21, Truncated: 22, Stale: 23, Misdated: 24}
	joined.Join = &extract.JoinStatus{
		Waiting: 31, Held: 32, Coverage: 0.5,
		Matched: 33, Expired: 34, Evicted: 35, Duplicates: 36, Corrections: 37, LateTruth: 38, UnusedTruth: 39,
	}
	joined.Series = []*series.View{{
		Labels: []string{"a\"b\\c\nü", ""}, Firing: &alert.Event{}, Ups: 2, Downs: 3, LastChange: at.UnixNano(),
		Observed: detector.Counts{Ones: 41, Total: 12_345_678}, Current: detector.Counts{Ones: 1, Total: 4},
		Expected: alert.Expected{Rate: 0.02, Low: 0.00001, High: 0.03}, Score: 1.5, Threshold: 9.5,
	}}
	plugged := pipeline.MetricView{Name: "judged", Blind: &alert.Event{}, Series: []*series.View{{}}}
	plugged.Plugin, plugged.Resets, plugged.Doubts = &extract.PluginStatus{Name: `C:\judge`, Restarts: 51}, 52, 53

	return &pipeline.Snapshot{
		Sources: []pipeline.SourceView{logs, polled}, Metrics: []pipeline.MetricView{joined, plugged},
		Webhooks: []webhook.Status{{Name: "pager", Queued: 61, Delivered: 62, Failures: 63, Dropped: map[string]uint64{"too_old": 64, "refused": 65}}},
		Health:   pipeline.Health{Checkpointed: at, CheckpointFailures: 71, ReloadProblem: "it was refused"},
	}
}

func TestMetricsAreAsExpected(t *testing.T) {
	const fixture = "testdata/metrics.txt"
	expected, err := os.ReadFile(fixture)
	check(t, err)
	var out strings.Builder
	check(t, writeMetrics(&out, fullSnapshot()))
	got, want := strings.Split(out.String(), "\n"), strings.Split(string(expected), "\n")
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("line %d of /metrics is\n%s\nwant that of %s\n%s", i+1, got[i], fixture, want[i])
		}
	}
	if len(got) != len(want) {
		t.Errorf("/metrics has %d lines, want the %d of %s", len(got), len(want), fixture)
	}
}

func TestOnlyEstimatesSayWhetherTheyAreCalibrated(t *testing.T) {
	s := fullSnapshot()
	s.Metrics = append(s.Metrics, pipeline.MetricView{Name: "errors_estimated", Labels: []string{"model"}, Series: []*series.View{
		{Labels: []string{"new"}, Estimate: &series.EstimateView{}},
		{Labels: []string{"old"}, Estimate: &series.EstimateView{Estimate: alert.Estimate{Calibrated: true}}},
	}})
	var out strings.Builder
	check(t, writeMetrics(&out, s))
	const want = `# TYPE driftcar_estimate_calibrated gauge
driftcar_estimate_calibrated{metric="errors_estimated",model="new"} 0
driftcar_estimate_calibrated{metric="errors_estimated",model="old"} 1
# HELP`
	if !strings.Contains(out.String(), want) {
		t.Errorf("with two estimated series, /metrics is\n%s\nwant in it\n%s", &out, want)
	}
}
