package series

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
)

func (r *rig) want(t *testing.T, story string) *rig {
	t.Helper()
	if r.story() != story {
		t.Fatalf("alerts %s, want %s", r.story(), story)
	}
	return r
}

func TestDirections(t *testing.T) {
	for direction, story := range map[detector.Direction]string{
		detector.Up: "[firing]", detector.Down: "[firing recovered]", detector.Both: "[firing recovered firing]",
	} {
		cfg := defaults()
		cfg.Alert.Direction = direction
		newRig(t, cfg, 1).steady(0.3, 10_000).steady(0.1, 2000).steady(0.6, 2000).want(t, story)
	}
}

func TestSmallStepsAddUpToMinShift(t *testing.T) {
	cfg := defaults()
	cfg.Alert.MinShift, cfg.Alert.AcceptAfter = 0.07, 10*time.Second // each step outlasts that
	r := newRig(t, cfg, 1).steady(0.1, 30_000).steady(0.13, 30_000).steady(0.16, 30_000).want(t, "[]")
	r.steady(0.19, 12_000).want(t, "[firing]")
	if e := r.alerts[0]; math.Abs(e.Before.Rate-0.1) > 0.01 || e.Interval[0] > e.After.Rate || e.Interval[1] < e.After.Rate {
		t.Errorf("%+v", e)
	}
	// Under min_shift is as good as back.
	r.steady(0.12, 3000).want(t, "[firing recovered]")
}

func TestLastingShiftIsAccepted(t *testing.T) {
	r := newRig(t, defaults(), 1)
	r.tick = 10 * time.Second
	r.steady(0.05, 10_000).steady(0.2, 8000).want(t, "[firing]").steady(0.2, 10_000).want(t, "[firing accepted]")
	firing, accepted := r.alerts[0], r.alerts[1]
	if accepted.FiringID != firing.ID || accepted.Detected.Time.Sub(firing.Detected.Time) != 24*time.Hour ||
		!strings.Contains(accepted.Summary, "has not recovered") || math.Abs(r.Views()[0].Expected.Rate-0.2) > 0.01 {
		t.Errorf("%+v", accepted)
	}
	r.steady(0.4, 1000).want(t, "[firing accepted firing]")
}

func TestLastingImprovementBecomesTheBaseline(t *testing.T) {
	r := newRig(t, defaults(), 1)
	r.tick = 10 * time.Second
	r.steady(0.2, 10_000).steady(0.02, 10_000).want(t, "[]").steady(0.1, 1000).want(t, "[firing]")
}

func TestOldTimesDoNotAgeAnAlert(t *testing.T) {
	r := newRig(t, defaults(), 1).steady(0.02, 5000)
	r.now = r.now.Add(-48 * time.Hour)
	r.steady(1, 10).now = r.now.Add(48 * time.Hour)
	r.steady(1, 100).want(t, "[firing]")
}

func TestRecordsWithoutATimeDoNotStopTheClock(t *testing.T) {
	r := newRig(t, defaults(), 1)
	reading := r.now.AddDate(5, 0, 0).UnixNano()
	for i := range 6000 {
		o := extract.Observation{Labels: []string{"a"}, Counts: detector.Counts{Ones: uint64(i / 3000), Total: 1}, Time: reading}
		if o.Timed = i%1000 != 0; o.Timed {
			o.Time = r.now.Add(time.Duration(i) * time.Minute).UnixNano()
		}
		r.Observe(&o, reading)
	}
	r.want(t, "[firing accepted]")
}

func TestOutageSupersedesASlightShift(t *testing.T) {
	r := newRig(t, defaults(), 1).steady(0.1, 30_000).steady(0.12, 20_000).want(t, "[firing]")
	r.steady(0.7, 500).want(t, "[firing superseded firing]")
	r.steady(1, 500).steady(0.1, 20_000).want(t, "[firing superseded firing superseded firing recovered]")
}

func TestOperatorAccepts(t *testing.T) {
	r := newRig(t, defaults(), 1).steady(0.05, 10_000).steady(0.2, 2000)
	if r.Accept(map[string]string{"l": "b"})+r.Accept(map[string]string{"x": "a"}) != 0 || r.Accept(map[string]string{"l": "a"}) != 1 {
		t.Fatal("wrong series")
	}
	r.steady(0.2, 20_000).want(t, "[firing accepted]")
}

func TestSilentSeries(t *testing.T) {
	cfg := defaults()
	cfg.ExpireAfter = 2 * time.Hour
	r := newRig(t, cfg, 1).steady(0.05, 10_000).steady(0.5, 200)
	r.Save()
	later := r.now.Add(3 * time.Hour).UnixNano()
	r.Age(later, time.Minute) // it was driftcar that was away
	r.want(t, "[firing]").Age(later, 3*time.Hour)
	r.want(t, "[firing expired]").Save()
	if len(r.Views())+len(r.recent.Numbers())+len(r.learned.Numbers()) != 0 || r.Expired != 1 {
		t.Error("the series is still there")
	}

	r = newRig(t, defaults(), 1).steady(0.05, 10_000).steady(0.5, 200)
	r.Age(r.now.Add(25*time.Hour).UnixNano(), 25*time.Hour)
	r.want(t, "[firing]") // a day without observations shows nothing about the rate
}

func TestFirstBurstDoesNotFireForEver(t *testing.T) {
	r := newRig(t, defaults(), 1).steady(0, 300).steady(1, 20).want(t, "[firing]")
	if r.bursts(0.05, 10, 30_000); len(r.Firing()) > 0 || r.Views()[0].Expected.Rate < 0.03 {
		t.Fatalf("%s %+v", r.story(), r.Views())
	}
	if len(r.bursts(0.3, 10, 5000).Firing()) != 1 {
		t.Error("a real shift was missed:", r.story())
	}
}

func TestReloadedTableGoesOnExactly(t *testing.T) {
	whole, parts := newRig(t, defaults(), 3), newRig(t, defaults(), 3)
	for _, rate := range []float64{0.05, 0.05, 0.4, 0.4, 0.05, 0.05, 0.05} {
		whole.bursts(rate, 3, 3000)
		parts.bursts(rate, 3, 3000).Save()
		table, err := Load(defaults(), parts.names, parts.space)
		if err != nil {
			t.Fatal(err)
		}
		parts.Table = table
	}
	if len(whole.alerts) < 2 || !reflect.DeepEqual(whole.alerts, parts.alerts) || !reflect.DeepEqual(whole.Chart([]string{"a"}), parts.Chart([]string{"a"})) {
		t.Errorf("%s and %s", whole.story(), parts.story())
	}
	if v := parts.Views()[0]; v.Observed.Total != 0 || v.Lifetime.Total != 21_000 {
		t.Errorf("%+v", v)
	}
}

func TestMillionLabelValues(t *testing.T) {
	cfg := defaults()
	cfg.MaxSeries = 100
	r, dropped := newRig(t, cfg, 1).steady(0.1, 1000), 0
	for i := range 1_000_000 {
		if r.Observe(&extract.Observation{Labels: []string{fmt.Sprint(i)}, Counts: detector.Counts{Total: 1}}, 0) != nil {
			dropped++
		}
	}
	r.steady(0.1, 1000)
	if n := r.byKey[keyOf([]string{"a"})].detector.Lifetime().Total; len(r.byKey) != 100 || dropped != 1_000_000-99 || n != 2000 {
		t.Error(len(r.byKey), dropped, n)
	}
}

func TestLabelValuesAreMadeSafe(t *testing.T) {
	r, long := newRig(t, defaults(), 1), strings.Repeat("ü", 200)
	for _, label := range []string{long + "1", long + "2", long + "2", "a\xfc", "a\xfd"} {
		r.bit(label, true)
	}
	for _, v := range r.Views() {
		if len(v.Labels[0]) > MaxLabel || !utf8.ValidString(v.Labels[0]) {
			t.Errorf("%q", v.Labels)
		}
	}
	if len(r.Views()) != 3 || r.Truncated != 3 {
		t.Error(len(r.Views()), r.Truncated)
	}
}

func TestHistoryIsBounded(t *testing.T) {
	cfg := defaults()
	cfg.Detector.Adaptive = false
	r := newRig(t, cfg, 1)
	r.tick = 10 * time.Second
	c := r.bursts(0.05, 10, 200_000).Chart([]string{"a"})
	first, last := c.Samples[0], c.Samples[len(c.Samples)-1]
	if span := last.Time - first.Time; len(c.Samples) > 257 || len(c.Steps) > 128 || last.Total != 200_000 || span < horizon || span > 2*horizon {
		t.Error(len(c.Samples), len(c.Steps), time.Duration(span))
	}
}

func TestSummary(t *testing.T) {
	r := newRig(t, defaults(), 1)
	r.tick = time.Second
	r.block("<b>\n", detector.Counts{Ones: 250, Total: 10_000})
	r.block("<b>\n", detector.Counts{Ones: 20, Total: 100})
	want := `m{l="<b>\n"} rose from 2.5% to 20.0% (95% interval 13.3% to 28.9%); it began at 2023-11-14 22:13:22 UTC and was seen at 2023-11-14 22:13:22 UTC, 100 observations in.`
	if e := r.want(t, "[firing]").alerts[0]; e.Summary != want || e.Start.Index != 10_001 {
		t.Error(e.Summary, e.Start)
	}
	if got := fmt.Sprint(alert.Percent(0.000123), " ", alert.Percent(0.99995), " ", alert.Percent(1)); got != "0.012% 99.9950% 100%" {
		t.Error(got)
	}
}
