package report

import (
	"encoding/json"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

func TestASummaryAddsUpItsSourcesAndKeepsTheWorstOrder(t *testing.T) {
	use := pipeline.Use{Skips: []pipeline.Skip{{Reason: record.Malformed, Count: 2}, {Reason: record.TooLong}}}
	got, err := json.Marshal(Summarize(&pipeline.Snapshot{Sources: []pipeline.SourceView{
		{Name: "a", Records: 10, Skipped: 2, Ordering: pipeline.Unsorted, Uses: []pipeline.Use{use, use}},
		{Name: "b", Records: 5, BadTimes: pipeline.Skip{Count: 1}, TimeFrom: "ts", Ordering: pipeline.Sorted},
	}}))
	const want = `{"type":"summary","records":15,"skipped":2,"skipped_by_reason":{"malformed":4},"bad_times":1,"time_from":{"b":"ts"},"order":"unsorted","series":[]}`
	if string(got) != want {
		t.Errorf("two sources, of which two metrics read the first, gave %s (error %v), want %s", got, err, want)
	}
}
