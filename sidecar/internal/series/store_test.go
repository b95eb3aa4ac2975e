package series

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
)

// numbered gives each series from first up to end one observation, and returns their labels.
func (r *rig) numbered(first, end int) (labels []string) {
	for i := first; i < end; i++ {
		labels = append(labels, fmt.Sprint(i))
		r.block(fmt.Sprint(i), detector.Counts{Ones: uint64(i), Total: 1000})
	}
	return labels
}

func TestBlocksFollowSeriesThatComeAndGo(t *testing.T) {
	cfg := defaults()
	cfg.ExpireAfter = time.Hour
	r := newRig(t, cfg, 1)
	r.tick = time.Second
	for round := range 30 {
		first := r.random.IntN(5 * seriesPerBlock)
		r.numbered(first, first+r.random.IntN(3*seriesPerBlock))
		r.now = r.now.Add(25 * time.Minute)
		r.Age(r.now.UnixNano(), 2*time.Hour)
		r.Save()
		loaded, err := Load(cfg, r.names, r.space)
		if err != nil || loaded.Len() != r.Len() {
			t.Fatalf("round %d: loading gave error %v, or not the %d series that were saved", round, err, r.Len())
		}
		for i, want := range r.all {
			got := loaded.all[i]
			if !reflect.DeepEqual(got.stored, want.stored) || !slices.Equal(got.usual.AppendLearned(nil), want.usual.AppendLearned(nil)) {
				t.Fatalf("round %d: loaded %+v with %+v, want %+v with %+v", round, got.stored, got.usual, want.stored, want.usual)
			}
		}
	}
}

func TestSeriesMayExpireBetweenTwoViews(t *testing.T) {
	cfg := defaults()
	cfg.ExpireAfter = time.Hour
	r := newRig(t, cfg, 1)
	r.numbered(0, 10)
	r.now = r.now.Add(2 * time.Hour)
	want := append([]string{"0", "1", "2"}, r.numbered(5, 10)...)
	var got []string
	for view := range r.All() {
		got = append(got, view.Labels[0])
		if len(got) == 3 {
			r.Age(r.now.UnixNano(), 2*time.Hour)
			r.numbered(10, 12)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("with 0 to 4 expiring after the third view: saw %v, want %v", got, want)
	}
}

// The race detector fails this if either of the two writes what the other reads.
func TestViewsMayBeTakenDuringASave(t *testing.T) {
	r := newRig(t, defaults(), 1)
	r.tick = time.Minute
	r.polls(0.05, 0.2, 200, 600).numbered(0, 2*seriesPerBlock)
	want := r.Views()
	var saving sync.WaitGroup
	saving.Go(r.Save)
	r.Chart([]string{"a"})
	r.Newcomers()
	got := r.Views()
	saving.Wait()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("views during a save: got %+v, want %+v", got, want)
	}
}

// restart replaces the table with what it saves.
func (r *rig) restart(t *testing.T) {
	t.Helper()
	r.Save()
	loaded, err := Load(r.cfg, r.names, r.space)
	if err != nil {
		t.Fatalf("loading what was just saved gave the error %v, want none", err)
	}
	r.Table = loaded
}

func TestRestartsChangeNoLaterEvent(t *testing.T) {
	restartedIn := map[string]int{}
	for seed := range quickOrFull(6, 12) {
		cfg := defaults()
		cfg.Alert.For = time.Duration(seed%2) * time.Hour
		var twins [2]*drawn
		for i := range twins {
			w := draw(t, cfg, seed, ranges{days: 24, steps: []time.Duration{15 * time.Minute, time.Hour}, fewestOnes: 5, heavyTails: seed%3 == 0})
			w.incident(w.onDay(9), w.length)
			w.outage(w.onDay(12), 3*time.Hour)
			w.incident(w.onDay(15), 3*oneDay)
			w.incident(w.onDay(22), w.length)
			twins[i] = w
		}
		unbroken, restarted := twins[0].play(twins[0].end()), twins[1]
		for at := restarted.step; at < restarted.end(); at += durationIn(restarted.random, 0, 3*time.Hour) {
			restarted.play(at).restart(t)
			for _, s := range restarted.all {
				for state, holds := range map[string]bool{"pending": s.Alert.Pending != nil, "open": s.Alert.Open != nil, "accepted": s.Alert.Accepted != nil} {
					if holds {
						restartedIn[state]++
					}
				}
			}
		}
		restarted.play(restarted.end())

		got, want := asJSON(t, restarted.alerts), asJSON(t, unbroken.alerts)
		if got != want {
			t.Errorf("seed %d, in %v: with restarts the alerts are\n%s\nwant those without\n%s", seed, unbroken, got, want)
		}
		if got, want := restarted.all[0].usual.AppendRecent(nil), unbroken.all[0].usual.AppendRecent(nil); !slices.Equal(got, want) {
			t.Errorf("seed %d: with restarts the model ends as %+v, want %+v", seed, restarted.all[0].usual, unbroken.all[0].usual)
		}
		if got, want := asJSON(t, restarted.all[0].stored), asJSON(t, unbroken.all[0].stored); got != want {
			t.Errorf("seed %d: with restarts the series ends as %s, want %s", seed, got, want)
		}
	}
	if len(restartedIn) != 3 {
		t.Errorf("the restarts came in the states %v, want some each while pending, open and accepted", restartedIn)
	}
}

func asJSON(t *testing.T, v any) string {
	t.Helper()
	text, err := json.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
