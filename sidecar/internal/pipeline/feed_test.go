package pipeline

import (
	"fmt"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// The dates are ambiguous until the 13th, some times are unreadable, and some
// lines are broken. All of that depends on the records before.
func TestCoresDoNotChangeTheResult(t *testing.T) {
	f, s := newFolder(t, errorsConfig), newService(1)
	s.layout, s.tick = "02/01/2006 15:04:05", time.Minute
	s.now = s.now.AddDate(0, 0, 1)
	lines := s.serve(15_000, 0.03, 0.3, 0.03)
	for i := 100; i < len(lines); i += 256 {
		lines[i] = "broken\n"
		lines[i+156-1] = `{"ts":"02/03/2026 25:00:00","wrong":1}` + "\n"
		if i+512 > len(lines) {
			break
		}
	}
	f.add("app.log", lines...)
	scan := func(cores int) (last []string, view SourceView) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		events, snapshot := f.scan(Replay{})
		view = snapshot.Sources[0]
		view.LastRead = time.Time{}
		return summaries(events[len(events)-2:]), view
	}
	want, wantView := scan(1)
	if got, view := scan(4); !slices.Equal(got, want) || !reflect.DeepEqual(view, wantView) || view.Skipped == 0 || view.BadTimes.Count == 0 {
		t.Errorf("on four cores: %q and %+v\non one: %q and %+v", got, view, want, wantView)
	}
}

func TestRecordSkippedTwiceCountsOnce(t *testing.T) {
	f := newFolder(t, errorsConfig+`
metric "by_user" {
  source     = "logs"
  max_series = 1
  extractor "expr" {
    bit    = record.slow
    labels = { user = record.user }
  }
}`)
	f.add("app.log", `{"wrong":0,"slow":0,"user":"a"}`+"\n", `{"slow":0,"user":"b"}`+"\n", `{"wrong":0,"slow":0,"user":"c"}`+"\n")
	_, snapshot := f.scan(Replay{})
	got := snapshot.Sources[0]
	if limit := got.Uses[1].Skips[0]; got.Skipped != 2 || limit.Count != 2 || !strings.HasSuffix(limit.Where, "app.log:2") || limit.Example != `by_user{user="b"}` {
		t.Errorf("got %+v, want 2 records skipped, both for the series limit, with line 2 as the example", got)
	}
}

func TestSourceLearnsThatItsBatchIsOnDisk(t *testing.T) {
	f := newFolder(t, errorsConfig)
	f.add("app.log")
	l, err := Open(f.config(), filepath.Join(f.dir, "data"), "", discard())
	check(t, err)
	var outcomes []error
	batch := source.Batch{
		Records: []record.Raw{{Text: `{"wrong":1}`, Layout: &record.Layout{Format: record.JSON}}},
		Saved:   func(err error) { outcomes = append(outcomes, err) },
	}
	check(t, l.feeds[0].Take(t.Context(), batch))
	if len(outcomes) > 0 {
		t.Fatal("the batch was said to be saved before any checkpoint")
	}
	l.checkpoint()
	l.checkpoint()
	check(t, l.store.Close())
	if got := fmt.Sprint(outcomes); got != "[<nil>]" {
		t.Errorf("the source was told %s, want success once", got)
	}
	f.run(1)
}

func TestIdentityHashesValues(t *testing.T) {
	f := newFolder(t, `
source "prometheus" "api" { url = "http://api.invalid/" }
metric "errors" {
  source = "api"
  extractor "counters" {
    ones  = env("ONES")
    total = "requests_total"
  }
}`)
	t.Setenv("ONES", "errors_total")
	before := f.config().Metrics[0]
	t.Setenv("ONES", "timeouts_total")
	after := f.config().Metrics[0]
	if before.Meaning == after.Meaning || before.Format1Meaning != after.Format1Meaning {
		t.Errorf("the meanings are %s and %s, want them to differ, unlike format 1's", before.Meaning, after.Meaning)
	}
}

func TestStateFiledUnderFormat1KeysIsFound(t *testing.T) {
	f := newFolder(t, errorsConfig)
	f.add("app.log", newService(1).serve(100, 0.1)...)
	f.run(100)
	cfg := f.config()
	cfg.Metrics[0].Meaning = "0123456789abcdef" // as if it called env
	l, err := Open(cfg, filepath.Join(f.dir, "data"), "", discard())
	check(t, err)
	defer l.store.Close()
	defer l.close(&wiring{})
	if got := l.Snapshot().Metrics[0]; len(got.Series) != 1 || got.Series[0].Lifetime.Total != 100 || got.Learning {
		t.Errorf("got %+v, want the series of 100 observations", got)
	}
}
