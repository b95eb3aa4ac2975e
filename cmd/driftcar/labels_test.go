package main_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// A classifier serves 6,000 predictions a day. A tenth get a label three days late, in a file a
// day. One device is bad for three days, and later a new version reads 9 as 4.
type classifier struct {
	predictions, labels []string // for each day
	pairs               []int    // how many there are before each day, and at the end
}

const (
	classifierDays, labelDelay = 30, 3
	badDeviceDay, rolloutDay   = 14, 21
)

func newClassifier() *classifier {
	const perDay = 6000
	random, c := rand.New(rand.NewPCG(3, 1)), &classifier{pairs: []int{0}}
	for day := range classifierDays {
		var predictions strings.Builder
		var labels []string
		for i := range perDay {
			id, actual, device, model, errorRate := day*perDay+i, random.IntN(10), random.IntN(5), "v1", 0.04
			if device == 3 && day >= badDeviceDay && day < badDeviceDay+3 {
				errorRate = 0.6
			}
			predicted := actual
			if random.Float64() < errorRate {
				predicted = (actual + 1) % 10
			}
			if day >= rolloutDay {
				model = "v2"
				predicted = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 4}[predicted]
			}
			fmt.Fprintf(&predictions, `{"ts":%d,"id":%d,"model":%q,"device":"d%d","predicted":%d}`+"\n", 1_767_571_200+id*86400/perDay, id, model, device, predicted)
			if random.IntN(10) == 0 {
				labels = append(labels, fmt.Sprintf("%d,%d\n", actual, id))
			}
		}
		slices.Sort(labels) // by class
		c.predictions = append(c.predictions, predictions.String())
		c.labels = append(c.labels, "actual,id\n"+strings.Join(labels, ""))
		c.pairs = append(c.pairs, c.pairs[day]+len(labels))
	}
	return c
}

func (c *classifier) dir(t *testing.T) string {
	dir := t.TempDir()
	write(t, dir+"/config.hcl", `
source "file" "predictions" { paths = ["predictions.jsonl"] }
source "file" "labels" { paths = ["labels-*.csv"] }
metric "errors" {
  source  = "predictions"
  explain = ["device", "truth.actual"]
  extractor "join" {
    truth_source = "labels"
    key          = record.id
    bit          = record.predicted != truth.actual
    labels       = { model = record.model }
    within       = "30d"
  }
  alert { compare = "model" }
}`)
	return dir
}

// live writes what there is by the end of a day.
func (c *classifier) live(t *testing.T, dir string, day int) {
	appendTo(t, dir+"/predictions.jsonl", c.predictions[day])
	if labelled := day - labelDelay; labelled >= 0 {
		write(t, fmt.Sprintf("%s/labels-%c.csv", dir, 'A'+labelled), c.labels[labelled])
	}
}

func firings(events []event) (starts []string) {
	for _, e := range events {
		if e.Type == "firing" {
			starts = append(starts, fmt.Sprint(e.Labels["model"], " at ", e.Start.Index))
		}
	}
	slices.Sort(starts)
	return starts
}

func TestFewLateLabelsCountAlikeInScanAndRun(t *testing.T) {
	t.Parallel()
	c := newClassifier()
	whole, all := c.dir(t), c.pairs[classifierDays-labelDelay]
	for day := range classifierDays {
		c.live(t, whole, day)
	}
	events, sum := scan(t, whole, "--config.file=config.hcl")
	want := firings(events)
	if got, _ := totals(sum.Series, "errors"); got != all || len(want) != 2 {
		t.Fatalf("scan counted %d pairs and fired for %v, want %d and an alert for each version", got, want, all)
	}

	backlog := start(t, whole)
	backlog.awaitCount("errors", all)
	if got := firings(backlog.events()); !slices.Equal(got, want) {
		t.Errorf("from a backlog, run fired for %v, want %v as scan did", got, want)
	}

	dir := c.dir(t)
	var p *process
	for day := range classifierDays {
		if p != nil {
			p.kill()
		}
		c.live(t, dir, day)
		p = start(t, dir, "--storage.checkpoint-interval=20ms")
		due := c.pairs[max(day-labelDelay-2, 0)]
		eventually(t, fmt.Sprintf("on day %d, the %d pairs of up to two rounds ago", day, due), func() bool {
			got, _ := totals(p.series(), "errors")
			return got >= due
		})
	}
	later := time.Unix(1_767_571_200, 0).AddDate(0, 0, classifierDays+2).Unix()
	appendTo(t, dir+"/predictions.jsonl", fmt.Sprintf(`{"ts":%d,"id":"a"}`+"\n"+`{"ts":%[1]d,"id":"b"}`+"\n", later))
	p.awaitCount("errors", all)
	if got := firings(p.events()); !slices.Equal(got, want) {
		t.Errorf("fed a day at a time, run fired for %v, want %v as scan did", got, want)
	}
	wantCausesNamed(t, "scan", events)
	wantCausesNamed(t, "run, killed each day,", p.events())
	if page, want := p.get("/"), "9 read as 4, from"; !strings.Contains(page, want) {
		t.Errorf("the status page is %s, want it to say %q", page, want)
	}
}

func wantCausesNamed(t *testing.T, command string, events []event) {
	t.Helper()
	for _, want := range []string{"Most of the rise is device=d3", "Most of the rise is truth.actual=9", "mostly 9 read as 4."} {
		if !slices.ContainsFunc(events, func(e event) bool { return strings.Contains(e.Summary, want) }) {
			t.Errorf("%s gave the events %+v, want one that says %q", command, events, want)
		}
	}
}

func TestRecordsWithoutALabelGetTheDefault(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir+"/config.hcl", `
source "file" "payments" { paths = ["payments.csv"] }
source "file" "chargebacks" { paths = ["chargebacks.csv"] }
metric "missed" {
  source = "payments"
  extractor "join" {
    truth_source  = "chargebacks"
    key           = record.id
    bit           = truth.fraud
    within        = "1h"
    default_truth = { fraud = 0 }
  }
}`)
	write(t, dir+"/payments.csv", "ts,id\n2026-01-05T10:00:00Z,a\n2026-01-05T10:01:00Z,b\n2026-01-05T10:02:00Z,c\n2026-01-05T12:00:00Z,d\n2026-01-05T12:01:00Z,e\n")
	write(t, dir+"/chargebacks.csv", "id,fraud\nb,1\n")
	if _, sum := scan(t, dir, "--config.file=config.hcl"); fmt.Sprint(totals(sum.Series, "missed")) != "5 1" {
		t.Errorf("scan gave %+v, want 1 one in 5 observations", sum.Series)
	}
	p := start(t, dir)
	if ones := p.awaitCount("missed", 3); ones != 1 {
		t.Errorf("run counted %d ones among the payments that are over an hour old, want 1", ones)
	}
	p.awaitMetric(2, "driftcar_join_waiting_records")
}

const pythonGrader = `from driftcar_plugin import Extractor, Observation, serve

def grade(pair):
    record, truth = pair.pair()
    if record["answer"] == "crash":
        __import__("os")._exit(3)
    return Observation(record["answer"].lower() != truth["expected"].lower())

serve(lambda: Extractor(grade))
`

func TestPluginGradesPairs(t *testing.T) {
	t.Parallel()
	self, err := os.Executable()
	check(t, err)
	for language, block := range map[string]func() string{
		"go":     func() string { return fmt.Sprintf("command = [%q]\nenv = { %s = \"grader\" }", self, pluginRole) },
		"python": func() string { return fmt.Sprintf(`command = [%q, "grader.py"]`, python(t)) },
	} {
		dir := t.TempDir()
		write(t, dir+"/grader.py", pythonGrader)
		check(t, os.CopyFS(dir, os.DirFS(repo+"/plugins/python")))
		write(t, dir+"/config.hcl", fmt.Sprintf(`
source "file" "answers" { paths = ["answers.jsonl"] }
source "file" "expected" { paths = ["expected.csv"] }
plugin "grader" {
  %s
}
metric "wrong" {
  source = "answers"
  extractor "join" {
    truth_source = "expected"
    key          = record.id
    within       = "1h"
    plugin "grader" {}
  }
}`, block()))
		write(t, dir+"/answers.jsonl", `{"id":1,"answer":"Paris"}`+"\n"+`{"id":2,"answer":"crash"}`+"\n"+`{"id":3,"answer":"Lyon"}`+"\n"+`{"id":4,"answer":"Oslo"}`+"\n")
		write(t, dir+"/expected.csv", "id,expected\n3,Rome\n2,Bern\n1,paris\n")
		if _, sum := scan(t, dir, "--config.file=config.hcl"); fmt.Sprint(totals(sum.Series, "wrong")) != "2 1" || sum.Skipped != 1 {
			t.Errorf("%s: scan gave %+v, want 1 one in 2 observations, and the pair that crashes skipped", language, sum)
		}
		p := start(t, dir)
		p.awaitCount("wrong", 2)
		p.kill()
		appendTo(t, dir+"/expected.csv", "4,Riga\n")
		if ones := start(t, dir).awaitCount("wrong", 3); ones != 2 {
			t.Errorf("%s: after a kill and one more label, run has %d ones, want 2", language, ones)
		}
	}
}

func TestDefaultTruthAlertsBeforeThereIsAnyLabelFile(t *testing.T) {
	t.Parallel()
	dir, hook := t.TempDir(), newReceiver(t)
	write(t, dir+"/config.hcl", `
source "file" "payments" { paths = ["payments.csv"] }
source "file" "chargebacks" { paths = ["chargebacks-*.csv"] }
metric "wrong" {
  source = "payments"
  extractor "join" {
    truth_source  = "chargebacks"
    key           = record.id
    bit           = record.flagged != truth.fraud
    within        = "10s"
    default_truth = { fraud = 0 }
  }
}
`+webhookBlock(hook.URL))
	rows := []string{"ts,id,flagged\n"}
	for i := range 1200 {
		rows = append(rows, fmt.Sprintf("%d,%d,%d\n", 1_700_000_000+i, i, i/1000))
	}
	appendTo(t, dir+"/payments.csv", rows...)
	start(t, dir)
	hook.await("firing")
}
