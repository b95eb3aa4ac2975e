package main_test

import (
	"fmt"
	"math"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// Each fixture holds what a sidecar left when it stopped with an alert firing, its
// webhook down, and a join and counters part of the way. Every release must open them all.
func TestFormat1StateOpensWhole(t *testing.T) { openFixture(t, "testdata/v1") }

// This one also has a series that has learned a daily shape.
func TestFormat2StateOpensWhole(t *testing.T) { openFixture(t, "testdata/v2") }

func openFixture(t *testing.T, fixture string) {
	t.Parallel()
	dir, hook := t.TempDir(), newReceiver(t)
	check(t, os.CopyFS(dir, os.DirFS(fixture)))
	p := spawn(t, dir, "env", "ONCALL_URL="+hook.URL, "driftcar", "run", "--web.listen-address=127.0.0.1:0").ready()
	want := decode[struct{ Events []event }](t, read(t, dir+"/events.json")).Events
	if got := hook.await("firing")[0]; got.ID != want[len(want)-1].ID || fmt.Sprint(p.events()) != fmt.Sprint(want) {
		t.Errorf("%+v\n%+v", got, p.events())
	}
	wantStoredSeries(t, p, dir)
	// Each kind of state goes on from where it was.
	appendTo(t, dir+"/labels.csv", "2,dog\n")
	appendTo(t, dir+"/counts.log", "errors=9 calls=300\n")
	appendTo(t, dir+"/app.log", strings.Repeat("model=m1 wrong=0\n", 1000))
	if p.awaitCount("joined", 3) != 2 || p.awaitCount("counted", 200) != 8 || p.awaitCount("errors", 1230) != 30 {
		t.Errorf("%+v", p.series())
	}
	hook.await("firing", "resolved:recovered")
}

// wantStoredSeries compares the series with those that the fixture's own sidecar showed.
func wantStoredSeries(t *testing.T, p *process, dir string) {
	t.Helper()
	same := func(got, want series) bool {
		// A fitted level was a float in format 2, and is now rounded to whole counts.
		if math.Abs(got.Baseline-want.Baseline) < 1e-4*want.Baseline {
			got.Baseline = want.Baseline
		}
		return reflect.DeepEqual(got, want)
	}
	if got, want := p.series(), decode[summary](t, read(t, dir+"/series.json")).Series; !slices.EqualFunc(got, want, same) {
		t.Errorf("the stored series opened as\n%+v\nwant\n%+v", got, want)
	}
}

// This fixture's sidecar had been posted the ids 0 to 99.
func TestFormat2PushedIDsOpenWhole(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/v2-push")))
	p := start(t, dir)
	status := postRecords(http.DefaultClient, "http://"+p.await(takingRecords), pushBatch(50, 100))
	if total, ones := totals(p.series(), "pushed"); status != http.StatusOK || total != 150 || ones != 15 {
		t.Errorf("posting the ids 50 to 149 gave status %d and %d ones in %d, want 200 and 15 in 150", status, ones, total)
	}
}
