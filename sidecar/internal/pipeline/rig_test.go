package pipeline

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const errorsConfig = `
source "file" "logs" { paths = ["*.log"] }
metric "errors" {
  source = "logs"
  extractor "expr" { bit = record.wrong }
}
`

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A folder holds a config, its logs and its state.
type folder struct {
	t   testing.TB
	dir string
}

func newFolder(t testing.TB, configText string) folder {
	f := folder{t, t.TempDir()}
	f.add("config.hcl", configText)
	return f
}

func (f folder) add(name string, lines ...string) {
	f.t.Helper()
	file, err := os.OpenFile(filepath.Join(f.dir, name), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	check(f.t, err)
	_, err = file.WriteString(strings.Join(lines, ""))
	check(f.t, err)
	check(f.t, file.Close())
}

// deal shares lines among the logs of some replicas.
func (f folder) deal(lines []string, replicas int) {
	random, logs := rand.New(rand.NewPCG(3, 0)), make([][]string, replicas)
	for _, line := range lines {
		i := random.IntN(replicas)
		logs[i] = append(logs[i], line)
	}
	for i, log := range logs {
		f.add(fmt.Sprintf("pod-%d.log", i+1), log...)
	}
}

func (f folder) config() *config.Config {
	f.t.Helper()
	cfg, err := config.Load(filepath.Join(f.dir, "config.hcl"))
	check(f.t, err)
	return cfg
}

// scan replays the folder's logs, or the given files.
func (f folder) scan(r Replay, files ...string) (events []*alert.Event, s *Snapshot) {
	f.t.Helper()
	cfg := f.config()
	var err error
	r.Files, err = Assign(cfg, files, discard())
	check(f.t, err)
	r.Log, r.Event = discard(), func(e *alert.Event) { events = append(events, e) }
	p, err := r.Run(f.t.Context(), cfg)
	check(f.t, err)
	return events, p.Snapshot()
}

// start runs the folder's config until stop is called.
func (f folder) start() (l *Live, stop func()) {
	f.t.Helper()
	l, err := Open(f.config(), filepath.Join(f.dir, "data"), "", discard())
	check(f.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- l.Run(ctx, 0) }()
	return l, func() {
		cancel()
		check(f.t, <-done)
	}
}

// run follows the logs until the metric has so many observations, and returns all events so far.
func (f folder) run(observations int) []*alert.Event {
	f.t.Helper()
	l, stop := f.start()
	defer stop()
	eventually(f.t, fmt.Sprint(observations, " observations"), func() bool {
		m := l.Snapshot().Metrics[0]
		return len(m.Series) > 0 && m.Series[0].Lifetime.Total >= uint64(observations) && !m.Learning
	})
	return l.Events()
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A service makes a seeded log.
type service struct {
	random *rand.Rand
	now    time.Time
	tick   time.Duration
	layout string
}

func newService(seed uint64) *service {
	return &service{rand.New(rand.NewPCG(seed, 0)), time.Date(2026, 1, 31, 9, 0, 0, 0, time.UTC), 10 * time.Millisecond, time.RFC3339Nano}
}

// serve returns n lines at each of the rates.
func (s *service) serve(n int, rates ...float64) (lines []string) {
	for _, rate := range rates {
		for range n {
			s.now = s.now.Add(s.tick)
			lines = append(lines, fmt.Sprintf(`{"ts":%q,"wrong":%t}`+"\n", s.now.Format(s.layout), s.random.Float64() < rate))
		}
	}
	return lines
}

func summaries(events []*alert.Event) (all []string) {
	for _, e := range events {
		all = append(all, e.Type+": "+e.Summary)
	}
	return all
}

func alerts(events []*alert.Event) (types []string) {
	for _, e := range events {
		if e.Type != alert.Change {
			types = append(types, e.Type)
		}
	}
	return types
}

func discard() *slog.Logger { return slog.New(slog.DiscardHandler) }
