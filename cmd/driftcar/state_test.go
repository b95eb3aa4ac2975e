package main_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// A rotator appends to app.log every 2 ms, and often rotates it.
type rotator struct {
	// allowance is how many more writes it may make. Without one, the slower the
	// machine, the more it would be given to read.
	allowance atomic.Int64
	lines     atomic.Int64
	stop      func()
}

func startRotator(t *testing.T, dir string, l *log) *rotator {
	ctx, cancel := context.WithCancel(t.Context())
	var done sync.WaitGroup
	w := &rotator{stop: func() { cancel(); done.Wait() }}
	t.Cleanup(w.stop)
	done.Go(func() {
		for step, pace := 1, time.Tick(2*time.Millisecond); ctx.Err() == nil; <-pace {
			if w.allowance.Add(-1) >= 0 {
				writeAndRotate(t, dir, l, step)
				w.lines.Store(int64(l.n))
				step++
			}
		}
	})
	return w
}

func writeAndRotate(t *testing.T, dir string, l *log, step int) {
	text := strings.Join(l.next(20, []float64{0.05, 0.05, 0.05, 0.4}[step/50%4]), "")
	cut := l.random.IntN(len(text))
	appendTo(t, dir+"/app.log", text[:cut])
	appendTo(t, dir+"/app.log", text[cut:])
	switch rotated := fmt.Sprintf("%s/app.log-20260131-%06d", dir, step); step % 80 {
	case 0:
		check(t, os.Rename(dir+"/app.log", rotated))
	case 40:
		write(t, rotated, read(t, dir+"/app.log"))
		check(t, os.Truncate(dir+"/app.log", 0))
	}
}

func TestKilledAtRandomMoments(t *testing.T) {
	t.Parallel()
	dir, hook := setup(t)
	// The paper's rule reports every shift, and shows any line that is out of order.
	appendTo(t, dir+"/config.hcl", strings.NewReplacer(`"errors"`, `"paper"`, "\n}", "\ndetector { mode = \"paper\" }\n}").Replace(errorsMetric))
	// Every alert is sent only after the first backlog, and a source without a file has not had that.
	write(t, dir+"/app.log", "")
	start(t, dir).stop()
	l, random := newLog(1), rand.New(rand.NewPCG(2, 0))
	const writes = 100 // two or three rotations
	w := startRotator(t, dir, l)
	for i := range 60 {
		w.allowance.Store(writes)
		p := launch(t, dir, "--storage.checkpoint-interval=10ms")
		switch i % 6 {
		case 0: // it dies while it loads its state
		case 5: // however slow the machine, some get as far as the writer
			p.ready()
			w.allowance.Store(writes)
			written := w.lines.Load()
			eventually(t, "it to catch up", func() bool {
				got, _ := totals(p.series(), "errors")
				return int64(got) >= written
			})
		default:
			p.await(listening)
		}
		w.allowance.Store(writes)
		<-time.After(time.Duration(random.IntN(80_000)) * time.Microsecond)
		if p.kill(); strings.Contains(p.log(), "damaged") {
			t.Fatal(p.log())
		}
	}
	w.stop()

	p := start(t, dir)
	p.awaitCount("errors", l.n)
	events, sum := scan(t, dir, "--config.file=config.hcl")
	if got := p.series(); got[0].Ones != l.wrong || !reflect.DeepEqual(got, sum.Series) || !reflect.DeepEqual(p.events(), events) {
		t.Fatalf("live %+v\nscan %+v\nlive %+v\nscan %+v", got, sum.Series, p.events(), events)
	}
	if read := p.metric("driftcar_records_total"); read > float64(l.n)/2 || len(events) < 8 {
		t.Errorf("the test proves little: %v of %d records were left, and there are %d events", read, l.n, len(events))
	}
	p.awaitMetric(0, "driftcar_webhook_queued_events")
	got, _ := hook.events()
	seen := map[string]bool{}
	got = slices.DeleteFunc(got, func(e event) bool { // a delivery may be repeated, under its id
		repeated := seen[e.ID]
		seen[e.ID] = true
		return repeated
	})
	if want := slices.DeleteFunc(events, func(e event) bool { return e.Type == "change" }); !reflect.DeepEqual(got, want) {
		t.Errorf("delivered %+v\nwant %+v", got, want)
	}
}

// Each run gets only part of the way through a backlog, so most kills find records queued for merging.
func TestKilledWhileMergingLogs(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	paper := strings.NewReplacer(`"errors"`, `"paper"`, "\n}", "\ndetector { mode = \"paper\" }\n}").Replace(errorsMetric)
	write(t, dir+"/config.hcl", `source "file" "log" { paths = ["pod-*.log*"] }`+errorsMetric+paper)
	l, logs := newLog(1), make([][]string, 4)
	for i := range 40 {
		for _, line := range l.next(5000, []float64{0.05, 0.05, 0.05, 0.3}[i%4]) {
			pod := l.random.IntN(len(logs))
			logs[pod] = append(logs[pod], line)
		}
	}
	for pod, lines := range logs {
		appendTo(t, fmt.Sprintf("%s/pod-%d.log.1", dir, pod), lines[:len(lines)/2]...)
		appendTo(t, fmt.Sprintf("%s/pod-%d.log", dir, pod), lines[len(lines)/2:]...)
	}
	kills := 0
	for counted := 0; counted < l.n; kills++ {
		p := start(t, dir, "--storage.checkpoint-interval=1ms")
		eventually(t, "progress", func() bool {
			got, _ := totals(p.series(), "errors")
			if got > counted || got == l.n {
				counted = got
				return true
			}
			return false
		})
		p.kill()
	}
	p := start(t, dir)
	p.awaitCount("errors", l.n)
	events, sum := scan(t, dir, "--config.file=config.hcl")
	if got := p.series(); got[0].Ones != l.wrong || !reflect.DeepEqual(got, sum.Series) || !reflect.DeepEqual(p.events(), events) || len(events) < 20 {
		t.Fatalf("after %d kills: live %+v\nscan %+v\nlive %+v\nscan %+v", kills, got, sum.Series, p.events(), events)
	}
	t.Log(kills, "kills")
}

// fire makes the errors metric's alert fire.
func fire(t *testing.T, dir string, l *log) {
	appendTo(t, dir+"/app.log", append(l.next(5000, 0.05), l.next(300, 0.5)...)...)
}

func TestPendingWebhookKeepsItsID(t *testing.T) {
	t.Parallel()
	dir, hook := setup(t)
	// With the time of reading, a replay would not give the same id by itself.
	write(t, dir+"/config.hcl", `source "file" "log" {
  paths = ["app.log"]
  time  = record.none
}`+errorsMetric+webhookBlock(hook.URL))
	hook.setDown(true)
	p := start(t, dir, "--storage.checkpoint-interval=1h")
	fire(t, dir, newLog(1))
	var refused []event
	eventually(t, "a first attempt", func() bool { _, refused = hook.events(); return len(refused) > 0 })
	p.kill()
	hook.setDown(false)
	p = start(t, dir)
	if got := hook.await("firing")[0]; got.ID != refused[0].ID {
		t.Errorf("%+v, then %+v", refused[0], got)
	}
	if p.awaitCount("errors", 5300); p.metric("driftcar_observations_total") == 5300 {
		t.Error("the counter did not start from 0")
	}
}

func TestSecondProcessAndDamagedState(t *testing.T) {
	t.Parallel()
	dir, _ := setup(t)
	appendTo(t, dir+"/app.log", newLog(1).next(100, 0.05)...)
	p := start(t, dir)
	launch(t, dir).await("another driftcar is using it")
	p.stop()

	check(t, os.Truncate(dir+"/data/state.db", 6000))
	p = start(t, dir)
	p.await("damaged, so it was set aside")
	p.awaitMetric(1, "driftcar_state_damaged")
	p.awaitCount("errors", 100)
	if kept, _ := filepath.Glob(dir + "/data/state.db.damaged-*"); len(kept) != 1 {
		t.Error(kept)
	}
}

func TestFullDisk(t *testing.T) {
	t.Parallel()
	dir, hook := setup(t)
	l := newLog(1)
	appendTo(t, dir+"/app.log", l.next(100, 0.05)...)
	p := start(t, dir)
	p.awaitCount("errors", 100)
	p.stop()

	p = spawn(t, dir, "sh", "-c", "ulimit -f 0; exec driftcar run --web.listen-address=127.0.0.1:0").ready()
	fire(t, dir, l)
	hook.await("firing")
	p.await("Cannot save state; still watching")
	p.awaitMetric(0, "driftcar_checkpoint_last_successful")
	p.awaitMetric(5300, "driftcar_records_total") // it did load what it could not write
	p.stop()
	start(t, dir).awaitCount("errors", 5400)
}

func TestReload(t *testing.T) {
	t.Parallel()
	dir, hook := t.TempDir(), newReceiver(t)
	other := strings.Replace(errorsMetric, `"errors"`, `"other"`, 1)
	version := 0
	// As the kubelet does it: config.hcl is a link through ..data, which is swapped.
	publish := func(metrics string) {
		version++
		write(t, fmt.Sprintf("%s/..v%d/config.hcl", dir, version), fileSource+metrics+webhookBlock(hook.URL))
		check(t, os.Symlink(fmt.Sprint("..v", version), dir+"/..data_tmp"))
		check(t, os.Rename(dir+"/..data_tmp", dir+"/..data"))
	}
	publish(errorsMetric + strings.Replace(other, "!=", "==", 1))
	check(t, os.Symlink("..data/config.hcl", dir+"/config.hcl"))
	p, l := start(t, dir, "--web.enable-lifecycle"), newLog(1)
	fire(t, dir, l)
	hook.await("firing")
	p.awaitCount("errors", l.n)

	before := p.series()
	check(t, p.cmd.Process.Signal(syscall.SIGHUP))
	if p.await("Reloaded the config"); !reflect.DeepEqual(p.series(), before) {
		t.Errorf("%+v, then %+v", before, p.series())
	}

	publish(errorsMetric + "metric {")
	if status, body := p.request(http.MethodPost, "/-/reload", nil); status != 500 || !strings.Contains(body, "config.hcl line") {
		t.Error(status, body)
	}
	p.awaitMetric(0, "driftcar_config_last_reload_successful")
	appendTo(t, dir+"/app.log", l.next(10, 0.5)...)
	p.awaitCount("other", l.n)

	publish(errorsMetric + other)
	p.awaitMetric(1, "driftcar_config_last_reload_successful")
	appendTo(t, dir+"/app.log", l.next(10, 0.5)...)
	p.awaitCount("errors", l.n)
	p.awaitCount("other", l.n)
	p.awaitMetric(float64(l.n), "driftcar_observations_total", `metric="errors"`)
	hook.await("firing", "firing") // the changed metric has found the incident too

	// A firing metric that leaves the config is resolved, even if that happens between runs.
	p.stop()
	publish(other)
	start(t, dir).awaitCount("other", l.n)
	hook.await("firing", "firing", "resolved:removed")
}
