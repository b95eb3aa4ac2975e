package pipeline

import (
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

func shuffled(lines []string) []string {
	lines = slices.Clone(lines)
	rand.New(rand.NewPCG(4, 0)).Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	return lines
}

func reversed(lines []string) []string {
	lines = slices.Clone(lines)
	slices.Reverse(lines)
	return lines
}

func TestSameRecordsGiveTheSameEventsInAnyArrangement(t *testing.T) {
	lines := newService(1).serve(10_000, 0.03, 0.2, 0.03)
	one := newFolder(t, errorsConfig)
	one.add("app.log", lines...)
	want, _ := one.scan(Replay{})
	if got := alerts(want); !slices.Equal(got, []string{alert.Firing, alert.Resolved}) {
		t.Fatalf("one file gave the alerts %v, want one that is resolved", got)
	}
	for name, c := range map[string]struct {
		arrange  func(folder)
		ordering Ordering
	}{
		"four replicas":  {func(f folder) { f.deal(lines, 4) }, ""},
		"300 replicas":   {func(f folder) { f.deal(lines, 300) }, ""},
		"newest first":   {func(f folder) { f.add("app.log", reversed(lines)...) }, Sorted},
		"shuffled":       {func(f folder) { f.add("app.log", shuffled(lines)...) }, Sorted},
		"shuffled parts": {func(f folder) { f.deal(shuffled(lines), 3) }, Sorted},
	} {
		f := newFolder(t, errorsConfig)
		c.arrange(f)
		got, snapshot := f.scan(Replay{})
		if source := snapshot.Sources[0]; !slices.Equal(summaries(got), summaries(want)) || source.Ordering != c.ordering || source.Records != 30_000 {
			t.Errorf("scan of %s: %d records, ordering %q, events %q; want ordering %q and %q", name, source.Records, source.Ordering, summaries(got), c.ordering, summaries(want))
		}
		if c.ordering != "" {
			continue
		}
		if got := f.run(len(lines)); !slices.Equal(summaries(got), summaries(want)) {
			t.Errorf("run on %s: events %q, want %q", name, summaries(got), summaries(want))
		}
	}
}

func TestPipeIsSortedToo(t *testing.T) {
	s := newService(1)
	s.layout = time.RFC3339 // whole seconds, so a hundred records tie
	lines := s.serve(5000, 0.03, 0.2)
	scan := func(lines []string) []string {
		pipe := struct{ io.Reader }{strings.NewReader(strings.Join(lines, ""))}
		events, _ := newFolder(t, errorsConfig).scan(Replay{Stdin: pipe}, "-")
		return summaries(events)
	}
	if got, want := scan(reversed(lines)), scan(lines); len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("newest first gave %q, want %q", got, want)
	}
}

func TestSteadyReplicasNeverPage(t *testing.T) {
	for _, layout := range []string{time.RFC3339Nano, time.RFC3339} {
		f, good, bad := newFolder(t, errorsConfig), newService(1), newService(2)
		good.layout, good.tick = layout, time.Millisecond
		bad.layout, bad.tick = layout, 3*time.Millisecond
		for start := 1; start <= 2; start++ { // the first start, and one after downtime
			f.add("pod-1.log", good.serve(30_000, 0.01)...)
			f.add("pod-2.log", bad.serve(10_000, 0.05)...)
			if events := f.run(start * 40_000); len(alerts(events)) > 0 {
				t.Errorf("times like %s, start %d: got %q, want no alert", layout, start, summaries(events))
			}
		}
	}
}

func TestIncidentDuringDowntimeIsOneAlert(t *testing.T) {
	f, s := newFolder(t, errorsConfig), newService(1)
	f.deal(s.serve(10_000, 0.03), 4)
	f.run(10_000)
	f.deal(s.serve(20_000, 0.03, 0.2, 0.03), 4)
	if events := f.run(70_000); !slices.Equal(alerts(events), []string{alert.Firing, alert.Resolved}) {
		t.Errorf("got %q, want one alert that is resolved", summaries(events))
	}
}

func TestUntimedFilesAreReadOneAfterAnother(t *testing.T) {
	f := newFolder(t, errorsConfig)
	f.add("a.log", strings.Repeat(`{"wrong":0}`+"\n", 100_000))
	f.add("b.log", strings.Repeat(`{"wrong":1}`+"\n", 100_000))
	if events, _ := f.scan(Replay{}); len(events) != 2 || events[0].Start.Index != 100_001 {
		t.Errorf("got %q, want one change at the start of the second file", summaries(events))
	}
}
