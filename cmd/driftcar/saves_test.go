package main_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// With this flag, only events and reloads bring checkpoints.
const noRegularCheckpoints = "--storage.checkpoint-interval=1h"

func (p *process) mustPost(records string) {
	p.t.Helper()
	if status := postRecords(http.DefaultClient, "http://"+p.await(takingRecords), records); status != http.StatusOK {
		p.t.Fatalf("posting %.100q gave status %d, want 200", records, status)
	}
}

// pushesBesideFiles has a metric of each source, and joins them both ways.
const pushesBesideFiles = fileSource + errorsMetric + `
source "push" "app" {
  listen_address = "127.0.0.1:0"
  id             = record.n
}
metric "pushed" {
  source  = "app"
  explain = ["model"]
  extractor "expr" { bit = record.predicted != record.actual }
}
metric "pushed_records" {
  source = "app"
  extractor "join" {
    truth_source = "log"
    key          = record.n
    bit          = record.predicted != truth.actual
    confidence   = record.n > 0 ? 0.9 : 0.5
    within       = "30d"
  }
}
metric "pushed_truths" {
  source = "log"
  extractor "join" {
    truth_source = "app"
    key          = record.n
    bit          = record.predicted != truth.actual
    within       = "30d"
  }
}
`

func TestKilledWithPushesBesideFiles(t *testing.T) {
	t.Parallel()
	const rounds, requestsPerRound, size = 8, 10, 100
	metrics := []string{"errors", "pushed", "pushed_records", "pushed_truths"}
	// outcome gives both sources the same records, and kills the sidecar during some request of each round if it is to.
	outcome := func(kills bool) (all []series, alerts []string) {
		dir, hook, l, random := t.TempDir(), newReceiver(t), newLog(1), rand.New(rand.NewPCG(3, 0))
		write(t, dir+"/config.hcl", pushesBesideFiles+webhookBlock(hook.URL))
		write(t, dir+"/app.log", "")
		p := start(t, dir, noRegularCheckpoints)
		for round := range rounds {
			fatal := random.IntN(requestsPerRound)
			for request := range requestsPerRound {
				records := strings.Join(l.next(size, []float64{0.05, 0.05, 0.05, 0.5, 0.05, 0.05, 0.05, 0.05}[round]), "")
				appendTo(t, dir+"/app.log", records)
				if kills && request == fatal {
					url := "http://" + p.await(takingRecords)
					time.AfterFunc(time.Duration(random.IntN(2000))*time.Microsecond, p.kill)
					postRecords(http.DefaultClient, url, records)
					<-p.exited
					p = start(t, dir, noRegularCheckpoints)
				}
				p.mustPost(records)
			}
			p.awaitCount("pushed", l.n)
		}
		for _, metric := range metrics {
			if ones := p.awaitCount(metric, l.n); ones != l.wrong {
				t.Errorf("with kills=%t, %s has %d ones, want %d", kills, metric, ones, l.wrong)
			}
		}
		p.awaitCount("pushed_records_estimated", l.n)
		for _, e := range p.events() {
			if slices.Contains(metrics, e.Metric) {
				alerts = append(alerts, fmt.Sprint(e.Metric, " ", e.Type, " ", e.Start, e.Detected, e.Before, e.After))
			}
		}
		slices.Sort(alerts) // the order of different sources' events is left to chance
		p.awaitMetric(0, "driftcar_webhook_queued_events")
		delivered, _ := hook.events()
		for _, e := range p.events() {
			if e.Type != "change" && !slices.ContainsFunc(delivered, func(d event) bool { return d.ID == e.ID }) {
				t.Errorf("with kills=%t, the webhook never got %q", kills, e.Summary)
			}
		}
		return slices.DeleteFunc(p.series(), func(s series) bool { return !slices.Contains(metrics, s.Metric) }), alerts
	}
	wantSeries, wantAlerts := outcome(false)
	gotSeries, gotAlerts := outcome(true)
	if !reflect.DeepEqual(gotSeries, wantSeries) {
		t.Errorf("after kills the series are\n%+v\nwant those of an unbroken run\n%+v", gotSeries, wantSeries)
	}
	if !slices.Equal(gotAlerts, wantAlerts) || len(wantAlerts) < 2*len(metrics) {
		t.Errorf("after kills the events are\n%q\nwant those of an unbroken run, which has an incident in each metric\n%q", gotAlerts, wantAlerts)
	}
}

func TestAcknowledgedPushesSurviveAKillAndAnEdit(t *testing.T) {
	t.Parallel()
	dir, config := t.TempDir(), pushConfig("127.0.0.1:0", "")
	write(t, dir+"/config.hcl", config)
	p := start(t, dir, noRegularCheckpoints)
	for i := range 5 {
		p.mustPost(pushBatch(10*i, 10))
	}
	p.kill()
	// The new metric comes first, so the old one has another place among the source's.
	write(t, dir+"/config.hcl", "metric \"added\" {\nsource = \"app\"\nextractor \"expr\" { bit = !record.bad }\n}\n"+config)
	for range 2 {
		p = start(t, dir, noRegularCheckpoints)
		if got := p.series(); len(got) != 1 || fmt.Sprint(totals(got, "pushed")) != "50 5" {
			t.Fatalf("after a kill the series are %+v, want only the 5 ones in 50 that were acknowledged", got)
		}
		p.kill()
	}
}

func TestAPushTooLargeForTheJournalSurvivesAKill(t *testing.T) {
	t.Parallel()
	const large = 400_000
	dir := t.TempDir()
	write(t, dir+"/config.hcl", pushConfig("127.0.0.1:0", ""))
	p := start(t, dir, noRegularCheckpoints)
	for _, records := range []int{1, 1, large, 1} {
		p.mustPost(strings.Repeat(`{"bad":0}`+"\n", records))
	}
	p.kill()
	if got, _ := totals(start(t, dir).series(), "pushed"); got != large+3 {
		t.Errorf("after a kill %d records are counted, want the %d acknowledged", got, large+3)
	}
}

// written returns how many bytes the process has given to write calls, those to sockets included.
func (p *process) written() (bytes int) {
	p.t.Helper()
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/io", p.cmd.Process.Pid))
	if err != nil {
		p.t.Skip("this system does not tell what a process writes:", err)
	}
	_, err = fmt.Sscanf(string(text), "rchar: %d\nwchar: %d", new(int), &bytes)
	check(p.t, err)
	return bytes
}

func TestAPushSavesNoSeries(t *testing.T) {
	t.Parallel()
	const manySeries, pushes = 2000, 10
	const allowed = 100_000 // bytes for each push; at one a second, that is under 9 GB a day
	dir := t.TempDir()
	var lines []string
	for model := range manySeries {
		lines = append(lines, fmt.Sprintf(`{"model":"m%d","predicted":1,"actual":1}`+"\n", model))
	}
	write(t, dir+"/config.hcl", fileSource+errorsMetric+pushConfig("127.0.0.1:0", "id = record.id"))
	write(t, dir+"/app.log", "")
	p := start(t, dir, noRegularCheckpoints)
	p.mustPost(pushBatch(0, 1))
	const checkpointed = "driftcar_checkpoint_last_success_timestamp_seconds"
	written := 0
	for i := 1; i <= pushes; i++ {
		appendTo(t, dir+"/app.log", lines...)
		p.awaitCount("errors", i*manySeries)
		before := p.written()
		p.mustPost(pushBatch(i, 1))
		written += p.written() - before
	}
	if written > pushes*allowed {
		t.Errorf("beside %d busy series, each push wrote %d bytes, want at most %d", manySeries, written/pushes, allowed)
	}
	// Checkpoints keep their distance, so a sender that waited for each would be slow.
	before := p.metric(checkpointed)
	for i := range 100 {
		p.mustPost(pushBatch(100+i, 1))
	}
	if after := p.metric(checkpointed); after != before {
		t.Errorf("pushes moved the last checkpoint from %f to %f, want them answered without one", before, after)
	}
	p.kill()
	p = start(t, dir)
	p.awaitCount("pushed", 1+pushes+100)
	p.awaitCount("errors", pushes*manySeries)
}

func TestStateThatIsTakenAwayIsSavedAgain(t *testing.T) {
	t.Parallel()
	for name, command := range map[string]string{
		"folder deleted":  "rm -r data",
		"folder moved":    "mv data elsewhere",
		"folder replaced": "mv data elsewhere && cp -r backup data",
		"file deleted":    "rm data/state.db",
		"file replaced":   "mv backup/state.db data/state.db",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			p, _ := startPush(t, dir, "id = record.id")
			check(t, os.CopyFS(dir+"/backup", os.DirFS(dir+"/data")))
			p.mustPost(pushBatch(0, 100))
			output(t, dir, "sh", "-c", command)
			p.mustPost(pushBatch(100, 100))
			p.await("saving the whole state again")
			launch(t, dir).await("another driftcar is using it")
			p.kill()
			p = start(t, dir)
			p.mustPost(pushBatch(50, 100)) // these ids are known
			if got, _ := totals(p.series(), "pushed"); got != 200 {
				t.Errorf("after %q and a kill, %d records are counted, want the 200 acknowledged", command, got)
			}
			if kept, _ := filepath.Glob(dir + "/data/state.db.*"); (len(kept) == 1) != strings.HasSuffix(name, "replaced") {
				t.Errorf("after %q the files %q are set aside, want just one that took the state's place", command, kept)
			}
		})
	}
}

func TestStateThatCannotBeSavedAgainGivesNo200(t *testing.T) {
	t.Parallel()
	for command, want := range map[string]string{
		"rm -r data && touch data":         "Cannot save state",
		"cp backup/state.db data/state.db": "another program has written over it",
		": > data/state.db":                "another program has written over it",
	} {
		dir := t.TempDir()
		p, address := startPush(t, dir, "id = record.id")
		check(t, os.CopyFS(dir+"/backup", os.DirFS(dir+"/data")))
		p.mustPost(pushBatch(0, 100))
		output(t, dir, "sh", "-c", command)
		if status := postRecords(http.DefaultClient, "http://"+address, pushBatch(100, 100)); status == http.StatusOK {
			t.Errorf("after %q a push got 200, want a failure", command)
		}
		p.await(want)
	}
}

// BenchmarkSingleEvents has five senders post one record at a time, and wait for each answer.
func BenchmarkSingleEvents(b *testing.B) {
	const senders, each = 5, 2000
	for name, config := range map[string]string{"plain": pushConfig("127.0.0.1:0", ""), "joined": pushesBesideFiles} {
		b.Run(name, func(b *testing.B) {
			lines := newLog(1).next(senders*each, 0.05)
			for b.Loop() {
				dir := b.TempDir()
				write(b, dir+"/config.hcl", strings.Replace(config, "record.bad", "record.predicted != record.actual", 1))
				appendTo(b, dir+"/app.log", lines...)
				p := start(b, dir)
				url, began := "http://"+p.await(takingRecords), time.Now()
				var sending sync.WaitGroup
				for share := range slices.Chunk(lines, each) {
					sending.Go(func() {
						client := &http.Client{Transport: &http.Transport{}}
						for _, line := range share {
							if status := postRecords(client, url, line); status != http.StatusOK {
								b.Errorf("a request got %d, want 200", status)
							}
						}
					})
				}
				sending.Wait()
				b.ReportMetric(senders*each/time.Since(began).Seconds(), "events/s")
				p.stop()
			}
		})
	}
}
