package series

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

func comparing() Config {
	cfg := defaults()
	cfg.Alert.Compare = "l"
	return cfg
}

// split serves n records, of which a share go to v2, and the rest to v1 at 4%.
func (r *rig) split(share, rate float64, n int) *rig {
	for range n {
		if r.random.Float64() < share {
			r.bit("v2", r.random.Float64() < rate)
		} else {
			r.bit("v1", r.random.Float64() < 0.04)
		}
	}
	return r
}

func TestNewVersions(t *testing.T) {
	for _, c := range []struct {
		name        string
		alone       int // records before v2 begins
		share, rate float64
		within      uint64 // of v2's records; 0 if it must not fire
	}{
		{"worse rollout", 5000, 1, 0.3, 200},
		{"worse canary", 5000, 0.1, 0.22, 400},
		{"worse canary from the start", 0, 0.1, 0.22, 400},
		{"equal rollout", 5000, 1, 0.04, 0},
		{"equal canary", 5000, 0.1, 0.04, 0},
		{"better rollout", 5000, 1, 0.01, 0},
	} {
		held, slowest := 0, uint64(0)
		for seed := range *seeds {
			r := newRig(t, comparing(), seed).split(0, 0, c.alone).split(c.share, c.rate, 20_000)
			if c.within == 0 && len(r.alerts) == 0 {
				held++
			} else if c.within > 0 && r.story() == "[firing]" && r.alerts[0].Labels["l"] == "v2" && r.alerts[0].Detected.Index <= c.within {
				held++
				slowest = max(slowest, r.alerts[0].Detected.Index)
			}
		}
		t.Logf("%s: right in %d of %d; slowest %d records", c.name, held, *seeds, slowest)
		if held < *seeds*19/20 {
			t.Errorf("%s: want it right in 19 of 20", c.name)
		}
	}
}

func TestEventNamesBothVersions(t *testing.T) {
	e := newRig(t, comparing(), 1).split(0, 0, 5000).split(1, 0.3, 500).want(t, "[firing]").alerts[0]
	if want := (&alert.Version{Label: "l", Value: "v1"}); !reflect.DeepEqual(e.ComparedWith, want) || e.Before.Total != 5000 || e.Start.Index != 1 {
		t.Errorf("got %+v, want it held against all 5,000 records of %+v", e, want)
	}
	if !strings.HasPrefix(e.Summary, `m{l="v2"} is at `) || !strings.Contains(e.Summary, `where l="v1" had `) {
		t.Errorf("the summary is %q, want both versions named", e.Summary)
	}
}

func TestVersionIsHeldAgainstItsPredecessor(t *testing.T) {
	r := newRig(t, comparing(), 1)
	r.tick = 10 * time.Second
	for _, v := range []struct {
		name    string
		rate    float64
		records int
	}{{"v1", 0.2, 50_000}, {"v2", 0.04, 12_000}, {"v3", 0.2, 1000}} {
		for range v.records {
			r.bit(v.name, r.random.Float64() < v.rate)
		}
	}
	if e := r.want(t, "[firing]").alerts[0]; e.Labels["l"] != "v3" || e.ComparedWith.Value != "v2" {
		t.Errorf("got %s, want v3 held against v2, and not against the longer-lived v1", e.Summary)
	}
}

func TestNewVersionInheritsTheShape(t *testing.T) {
	r := newRun(newRig(t, comparing(), 1), world{shape: officeHours}, traffic{perDay: 1e6})
	r.until(8 * minutesPerDay)
	r.version = "v2"
	if fired := r.until(11*minutesPerDay).fired(8*minutesPerDay, r.minute); len(fired) > 0 {
		t.Errorf("an equal version fired at minutes %v, want it to know the office hours", fired)
	}
	r.version = "v3"
	r.until(r.minute+3*minutesPerHour, times(2, r.minute, minutesPerDay))
	if e := r.alerts[len(r.alerts)-1]; e.Labels["l"] != "v3" || !strings.Contains(e.Summary, `is usual at this hour for l="v2"`) {
		t.Errorf("the last event is %q, want v3 held against the forecast of v2", e.Summary)
	}
}

func TestNewcomers(t *testing.T) {
	for _, c := range []struct {
		name        string
		cfg         Config
		alone       int
		share, rate float64
		want        string
	}{
		{"worse rollout", defaults(), 5000, 1, 0.3, "[v2]"},
		{"worse canary", defaults(), 5000, 0.1, 0.22, "[v2]"},
		{"equal rollout", defaults(), 5000, 1, 0.04, "[]"},
		{"always there", defaults(), 0, 0.02, 0.3, "[]"},
		{"already compared", comparing(), 5000, 1, 0.3, "[]"},
	} {
		var got []string
		for _, n := range newRig(t, c.cfg, 1).split(0, 0, c.alone).split(c.share, c.rate, 5000).Newcomers() {
			got = append(got, n.Labels[n.Label])
		}
		if fmt.Sprint(got) != c.want {
			t.Errorf("%s: pointed out %v, want %s", c.name, got, c.want)
		}
	}
}
