package main_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// callsConfig watches errors_total against calls_total, from a source of a kind with some settings.
func callsConfig(kind, settings string) string {
	return fmt.Sprintf(`source %q "s" {
%s
}
metric "m" {
  source = "s"
  extractor "counters" {
    ones  = "errors_total"
    total = "calls_total"
  }
}`, kind, settings)
}

// servePages serves the page that a function makes for each request, and returns its URL.
func servePages(t *testing.T, page func() string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, page()) }))
	t.Cleanup(server.Close)
	return server.URL
}

// badPastPage is that of a service with 200,000 errors in its first million calls, and 1% in the calls since.
func badPastPage(calls int64) string {
	return fmt.Sprintf("calls_total %d\nerrors_total %d\n", 1_000_000+calls, 200_000+calls/100)
}

func TestLookbackAfterPrometheusRestarts(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		labels     string
		pages      [2]string // the first after the restart, and the next
		want, ones int
	}{
		"the target gains a label": {"team: a", [2]string{badPastPage(1000), badPastPage(2000)}, 2000, 20},
		"the service restarts too": {"", [2]string{"calls_total 500\n", "calls_total 1500\n"}, 2500, 10},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var page atomic.Value
			page.Store(badPastPage(0))
			target := strings.TrimPrefix(servePages(t, func() string { return page.Load().(string) }), "http://")
			dir, address := t.TempDir(), freeAddress()
			runPrometheus := func(labels string) *process {
				write(t, dir+"/prometheus.yml", fmt.Sprintf(
					"global: {scrape_interval: 100ms}\nscrape_configs: [{job_name: j, static_configs: [{targets: [%q], labels: {%s}}]}]", target, labels))
				p := spawn(t, dir, need(t, "prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=data",
					"--query.lookback-delta=30s", "--web.listen-address="+address)
				p.url = "http://" + address
				p.await("Server is ready")
				return p
			}
			prometheus := runPrometheus("")
			prometheus.awaitQuery("count(count_over_time(calls_total[1m]) > 3)", 1)
			watcherDir := t.TempDir()
			write(t, watcherDir+"/config.hcl", callsConfig("prometheus_query",
				fmt.Sprintf("url = %q\ninterval = \"100ms\"\ndelay = \"300ms\"\nhistory = \"10s\"", prometheus.url)))
			watcher := start(t, watcherDir)
			page.Store(badPastPage(1000))
			watcher.awaitCount("m", 1000)

			prometheus.kill()
			killed := time.Now().Unix()
			page.Store(c.pages[0])
			prometheus = runPrometheus(c.labels)
			// Some steps must see the first page, beside the old series that lookback still gives.
			// A restart can be so quick that the samples from before it still look fresh.
			prometheus.awaitQuery(fmt.Sprintf(`count(count_over_time(calls_total[600ms]) > 4 and timestamp(calls_total) > %d)`, killed+2), 1)
			page.Store(c.pages[1])
			if ones := watcher.awaitCount("m", c.want); ones != c.ones || len(watcher.events()) > 0 {
				t.Errorf("after the restart, got %d ones and the events %+v, want %d and none", ones, watcher.events(), c.ones)
			}
		})
	}
}

func TestBalancerIsNamedAndRaisesNoAlert(t *testing.T) {
	t.Parallel()
	var polls atomic.Int64
	url := servePages(t, func() string {
		n := polls.Add(1)
		if n%5 == 1 || n%5 == 3 {
			return fmt.Sprintf("calls_total %d\nerrors_total %d\n", 40_000+1000*n, 400+10*n)
		}
		return badPastPage(1000 * n)
	})
	dir := t.TempDir()
	write(t, dir+"/config.hcl", callsConfig("prometheus", fmt.Sprintf("url = %q\ninterval = \"10ms\"", url)))
	p := start(t, dir)
	p.await("load balancer")
	eventually(t, "60 polls", func() bool { return polls.Load() > 60 })
	total, ones := totals(p.series(), "m")
	if served := 2000 * int(polls.Load()); total > served || ones*100 != total || len(p.events()) > 0 {
		t.Errorf("behind a balancer, got %d/%d and the events %+v, want 1%% of at most %d and none", ones, total, p.events(), served)
	}
}

func TestStartingPointSurvivesAKill(t *testing.T) {
	t.Parallel()
	var calls atomic.Int64
	first := make(chan struct{})
	url := servePages(t, func() string {
		<-first
		return badPastPage(calls.Load())
	})
	dir := t.TempDir()
	write(t, dir+"/config.hcl", callsConfig("prometheus", fmt.Sprintf("url = %q\ninterval = \"1h\"", url)))
	p := start(t, dir, "--storage.checkpoint-interval=1h")
	// The first reply comes after the checkpoint that every start makes.
	const checkpointed = "driftcar_checkpoint_last_success_timestamp_seconds"
	before := p.metric(checkpointed)
	close(first)
	eventually(t, "a checkpoint after the first poll", func() bool { return p.metric(checkpointed) > before })
	p.kill()
	calls.Store(3000)
	if ones := start(t, dir).awaitCount("m", 3000); ones != 30 {
		t.Errorf("after a kill, got %d ones, want 30", ones)
	}
}
