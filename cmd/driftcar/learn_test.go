package main_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"
)

const handedOver = "have caught up with their source"

// addedMetric counts the same as errorsMetric, under another name.
var addedMetric = strings.Replace(errorsMetric, `"errors"`, `"added"`, 1)

func (l *log) text(n int, errorRates ...float64) string {
	var text strings.Builder
	for _, rate := range errorRates {
		text.WriteString(strings.Join(l.next(n, rate), ""))
	}
	return text.String()
}

func gzipped(t testing.TB, text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(text))
	check(t, err)
	check(t, w.Close())
	return packed.String()
}

// reconfigure changes the config, and waits until that has taken effect.
func (p *process) reconfigure(dir, config string) {
	p.t.Helper()
	const reloaded = "Reloaded the config"
	before := strings.Count(p.log(), reloaded)
	write(p.t, dir+"/config.hcl", config)
	check(p.t, p.cmd.Process.Signal(syscall.SIGHUP))
	eventually(p.t, "the reload", func() bool { return strings.Count(p.log(), reloaded) > before })
}

func (p *process) expectAsScan(dir string) {
	p.t.Helper()
	if _, sum := scan(p.t, dir, "--config.file=config.hcl"); !reflect.DeepEqual(p.series(), sum.Series) {
		p.t.Errorf("run has %+v\nscan has %+v", p.series(), sum.Series)
	}
}

func TestAddedMetricLearnsFromTheFilesAndDisturbsNoOther(t *testing.T) {
	t.Parallel()
	for _, way := range []string{"reload", "restart"} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			dir, hook := setup(t)
			l := newLog(1)
			write(t, dir+"/app.log.2.gz", gzipped(t, l.text(4000, 0.05, 0.5)))
			write(t, dir+"/app.log.1", l.text(4000, 0.05, 0.05))
			write(t, dir+"/app.log", l.text(4000, 0.4))
			p := start(t, dir)
			hook.await("firing")
			config, readBefore := fileSource+errorsMetric+addedMetric+webhookBlock(hook.URL), 0
			if way == "reload" {
				p.reconfigure(dir, config)
			} else {
				p.stop()
				write(t, dir+"/config.hcl", config)
				p, readBefore = start(t, dir), l.n
			}
			if e := hook.await("firing", "firing")[1]; e.Metric != "added" || e.Start.Index < 15_900 {
				t.Errorf("got %+v, want the added metric's last incident", e)
			}
			p.await(handedOver)
			appendTo(t, dir+"/app.log", l.text(4000, 0.05))
			hook.await("firing", "firing", "resolved:recovered", "resolved:recovered")
			p.awaitCount("errors", l.n)
			p.awaitCount("added", l.n)
			p.expectAsScan(dir)
			p.awaitMetric(float64(l.n-readBefore), "driftcar_records_total")
		})
	}
}

func TestAddedMetricIsExactThroughGrowthRotationAndKills(t *testing.T) {
	t.Parallel()
	dir, hook := setup(t)
	l := newLog(1)
	write(t, dir+"/app.log", l.text(300_000, 0.05))
	p := start(t, dir)
	p.awaitCount("errors", l.n)
	p.stop()
	write(t, dir+"/config.hcl", fileSource+errorsMetric+addedMetric+webhookBlock(hook.URL))
	for round := range 6 {
		p = start(t, dir, "--storage.checkpoint-interval=5ms")
		eventually(t, "more to be learned", func() bool {
			appendTo(t, dir+"/app.log", l.next(20, 0.05)...)
			learned, _ := totals(p.series(), "added")
			return learned > round*50_000
		})
		if round == 2 {
			check(t, os.Rename(dir+"/app.log", dir+"/app.log.1"))
		}
		p.kill()
	}
	p = start(t, dir)
	eventually(t, "one reader to be left, while the log grows", func() bool {
		appendTo(t, dir+"/app.log", l.next(20, 0.05)...)
		return strings.Contains(p.log(), handedOver) || !strings.Contains(p.log(), "Reading a source again")
	})
	p.kill()
	appendTo(t, dir+"/app.log", l.next(1000, 0.05)...)
	p = start(t, dir)
	p.awaitCount("errors", l.n)
	p.awaitCount("added", l.n)
	p.expectAsScan(dir)
	hook.await()
}

func TestChangedJoinLearnsFromBothSides(t *testing.T) {
	t.Parallel()
	const n = 20_000
	dir := joinDir(t)
	predictions, labels := lateLabels(n)
	appendTo(t, dir+"/predictions.jsonl", predictions)
	appendTo(t, dir+"/labels.csv", append(labels[0], labels[1]...)...)
	p := start(t, dir)
	p.awaitMetric(n, "driftcar_observations_total")
	p.reconfigure(dir, strings.Replace(read(t, dir+"/config.hcl"), "!=", "==", 1))
	eventually(t, "both sources to be handed over", func() bool { return strings.Count(p.log(), handedOver) == 2 })
	p.awaitMetric(n, "driftcar_observations_total")
	p.awaitMetric(2*n, "driftcar_records_total")
	p.expectAsScan(dir)
}

func TestAddedMetricSkipsWhatStartAtEndSkips(t *testing.T) {
	t.Parallel()
	dir, l := t.TempDir(), newLog(1)
	fromEnd := strings.Replace(fileSource, "{ paths = [\"app.log*\"] }", "{\npaths = [\"app.log*\"]\nstart_at = \"end\"\n}", 1)
	write(t, dir+"/config.hcl", fromEnd+errorsMetric)
	write(t, dir+"/app.log", l.text(1000, 0.05))
	p := start(t, dir)
	appendTo(t, dir+"/app.log", l.text(100, 0.05))
	p.awaitCount("errors", 100)
	p.reconfigure(dir, fromEnd+errorsMetric+addedMetric)
	appendTo(t, dir+"/app.log", l.text(10, 0.05))
	p.awaitCount("errors", 110)
	p.awaitCount("added", 10)
}

// serveSteadyCounters answers range queries for counters that grow by 100 calls and one error a second.
func serveSteadyCounters(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name, perSecond := "calls_total", int64(100)
		if strings.Contains(r.FormValue("query"), "errors_total") {
			name, perSecond = "errors_total", 1
		}
		from, _ := time.Parse(time.RFC3339, r.FormValue("start")) // a bad one gives no samples
		to, _ := time.Parse(time.RFC3339, r.FormValue("end"))
		var values []string
		for at := from.Unix(); at <= to.Unix(); at++ {
			values = append(values, fmt.Sprintf(`[%d,"%d"]`, at, at*perSecond))
		}
		fmt.Fprintf(w, `{"status":"success","data":{"result":[{"metric":{"__name__":%q},"values":[%s]}]}}`, name, strings.Join(values, ","))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestAddedMetricLearnsFromHistory(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	config := callsConfig("prometheus_query", fmt.Sprintf("url = %q\ninterval = \"1s\"\nhistory = \"10m\"", serveSteadyCounters(t)))
	write(t, dir+"/config.hcl", config)
	p, began := start(t, dir), time.Now()
	eventually(t, "the history", func() bool { return p.metric("driftcar_observations_total") >= 60_000 })
	_, metric, _ := strings.Cut(config, `metric "m"`)
	p.reconfigure(dir, config+"\nmetric \"added\""+metric)
	p.await(handedOver)
	atHandOver, _ := totals(p.series(), "added")
	eventually(t, "a further step", func() bool { n, _ := totals(p.series(), "added"); return n > atHandOver })
	all := p.series()
	most := 60_000 + 100*int(time.Since(began).Seconds()+5)
	for _, name := range []string{"m", "added"} {
		if n, ones := totals(all, name); n < 60_000 || n > most || n != 100*ones {
			t.Errorf("%s has %d ones in %d, want a hundredth of between 60000 and %d", name, ones, n, most)
		}
	}
}

func TestOldLogsThatTurnUpLateOnlyTeach(t *testing.T) {
	t.Parallel()
	for _, way := range []string{"copied in", "path mended", "path mended while down"} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			dir, hook := setup(t)
			p, l := start(t, dir), newLog(1)
			p.await("No file matches yet")
			old := l.text(4000, 0.05, 0.5, 0.05) + l.text(40_000, 0.05) + l.text(4000, 0.4) // fifteen hours
			mended := strings.Replace(read(t, dir+"/config.hcl"), "app.log*", "other.log", 1)
			write(t, dir+"/other.log", old)
			switch way {
			case "copied in":
				check(t, os.Rename(dir+"/other.log", dir+"/app.log"))
			case "path mended":
				p.reconfigure(dir, mended)
			default:
				p.stop()
				write(t, dir+"/config.hcl", mended)
				start(t, dir)
			}
			if e := hook.await("firing")[0]; e.Start.Index < 51_900 {
				t.Errorf("got %+v, want only the incident that is still going", e)
			}
		})
	}
}

func TestLogThatIsCreatedAfterTheStartAlertsFromItsFirstRecords(t *testing.T) {
	t.Parallel()
	for dates, offset := range map[string]int{"current": int(time.Now().Unix()) - 1_700_000_000, "old": 0} {
		t.Run(dates, func(t *testing.T) {
			t.Parallel()
			dir, hook := setup(t)
			p, l := start(t, dir), newLog(1)
			p.await("No file matches yet")
			l.n = offset
			write(t, dir+"/app.log", l.text(2000, 0.05, 0.5, 0.05))
			hook.await("firing", "resolved:recovered")
		})
	}
}
