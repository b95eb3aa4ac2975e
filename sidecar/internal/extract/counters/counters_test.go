package counters_test

import (
	"fmt"
	"testing"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

func TestPollAfterDowntimeCounts(t *testing.T) {
	s := &service{}
	w := newWatcher(t, s.spec())
	for _, step := range []uint64{1, 2, 3, 4, 5000} {
		for range step - min(step, 1+w.counted.Total/1000) {
			w.wait()
		}
		w.scrape(s.page(detector.Counts{Ones: 10 * step, Total: 1000 * step}), false)
		w.reopen()
	}
	if want := (detector.Counts{Ones: 49_990, Total: 4_999_000}); w.counted != want {
		t.Errorf("after a long gap, counted %v, want %v", w.counted, want)
	}
}

func TestChurningLabelsAreBounded(t *testing.T) {
	const polls, newEachPoll = 16, 10_000
	for _, by := range []string{"user", "team"} { // the first makes too many series, and the second only counters
		spec := (&service{}).spec()
		spec.Names, spec.By = []string{by}, []string{by}
		w := newWatcher(t, spec)
		sample := func(user, team string, value int) source.Sample {
			return source.Sample{Labels: labels.FromStrings("__name__", "calls", "team", team, "user", user), Value: float64(value)}
		}
		const watched = 1_000_000 // more at each poll than all the others have in all
		var sizes []int
		for poll := range polls {
			page := []source.Sample{sample("watched", "watched", poll*watched)}
			for i := range newEachPoll * min(poll/3, 1) { // once the first series is being watched
				page = append(page, sample(fmt.Sprint(poll, "-", i), "other", 1))
			}
			w.wait()
			w.scrape(page, false)
			if (poll+1)%(polls/2) == 0 {
				w.Memory.Save()
				sizes = append(sizes, len(w.space.Get("counters")))
			}
		}
		if sizes[1] > sizes[0] {
			t.Errorf("by %s: the state grew from %d to %d bytes in the second half, want no growth", by, sizes[0], sizes[1])
		}
		if got := w.counted.Total / watched; got != polls-1 {
			t.Errorf("by %s: the watched series was counted at %d polls, want %d", by, got, polls-1)
		}
	}
}
