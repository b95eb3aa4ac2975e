package main_test

import (
	"os"
	"os/exec"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestCommandLine(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{Dir: "testdata/script", Cmds: map[string]func(*testscript.TestScript, bool, []string){
		// exits CODE COMMAND... is exec with an exact exit code.
		"exits": func(ts *testscript.TestScript, _ bool, args []string) {
			if err := ts.Exec(args[1], args[2:]...); err == nil || err.Error() != "exit status "+args[0] {
				ts.Fatalf("got %v, want exit status %s", err, args[0])
			}
		},
		// predictions FILE writes a log whose error rate goes from 5% to 40% and back.
		"predictions": func(ts *testscript.TestScript, _ bool, args []string) {
			l := newLog(1)
			text := strings.Join(l.next(3000, 0.05), "") + strings.Join(l.next(500, 0.4), "") + strings.Join(l.next(3000, 0.05), "")
			ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text), 0o644))
		},
	}})
}

func promtoolAccepts(t *testing.T, metrics string) {
	t.Helper()
	cmd := exec.Command(need(t, "promtool"), "check", "metrics")
	cmd.Stdin = strings.NewReader(metrics)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, out)
	}
}

func TestLiveRunEqualsScan(t *testing.T) {
	t.Parallel()
	dir, hook := setup(t)
	p, l := start(t, dir), newLog(1)
	for i, rate := range []float64{0.05, 0.05, 0.3, 0.3, 0.05, 0.05} {
		if i == 3 {
			check(t, os.Rename(dir+"/app.log", dir+"/app.log.1"))
		}
		text := strings.Join(l.next(2000, rate), "")
		for text != "" { // in pieces that end in mid-line
			n := min(len(text), 1+l.random.IntN(30_000))
			appendTo(t, dir+"/app.log", text[:n])
			text = text[n:]
		}
	}
	appendTo(t, dir+"/app.log", "not JSON\n", `{"model":"m1","predicted":"cat"}`+"\n")
	if ones := p.awaitCount("errors", l.n); ones != l.wrong {
		t.Errorf("%d ones, want %d", ones, l.wrong)
	}

	events, sum := scan(t, dir, "--config.file=config.hcl")
	if live := p.events(); len(live) != 4 || !reflect.DeepEqual(live, events) {
		t.Errorf("live %+v\nscan %+v", live, events)
	}
	if live := p.series(); !reflect.DeepEqual(live, sum.Series) || sum.Skipped != 2 {
		t.Errorf("live %+v\nscan %+v", live, sum)
	}
	firing := hook.await("firing", "resolved:recovered")[0]
	if at := firing.Start; at.Index < 3950 || at.Index > 4050 || at.Time.Unix() != 1_700_000_000+int64(at.Index) || firing.Labels["model"] != "m1" {
		t.Errorf("firing: %+v", firing)
	}
	p.awaitMetric(1, "driftcar_records_skipped_total", `reason="malformed"`, `source="log"`, `metric="errors"`)
	p.awaitMetric(1, "driftcar_records_skipped_total", `reason="missing_field"`)
	p.awaitMetric(float64(l.n), "driftcar_observations_total", `model="m1"`)
	p.awaitMetric(1, "driftcar_changes_total", `direction="up"`)
	p.await(`no field \\"actual\\".*fields seen: model, predicted`)
	metrics := p.get("/metrics")
	p.stop()
	promtoolAccepts(t, metrics)
}

func TestAnyLabelValueLeavesMetricsValid(t *testing.T) {
	t.Parallel()
	dir, _ := setup(t)
	write(t, dir+"/app.log", `{"predicted":1,"actual":1,"model":"a\"\\\n}`+"\xfc"+`\ud800"}`+"\n")
	p := start(t, dir)
	p.awaitCount("errors", 1)
	metrics := p.get("/metrics")
	if promtoolAccepts(t, metrics); !strings.Contains(metrics, `driftcar_changes_total{direction="down",metric="errors",model="a\"\\\n}ü`) {
		t.Error(metrics)
	}
}

func TestDeadWebhookDoesNotBlockReading(t *testing.T) {
	t.Parallel()
	dir, hook := setup(t)
	hook.setDown(true)
	p, l := start(t, dir), newLog(2)
	for _, rate := range []float64{0.05, 0.5, 0.05} {
		appendTo(t, dir+"/app.log", l.next(3000, rate)...)
	}
	p.awaitCount("errors", l.n)
	p.awaitMetric(0, "driftcar_webhook_up")
	hook.setDown(false)
	hook.await("firing", "resolved:recovered")
}

func TestDemo(t *testing.T) {
	t.Parallel()
	dir, temp := t.TempDir(), t.TempDir()
	p := spawn(t, dir, "env", "TMPDIR="+temp, "driftcar", "demo", "--web.listen-address=127.0.0.1:0")
	const fires = `webhook received: FIRING\s+classifier_errors`
	p.await(fires + `\{model="main-thermometer"\} rose.* of the rise is station=east.* This bears out the shift that was estimated`)
	p.stop()
	if got := strings.Count(p.log(), "webhook received"); got != 2 {
		t.Errorf("up to the labels' alert, the demo received %d webhooks, want only that one and the estimate's", got)
	}
	inOrder := regexp.MustCompile(fires + `_estimated\{model="main-thermometer"\} \(estimated from confidence\) rose.* station=east(?s:.*)` + fires + `\{`)
	if !inOrder.MatchString(p.log()) {
		t.Errorf("the demo printed\n%s\nwant the estimate's alert before the labels'", p.log())
	}
	for _, d := range []string{dir, temp} {
		if left, _ := os.ReadDir(d); len(left) > 0 {
			t.Errorf("left behind: %v", left)
		}
	}
}

func TestTheSampleConfigCountsASampleLog(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	sample, err := os.ReadFile("../../config.hcl")
	check(t, err)
	write(t, dir+"/config.hcl", string(sample))
	write(t, dir+"/sample.jsonl", `{"model":"m1","predicted":1,"actual":2}`+"\n")
	spawn(t, dir, "driftcar", "scan", "--config.file=config.hcl", "sample.jsonl").await(`classifier_errors\{model="m1"\}: 1 one in 1 observation`)
}

// BenchmarkAlertLatency measures from writing a shift to the webhook's arrival.
func BenchmarkAlertLatency(b *testing.B) {
	var worst, sum time.Duration
	for b.Loop() {
		dir, hook := setup(b)
		write(b, dir+"/app.log", "") // a file that turns up later is first told from a backlog, which takes a second
		p, l := start(b, dir), newLog(1)
		appendTo(b, dir+"/app.log", l.next(5000, 0.05)...)
		p.awaitCount("errors", l.n)
		shift, began := l.next(100, 0.9), time.Now()
		appendTo(b, dir+"/app.log", shift...)
		hook.await("firing")
		worst, sum = max(worst, time.Since(began)), sum+time.Since(began)
		p.stop()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(sum.Seconds()*1e3/float64(b.N), "mean-ms")
	b.ReportMetric(worst.Seconds()*1e3, "worst-ms")
}
