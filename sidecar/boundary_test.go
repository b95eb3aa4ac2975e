//go:build unix

package sidecar_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/driftcar/driftcar/plugins"
	"github.com/driftcar/driftcar/sidecar"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/plugin"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// Started by driftcar, the test binary is a trivial plugin.
func TestMain(m *testing.M) {
	if os.Getenv("DRIFTCAR_PLUGIN") == "" {
		goleak.VerifyTestMain(m)
	}
	plugins.Serve(func(struct{}) (plugins.Extractor, error) {
		return plugins.Extractor{Extract: func(r plugins.Record, out *plugins.Output) error {
			out.Bit(len(r.Data)%2 == 1)
			return nil
		}}, nil
	})
}

// cpu returns the time used by this process, and by its children that have ended.
func cpu() (sum time.Duration) {
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var u syscall.Rusage
		_ = syscall.Getrusage(who, &u)
		sum += time.Duration(u.Utime.Nano() + u.Stime.Nano())
	}
	return sum
}

// crossBoundary takes n records to a plugin and their observations back, and no further.
func crossBoundary(t testing.TB, text string, n int) (observations int) {
	self, _ := os.Executable()
	spec := &plugin.Spec{Program: &plugin.Program{Command: []string{self}, Timeout: time.Minute, StartTimeout: time.Minute}, ConfigJSON: "{}"}
	x, err := spec.Open(state.Space{}, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer x.Close()
	decoder := lines.NewDecoder(lines.Options{Format: record.JSON}, spec.Want(0))
	var batch source.Batch
	batch.Records, _ = decoder.Decode(new(lines.State), "", []byte(text[:min(len(text), decoder.Chunk)]), false)
	var in extract.Input
	var out extract.Output
	for n > 0 {
		batch.Records = batch.Records[:min(n, len(batch.Records))]
		if err := x.Process.Prepare(t.Context(), &batch); err != nil {
			t.Fatal(err)
		}
		for in.Index = range batch.Records {
			out.Reset()
			x.Extract(&in, &out)
			observations += len(out.Observations)
		}
		n -= len(batch.Records)
	}
	return observations
}

// The plugin's bit is whether a record's length is odd.
func TestPluginsNameSegments(t *testing.T) {
	var log []byte
	for line := range bytes.Lines(visits(1, steadyVisits+3000, oneBadDevice)) {
		line, failed := bytes.CutSuffix(line, []byte(`,"failed":true}`+"\n"))
		line = bytes.TrimSuffix(line, []byte(`,"failed":false}`+"\n"))
		log = append(log, line...)
		if isOdd := (len(line)+len("}"))%2 == 1; isOdd != failed {
			log = append(log, ' ')
		}
		log = append(log, "}\n"...)
	}
	self, _ := os.Executable()
	dir := t.TempDir()
	config := fmt.Sprintf(`
source "file" "visits" { paths = ["visits.jsonl"] }
plugin "odd" { command = [%q] }
metric "failures" {
  source = "visits"
  extractor "odd" {}
}`, self)
	if err := errors.Join(os.WriteFile(dir+"/visits.jsonl", log, 0o600), os.WriteFile(dir+"/config.hcl", []byte(config), 0o600)); err != nil {
		t.Fatal(err)
	}
	if e := firstFiring(t, sidecar.ScanOptions{ConfigFile: dir + "/config.hcl"}); !namesFirst(e, "device=d3") {
		t.Errorf("got %q, want device=d3 named", e.Summary)
	}
}

func TestPluginLeavesNoGoroutineBehind(t *testing.T) {
	if got := crossBoundary(t, strings.Repeat("record\n", 100), 250); got != 250 {
		t.Error(got, "observations")
	}
	goleak.VerifyNone(t)
}

func BenchmarkPluginBoundary(b *testing.B) {
	const n, passes = 500_000, 8
	text := logOf("json", n)
	var builtIn, boundary time.Duration
	for b.Loop() {
		start := cpu()
		for range passes {
			scanText(b, text)
		}
		middle := cpu()
		crossBoundary(b, text, passes*n)
		builtIn, boundary = builtIn+middle-start, boundary+cpu()-middle
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(builtIn)/float64(b.N*passes*n), "built-in-ns/record")
	b.ReportMetric(float64(boundary)/float64(b.N*passes*n), "boundary-ns/record")
	b.ReportMetric(float64(boundary)/float64(builtIn), "boundary/built-in")
}
