package main_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"
)

// lateLabels returns the two sides for the late-labels example: each label
// without its header, and split by whether the prediction was right.
func lateLabels(n int) (predictions string, labels [2][]string) {
	var text strings.Builder
	random := rand.New(rand.NewPCG(1, 1))
	for i := range n {
		id, wrong := fmt.Sprintf("%016x", random.Uint64()), 0
		if random.Float64() < 0.1 {
			wrong = 1
		}
		fmt.Fprintf(&text, `{"ts":%d,"id":%q,"model":"v2","predicted":"class0"}`+"\n", 1_700_000_000+i/100, id)
		labels[wrong] = append(labels[wrong], fmt.Sprintf("%s,class%d\n", id, wrong))
	}
	return text.String(), labels
}

func joinDir(t testing.TB) string {
	dir := t.TempDir()
	write(t, dir+"/config.hcl", read(t, repo+"/examples/late-labels/config.hcl"))
	write(t, dir+"/labels.csv", "prediction_id,actual\n")
	return dir
}

func TestLabelsSortedByVerdictAreNoChange(t *testing.T) {
	t.Parallel()
	const n = 20_000
	dir := joinDir(t)
	predictions, labels := lateLabels(n)
	p := start(t, dir, "--storage.checkpoint-interval=10ms")
	appendTo(t, dir+"/predictions.jsonl", predictions)
	appendTo(t, dir+"/labels.csv", labels[1]...)
	p.awaitMetric(float64(len(labels[1]))/n, "driftcar_join_coverage_ratio")
	promtoolAccepts(t, p.get("/metrics"))
	saved := float64(time.Now().UnixMilli()+500) / 1e3
	eventually(t, "a checkpoint", func() bool { return p.metric("driftcar_checkpoint_last_success_timestamp_seconds") > saved })
	p.kill()

	// What is waiting must come from the state, since the file is gone.
	check(t, os.Rename(dir+"/predictions.jsonl", t.TempDir()+"/gone"))
	p = start(t, dir)
	appendTo(t, dir+"/labels.csv", labels[0]...)
	if ones := p.awaitCount("classifier_errors", n); ones != len(labels[1]) || len(p.events()) > 0 {
		t.Errorf("%d ones, and %+v", ones, p.events())
	}
	live := p.series()
	p.stop()
	write(t, dir+"/predictions.jsonl", predictions)
	if _, sum := scan(t, dir, "--config.file=config.hcl", "labels.csv", "predictions.jsonl"); !reflect.DeepEqual(live, sum.Series) {
		t.Errorf("live %+v\nscan %+v", live, sum.Series)
	}
}

func TestHeldBacklogNotifiesNobody(t *testing.T) {
	t.Parallel()
	dir, hook := joinDir(t), newReceiver(t)
	write(t, dir+"/config.hcl", strings.Replace(read(t, dir+"/config.hcl"), `"72h"`, `"72h"`+"\nsettle = \"1h\"", 1)+webhookBlock(hook.URL))
	n := 0
	pairs := func(count int, actual string) {
		var predictions, labels []string
		for range count {
			n++
			predictions = append(predictions, fmt.Sprintf(`{"id":%d,"model":"m","predicted":"a"}`+"\n", n))
			labels = append(labels, fmt.Sprintf("%d,%s\n", n, actual))
		}
		appendTo(t, dir+"/predictions.jsonl", predictions...)
		appendTo(t, dir+"/labels.csv", labels...)
	}
	appendTo(t, dir+"/predictions.jsonl", `{"id":0,"model":"m","predicted":"a"}`+"\n")
	pairs(1000, "a")
	pairs(50, "b")
	pairs(5000, "a")
	p := start(t, dir)
	p.awaitMetric(float64(n), "driftcar_join_held_records")
	for where, text := range map[string]string{"page": p.get("/"), "check": output(t, dir, "driftcar", "check")} {
		if !strings.Contains(text, "6050 pairs wait") || !strings.Contains(text, "lower settle") {
			t.Errorf("with 6050 pairs held back, the %s does not say so with a remedy:\n%s", where, text)
		}
	}
	p.await("holds pairs back.*lower settle")
	appendTo(t, dir+"/labels.csv", "0,a\n")
	p.awaitCount("classifier_errors", n+1)
	if pairs(50, "b"); hook.await("firing")[0].Start.Index < 6000 {
		t.Error("the old incident was sent")
	}
}

func (p *process) peakMiB() float64 {
	var kib float64
	_, rest, _ := strings.Cut(read(p.t, fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid)), "VmHWM:")
	_, err := fmt.Sscan(rest, &kib)
	check(p.t, err)
	return kib / 1024
}

// BenchmarkJoin has a million predictions wait, and then gives their labels in random order.
func BenchmarkJoin(b *testing.B) {
	const n = 1_000_000
	predictions, byVerdict := lateLabels(n)
	labels := append(byVerdict[0], byVerdict[1]...) //nolint:gocritic // byVerdict is not used again
	rand.New(rand.NewPCG(2, 2)).Shuffle(n, func(i, j int) { labels[i], labels[j] = labels[j], labels[i] })
	for b.Loop() {
		dir := joinDir(b)
		p := start(b, dir)
		idle, began := p.peakMiB(), time.Now()
		appendTo(b, dir+"/predictions.jsonl", predictions)
		p.awaitMetric(n, "driftcar_join_waiting_records")
		waiting := p.peakMiB()
		appendTo(b, dir+"/labels.csv", labels...)
		p.awaitCount("classifier_errors", n)
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(n/time.Since(began).Seconds(), "pairs/s")
		b.ReportMetric(waiting-idle, "waiting-MiB")
		b.ReportMetric(p.peakMiB()-idle, "peak-MiB")
		p.stop()
	}
}

func TestScanOfALargeJoinLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	const n = 200_000 // too many to keep in memory
	dir, temp := joinDir(t), t.TempDir()
	predictions, labels := lateLabels(n)
	write(t, dir+"/predictions.jsonl", predictions)
	appendTo(t, dir+"/labels.csv", labels[1]...)
	out := output(t, dir, "env", "TMPDIR="+temp, "driftcar", "scan", "--config.file=config.hcl", "--output=json")
	left, _ := os.ReadDir(temp)
	if total, ones := totals(decode[summary](t, out).Series, "classifier_errors"); total != len(labels[1]) || ones != total || len(left) > 0 {
		t.Error(total, ones, left)
	}
}
