package pipeline

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

func (f folder) replace(name, text string) {
	f.t.Helper()
	check(f.t, os.WriteFile(filepath.Join(f.dir, name), []byte(text), 0o644))
}

func (f folder) reload(l *Live, text string) {
	f.t.Helper()
	f.replace("config.hcl", text)
	check(f.t, l.Reload(func() (*config.Config, error) { return f.config(), nil }))
}

// await waits until the first series has so many observations, and returns it.
func await(t testing.TB, l *Live, observations int) (view *series.View) {
	t.Helper()
	eventually(t, fmt.Sprint(observations, " observations"), func() bool {
		m := l.Snapshot().Metrics[0]
		if len(m.Series) == 0 || m.Learning {
			return false
		}
		view = m.Series[0]
		return view.Lifetime.Total >= uint64(observations)
	})
	return view
}

func TestUndoneEditLosesNeitherAlertNorBaseline(t *testing.T) {
	for name, edited := range map[string]string{
		"a misspelt field": strings.Replace(errorsConfig, "record.wrong", "record.wrnog", 1),
		"a label":          strings.Replace(errorsConfig, "{ bit = record.wrong }", "{\nbit = record.wrong\nlabels = { ts = record.ts }\n}", 1),
		"a renamed source": strings.ReplaceAll(errorsConfig, `"logs"`, `"log"`),
	} {
		f, s := newFolder(t, errorsConfig), newService(1)
		f.add("app.log", append(s.serve(5000, 0.02), s.serve(500, 0.3)...)...)
		l, stop := f.start()
		before := await(t, l, 5500)
		f.reload(l, edited)
		f.reload(l, errorsConfig)
		f.add("app.log", s.serve(500, 0.3)...)
		after := await(t, l, 6000)
		if after.Firing == nil || after.Expected.Rate != before.Expected.Rate || after.Lifetime.Total != 6000 || after.Firing.ID == before.Firing.ID {
			t.Errorf("%s, undone: got %+v, want it to fire under a new id against the baseline of %+v", name, after, before)
		}
		stop()
	}
}

func TestOrphanedStateIsDroppedInTime(t *testing.T) {
	f := newFolder(t, errorsConfig)
	f.add("app.log", newService(1).serve(100, 0.02)...)
	f.run(100)
	f.replace("config.hcl", strings.NewReplacer(`"logs"`, `"other"`, `"errors"`, `"renamed"`).Replace(errorsConfig))
	l, err := Open(f.config(), filepath.Join(f.dir, "data"), "", discard())
	check(t, err)
	defer l.store.Close()
	defer l.close(&wiring{})
	for after, want := range []int{3, 0} { // the source's, the metric's and its series'
		l.dropOldOrphans(time.Now().Add(keepOrphans + time.Duration(2*after-1)*time.Minute))
		var kept []string
		for _, space := range []string{sourceSpace, infoSpace, seriesSpace} {
			kept = append(kept, slices.DeleteFunc(l.store.Space(space).Subs(), func(key string) bool { return strings.HasPrefix(key, "renamed") })...)
		}
		if len(kept) != want {
			t.Errorf("sweep %d kept %q, want %d of them", after, kept, want)
		}
	}
}

func TestPatternFromAFileTakesEffect(t *testing.T) {
	text := strings.Replace(errorsConfig, `{ paths = ["*.log"] }`, "{\npaths = [\"*.log\"]\npattern = file(\"pattern\")\n}", 1)
	f := newFolder(t, text)
	f.add("pattern", `a=(?P<wrong>\d)`)
	f.add("app.log", "a=0 b=1\n")
	l, stop := f.start()
	defer stop()
	await(t, l, 1)
	f.replace("pattern", `b=(?P<wrong>\d)`)
	f.reload(l, text)
	f.add("app.log", "a=0 b=1\n", "a=0 b=1\n")
	if got := await(t, l, 3).Lifetime; got.Ones != 3 || got.Total != 3 {
		t.Errorf("after the pattern changed, the series has %+v, want 3 ones of 3", got)
	}
}

func TestRecordFromTheFarFutureIsABadTime(t *testing.T) {
	f, s := newFolder(t, strings.Replace(errorsConfig, "\n}", "\nalert { accept_after = \"1h\" }\n}", 1)), newService(1)
	wild := `{"ts":"2099-01-01T00:00:00Z","wrong":1}` + "\n"
	f.add("app.log", slices.Concat(s.serve(5000, 0.02, 0.3), []string{wild, wild, wild}, s.serve(100, 0.3))...)
	events, snapshot := f.scan(Replay{})
	source := snapshot.Sources[0]
	if !slices.Equal(alerts(events), []string{alert.Firing}) || source.BadTimes.Count != 3 || snapshot.Metrics[0].Series[0].Lifetime.Total != 10_103 {
		t.Errorf("got %q and %+v, want the alert still firing, all records counted, and 3 bad times", summaries(events), source)
	}
}

func TestRecordWithoutATimeIsReportedOnlyAmongTimedOnes(t *testing.T) {
	f, s := newFolder(t, errorsConfig), newService(1)
	untimed := slices.Repeat([]string{`{"wrong":1}` + "\n"}, 40)
	f.add("app.log", slices.Concat(s.serve(1000, 0), untimed)...)
	f.add("other.log", `{"wrong":0}`+"\n")
	events, snapshot := f.scan(Replay{})
	if bad := snapshot.Sources[0].BadTimes; bad.Count != 40 || !strings.Contains(bad.Why, "has no time") {
		t.Errorf("got the bad times %+v, want the 40 records of the timed log", bad)
	}
	if len(events) == 0 || events[0].Detected.Time.After(s.now) {
		t.Errorf("got %q, want a change at the time of the last timed record", summaries(events))
	}
}

const joinConfig = `
source "file" "logs" { paths = ["*.log"] }
source "file" "labels" { paths = ["*.labels"] }
metric "errors" {
  source = "logs"
  extractor "join" {
    truth_source = "labels"
    key          = record.id
    bit          = truth.wrong
    within       = "1h"
    max_keys     = 100
  }
}
`

func ids(n int, format string) (lines []string) {
	for i := range n {
		lines = append(lines, fmt.Sprintf(format+"\n", i))
	}
	return lines
}

func TestUndoneEditKeepsWhatAJoinWaitsFor(t *testing.T) {
	f := newFolder(t, joinConfig)
	f.add("app.log", ids(50, `{"id":%d}`)...)
	l, stop := f.start()
	defer stop()
	eventually(t, "50 waiting", func() bool { return l.Snapshot().Metrics[0].Join.Waiting == 50 })
	f.reload(l, strings.Replace(joinConfig, "truth.wrong", "truth.wrnog", 1))
	f.reload(l, joinConfig)
	f.add("all.labels", ids(50, `{"id":%d,"wrong":0}`)...)
	await(t, l, 50)
}

func TestJoinIsBoundedWhileItsTruthIsDown(t *testing.T) {
	t.Parallel()
	down := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) }))
	defer down.Close()
	f := newFolder(t, strings.Replace(joinConfig, `"file" "labels" { paths = ["*.labels"] }`, fmt.Sprintf(`"http" "labels" { url = %q }`, down.URL), 1))
	f.add("app.log", ids(1000, `{"id":%d}`)...)
	l, stop := f.start()
	defer stop()
	eventually(t, "max_keys to apply", func() bool {
		join := l.Snapshot().Metrics[0].Join
		return join.Waiting == 100 && join.Evicted == 900
	})
}
