package main_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// These mirror the documented JSON, so that a renamed field fails a test.
type (
	event struct {
		Version                                      int
		ID, Type, Metric, Direction, Reason, Summary string
		Labels                                       map[string]string
		Start, Detected                              struct {
			Index int
			Time  time.Time
		}
		Before, After struct {
			Ones, Total int
			Rate        float64
		}
		Score, Threshold float64
	}
	series struct {
		Metric                      string
		Labels                      map[string]string
		Observations, Ones, Changes int
		Rate, Baseline              float64
		Firing                      bool
	}
	summary struct {
		Type             string
		Records, Skipped int
		Series           []series
	}
)

func (p *process) series() []series {
	p.t.Helper()
	return decode[summary](p.t, p.get("/api/v1/series")).Series
}

func (p *process) events() []event {
	p.t.Helper()
	return decode[struct{ Events []event }](p.t, p.get("/api/v1/events")).Events
}

// totals returns the lifetime counts of a metric.
func totals(all []series, metric string) (observations, ones int) {
	for _, s := range all {
		if s.Metric == metric {
			observations, ones = observations+s.Observations, ones+s.Ones
		}
	}
	return observations, ones
}

// awaitCount fails at once if the count overshoots.
func (p *process) awaitCount(metric string, want int) (ones int) {
	p.t.Helper()
	eventually(p.t, fmt.Sprint(want, " observations of ", metric), func() bool {
		var got int
		if got, ones = totals(p.series(), metric); got > want {
			p.t.Fatalf("%s has %d observations, want %d", metric, got, want)
		}
		return got == want
	})
	return ones
}

func scan(t testing.TB, dir string, args ...string) (events []event, sum summary) {
	t.Helper()
	lines := slices.Collect(strings.Lines(output(t, dir, append([]string{"driftcar", "scan", "--output=json"}, args...)...)))
	for _, line := range lines[:len(lines)-1] {
		events = append(events, decode[event](t, line))
	}
	return events, decode[summary](t, lines[len(lines)-1])
}

// A log makes a seeded stream of predictions, a second apart.
type log struct {
	random *rand.Rand
	n      int
	wrong  int
}

func newLog(seed uint64) *log { return &log{random: rand.New(rand.NewPCG(seed, 0))} }

func (l *log) next(n int, errorRate float64) (lines []string) {
	for range n {
		l.n++
		actual := "cat"
		if l.random.Float64() < errorRate {
			actual = "dog"
			l.wrong++
		}
		lines = append(lines, fmt.Sprintf(`{"n":%d,"ts":%d,"model":"m1","predicted":"cat","actual":%q}`+"\n", l.n, 1_700_000_000+l.n, actual))
	}
	return lines
}

const (
	fileSource   = `source "file" "log" { paths = ["app.log*"] }` + "\n"
	errorsMetric = `
metric "errors" {
  source = "log"
  extractor "expr" {
    bit    = record.predicted != record.actual
    labels = { model = record.model }
  }
}
`
)

func webhookBlock(url string) string { return fmt.Sprintf("webhook \"oncall\" { url = %q }\n", url) }

// A receiver is a webhook's other end.
type receiver struct {
	*httptest.Server
	t testing.TB

	mu      sync.Mutex
	down    bool
	got     []event
	refused []event
}

func newReceiver(t testing.TB) *receiver {
	r := &receiver{t: t}
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, err := io.ReadAll(req.Body)
		if err != nil {
			return // the sender was killed
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.down {
			r.refused = append(r.refused, decode[event](t, string(body)))
			w.WriteHeader(http.StatusServiceUnavailable)
		} else {
			r.got = append(r.got, decode[event](t, string(body)))
		}
	}))
	t.Cleanup(r.Close)
	return r
}

func (r *receiver) setDown(down bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.down = down
}

func (r *receiver) events() (got, refused []event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.got), slices.Clone(r.refused)
}

// await expects exactly these events so far, each written as type or type:reason.
func (r *receiver) await(want ...string) (got []event) {
	r.t.Helper()
	eventually(r.t, fmt.Sprint("webhooks ", want), func() bool {
		got, _ = r.events()
		return len(got) >= len(want)
	})
	if !slices.EqualFunc(got, want, func(e event, w string) bool { return strings.TrimSuffix(e.Type+":"+e.Reason, ":") == w }) {
		r.t.Fatalf("got %+v, want %v", got, want)
	}
	return got
}

// setup returns a folder with a config that watches app.log and alerts a receiver.
func setup(t testing.TB) (dir string, r *receiver) {
	dir, r = t.TempDir(), newReceiver(t)
	write(t, dir+"/config.hcl", fileSource+errorsMetric+webhookBlock(r.URL))
	return dir, r
}
