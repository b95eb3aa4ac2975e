package main_test

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

// The fixture v3 holds what a sidecar left when it was killed at hour 0, with its webhook down
// and its last request only in the journal. It had been given the earlier records below, which must stay as they are.
const format3Fixture = "testdata/v3"

var format3Workplace = flag.String("write-format3", "", "make the missing state of "+format3Fixture+" in this new folder, whose path it will hold")

var format3Services = []storedService{
	{
		metric: "rates", name: "shaped", first: -22 * 24, shaped: true,
		// At this hour, the incident is milder than every weekend's peak.
		shifts: []shift{{6, 9, 2}},
		want:   []string{"firing 6", "recovered 9"},
	},
	{metric: "rates", name: "firing", first: -4 * 24, shifts: []shift{{-3, 4, 3}}, want: []string{"recovered 4"}},
	{metric: "rates", name: "accepted", first: -7 * 24, shifts: []shift{{-3 * 24, 30, 3}}, want: []string{"recovered 30"}},
	// Four of its six hours have passed.
	{metric: "patient", name: "pending", first: -4 * 24, shifts: []shift{{-4, 8, 3}}, want: []string{"firing 2", "recovered 8"}},
	{metric: "versions", name: "old", first: -4 * 24, last: 20},
	{
		// It is worse from its start, which only shows against the old version.
		metric: "versions", name: "canary", first: -1, last: 20, firstCalls: 200,
		shifts: []shift{{-1, forEver, 2}},
		want:   []string{"firing 0"},
	},
}

// storedRequests is how many requests came before hour 0.
const storedRequests = 8000

// postRequests posts a model's predictions. One device goes bad before hour 0, and the scores of another at that hour.
func (p *process) postRequests(from, until int) {
	p.t.Helper()
	var rows strings.Builder
	for id := from; id < until; id++ {
		random := rand.New(rand.NewPCG(uint64(id), 3))
		device, chance, score := random.IntN(4), 0.1*random.Float64(), 0.2*random.Float64()
		if device == 3 && id >= storedRequests-500 && id < storedRequests+200 {
			chance += 0.6
		}
		if device == 1 && id >= storedRequests && id < storedRequests+600 {
			score += 0.2
		}
		at := upgrade.Add(time.Duration(id-storedRequests) * 30 * time.Second)
		fmt.Fprintf(&rows, `{"ts":%d,"id":%d,"device":"d%d","wrong":%t,"sure":%.3f,"score":%.3f,"answer":"cat"}`+"\n",
			at.Unix(), id, device, random.Float64() < chance, 1-chance/2, score)
	}
	if status := postRecords(http.DefaultClient, "http://"+p.await(`source_name=requests address=(\S+)`), rows.String()); status != http.StatusOK {
		p.t.Fatalf("posting the requests from %d until %d gave status %d, want 200", from, until, status)
	}
}

// startFormat3 runs a sidecar on a copy of the fixture in dir.
func startFormat3(t *testing.T, dir, hookURL string) *process {
	t.Helper()
	self, err := os.Executable()
	check(t, err)
	check(t, os.CopyFS(dir, os.DirFS(format3Fixture)))
	check(t, os.Symlink(self, dir+"/grader"))
	return spawn(t, dir, "env", "ONCALL_URL="+hookURL, "driftcar", "run", "--web.listen-address=127.0.0.1:0", noRegularCheckpoints).ready()
}

func writeFormat3(t *testing.T, dir string) {
	if _, err := os.Stat(format3Fixture + "/data"); err == nil {
		t.Fatal("the fixture has its state, which must never be made again once it is released")
	}
	check(t, os.Mkdir(dir, 0o755))
	defer os.RemoveAll(dir)
	hook := newReceiver(t)
	hook.setDown(true)
	p := startFormat3(t, dir, hook.URL)
	p.awaitMetric(2, "driftcar_records_total", `source="labels"`)
	p.postServices(format3Services, -22*24, 0)
	p.postRequests(0, storedRequests-3)
	p.awaitCount("graded", 2)
	p.stop() // the next start packs the file
	p = spawn(t, dir, p.cmd.Args...).ready()
	p.postRequests(0, 1) // it may take a checkpoint to begin the journal
	p.postRequests(storedRequests-3, storedRequests)
	write(t, format3Fixture+"/series.json", p.get("/api/v1/series"))
	write(t, format3Fixture+"/events.json", p.get("/api/v1/events"))
	p.kill()
	write(t, format3Fixture+"/data/state.db", read(t, dir+"/data/state.db"))
}

func TestFormat3StateOpensWholeAndGoesOn(t *testing.T) {
	if *format3Workplace != "" {
		writeFormat3(t, *format3Workplace)
	}
	t.Parallel()
	dir, hook := t.TempDir(), newReceiver(t)
	p := startFormat3(t, dir, hook.URL)
	wantStoredSeries(t, p, dir)
	stored := decode[struct{ Events []event }](t, read(t, dir+"/events.json")).Events
	if got := p.events(); !reflect.DeepEqual(got, stored) {
		t.Fatalf("the stored events opened as\n%+v\nwant\n%+v", got, stored)
	}
	if got := p.get("/api/v1/series"); !strings.Contains(got, `"calibrated":true`) {
		t.Errorf("the stored series opened as %s, want a calibrated estimate", got)
	}
	queued := slices.DeleteFunc(slices.Clone(stored), func(e event) bool { return e.Type == "change" })
	eventually(t, fmt.Sprint("the ", len(queued), " queued events"), func() bool {
		got, _ := hook.events()
		return reflect.DeepEqual(got, queued)
	})

	appendTo(t, dir+"/labels.csv", "7992,dog\n7993,cat\n7994,cat\n7995,cat\n7996,cat\n7997,cat\n7998,cat\n7999,dog\n")
	for _, metric := range []string{"joined", "graded"} {
		if ones := p.awaitCount(metric, 10); ones != 3 {
			t.Errorf("once its waiting records had labels, %s had %d ones in 10, want 3", metric, ones)
		}
	}
	p.postRequests(storedRequests-100, storedRequests+1500) // the first hundred are known by their ids
	p.awaitCount("scores", storedRequests+1500)
	p.postServices(format3Services, 0, 2*24)

	got := map[string][]string{}
	for _, e := range p.events()[len(stored):] {
		what := cmp.Or(e.Reason, e.Type)
		switch service := e.Labels["service"]; {
		case e.Type == "change":
		case service != "":
			got[service] = append(got[service], fmt.Sprint(what, " ", e.Detected.Time.Sub(upgrade).Hours()))
		default:
			got[e.Metric] = append(got[e.Metric], what)
		}
	}
	// Only the stored sample knows the devices' earlier scores.
	if got := p.get("/api/v1/events"); !strings.Contains(got, `"field":"device","value":"d1"`) {
		t.Error("no event has the segment device=d1, want the scores' alert to name it")
	}
	want := map[string][]string{"errors": {"recovered"}, "errors_estimated": {"recovered"}, "scores": {"firing", "recovered"}}
	for _, s := range format3Services {
		if s.want != nil {
			want[s.name] = s.want
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("from hour 0 on, the alerts were\n%q\nwant\n%q", got, want)
	}
}
