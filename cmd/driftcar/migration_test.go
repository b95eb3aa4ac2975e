package main_test

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// The fixture v2-verdicts was written by release 4ca5ead, which was posted the services
// below up to hour 0. Their earlier hours must therefore stay as they are.

// upgrade is hour 0, a Tuesday noon.
var upgrade = time.Date(2026, time.January, 27, 12, 0, 0, 0, time.UTC)

const (
	hoursInAWeek = 7 * 24
	usualRate    = 0.02
)

// A storedService reports its calls once an hour.
type storedService struct {
	metric, name string
	first, last  int // hours; it has no last if that is 0
	shaped       bool
	calls        float64 // in each hour; 0 is 20,000
	firstCalls   float64 // in its first hour, if not as many
	shifts       []shift
	// want is its alerts after the upgrade, each with the hour in which it comes.
	want []string
}

// A shift multiplies the error rate, from one hour until before another.
type shift struct {
	from, until int
	factor      float64
}

const forEver = math.MaxInt

var storedServices = []storedService{
	{
		metric: "rates", name: "shaped", first: -22 * 24, shaped: true,
		// At this hour, the incident is milder than every weekend's peak.
		shifts: []shift{{hoursInAWeek + 6, hoursInAWeek + 9, 2}},
		want:   []string{"firing 174", "recovered 177"},
	},
	{
		metric: "rates", name: "shaped-firing", first: -22 * 24, shaped: true,
		shifts: []shift{{-6, 10, 3}, {40, 43, 3}},
		want:   []string{"recovered 10", "firing 40", "recovered 43"},
	},
	{
		metric: "rates", name: "fired-on-a-part", first: -4 * 24,
		shifts: []shift{{-5, -4, 4}, {-4, 4, 16}},
		want:   []string{"recovered 4"},
	},
	{
		metric: "rates", name: "fired-after-a-dip", first: -4 * 24,
		shifts: []shift{{-20, -2, 0.3}, {-2, 4, 8}},
		want:   []string{"recovered 4"},
	},
	{
		// It has been calm for hours, which the release could not tell from so few calls.
		metric: "rates", name: "thin", first: -14 * 24, calls: 30,
		shifts: []shift{{-18, -16, 25}},
		want:   []string{"recovered 0"},
	},
	{
		metric: "rates", name: "lasting", first: -4 * 24,
		shifts: []shift{{-20, 48, 3}},
		want:   []string{"accepted 4", "recovered 48"},
	},
	{
		metric: "rates", name: "accepted", first: -7 * 24,
		shifts: []shift{{-3 * 24, forEver, 3}, {30, 33, 2}},
		want:   []string{"firing 30", "recovered 33"},
	},
	{
		// Neither step reaches min_shift, but the two together do.
		metric: "slight", name: "stepping", first: -4 * 24, last: 20,
		shifts: []shift{{-10, 10, 1.7}, {10, forEver, 2.6}},
		want:   []string{"firing 10"},
	},
	{metric: "versions", name: "old", first: -4 * 24, last: 20},
	{
		// It is worse from its start, which only shows against the old version.
		metric: "versions", name: "canary", first: -1, last: 20, firstCalls: 200,
		shifts: []shift{{-1, forEver, 2}},
		want:   []string{"firing 0"},
	},
	{
		// Its metric had left the config, so its alert fires again as it was.
		metric: "retired", name: "suspended", first: -4 * 24,
		shifts: []shift{{-3, 4, 3}},
		want:   []string{"firing -3", "recovered 4"},
	},
}

// row returns the service's record of an hour, which is the same whenever it is asked for.
func (s *storedService) row(hour int) string {
	if hour < s.first || hour > cmp.Or(s.last, forEver) {
		return ""
	}
	at, rate, calls := upgrade.Add(time.Duration(hour)*time.Hour), usualRate, cmp.Or(s.calls, 20_000)
	if hour == s.first {
		calls = cmp.Or(s.firstCalls, calls)
	}
	if s.shaped {
		rate *= math.Exp(0.5 * math.Sin(2*math.Pi*float64(at.Hour())/24))
		if day := at.Weekday(); day == time.Saturday || day == time.Sunday {
			rate *= 2
		}
	}
	for _, shift := range s.shifts {
		if hour >= shift.from && hour < shift.until {
			rate *= shift.factor
		}
	}
	seed := fnv.New64a()
	fmt.Fprint(seed, s.name, hour)
	noise := rand.New(rand.NewPCG(seed.Sum64(), 1)).NormFloat64()
	errors := max(calls*rate+noise*math.Sqrt(calls*rate*(1-rate)), 0)
	return fmt.Sprintf(`{"ts":%d,"metric":%q,"service":%q,"errors":%.0f,"calls":%.0f}`+"\n", at.Unix(), s.metric, s.name, errors, calls)
}

func (p *process) postServices(services []storedService, from, until int) {
	p.t.Helper()
	var rows strings.Builder
	for hour := from; hour < until; hour++ {
		for _, s := range services {
			rows.WriteString(s.row(hour))
		}
	}
	if status := postRecords(http.DefaultClient, "http://"+p.await(takingRecords), rows.String()); status != http.StatusOK {
		p.t.Fatalf("posting the hours from %d until %d gave status %d, want 200", from, until, status)
	}
}

func TestFormat2VerdictsGoOn(t *testing.T) {
	t.Parallel()
	type alert struct {
		event
		FiringID string `json:"firing_id"`
	}
	type listing struct{ Events []alert }
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/v2-verdicts")))
	p := start(t, dir)
	wantStoredSeries(t, p, dir)
	p.stop() // what follows also rests on how the migrated state was saved

	appendTo(t, dir+"/config.hcl", read(t, dir+"/retired.hcl"))
	p = start(t, dir)
	p.postServices(storedServices, 0, 3)
	for _, s := range p.series() {
		isFlat := !strings.HasPrefix(s.Labels["service"], "shaped")
		if s.Firing && isFlat && math.Abs(s.Baseline-usualRate) > usualRate/50 {
			t.Errorf("three more hours of its incident left %v with the baseline %.4f, want still %v", s.Labels, s.Baseline, usualRate)
		}
	}
	p.postServices(storedServices, 3, 8*24)

	stored := decode[listing](t, read(t, dir+"/alerts.json")).Events
	got, latestFiring := map[string][]string{}, map[string]string{}
	for _, e := range slices.Concat(stored, decode[listing](t, p.get("/api/v1/events")).Events) {
		name := e.Labels["service"]
		isStored := slices.ContainsFunc(stored, func(old alert) bool { return old.ID == e.ID })
		if e.Type == "firing" {
			latestFiring[name] = e.ID
		}
		if e.Type == "change" || isStored {
			continue
		}
		got[name] = append(got[name], fmt.Sprint(cmp.Or(e.Reason, e.Type), " ", e.Detected.Time.Sub(upgrade).Hours()))
		if e.Type == "resolved" && e.FiringID != latestFiring[name] {
			t.Errorf("%q ends the alert %s, want %s", e.Summary, e.FiringID, latestFiring[name])
		}
	}
	for _, s := range storedServices {
		if !slices.Equal(got[s.name], s.want) {
			t.Errorf("after the upgrade, %s with the shifts %v had the alerts %q, want %q", s.name, s.shifts, got[s.name], s.want)
		}
	}
}
