package main_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
)

// evenly returns n predictions with a wrong one at regular intervals, so that no
// way of cutting them into scrapes can look like a change.
func evenly(n, every int) string {
	const line = `{"model":"m1","predicted":"cat","actual":"%s"}` + "\n"
	return strings.Repeat(strings.Repeat(fmt.Sprintf(line, "cat"), every-1)+fmt.Sprintf(line, "dog"), n/every)
}

func startPrometheus(t *testing.T, config string) *process {
	t.Helper()
	dir := t.TempDir()
	write(t, dir+"/prometheus.yml", config)
	return startPeer(t, dir, need(t, "prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=data")
}

// query returns the values of an instant query.
func (p *process) query(promql string) (values []string) {
	p.t.Helper()
	type reply struct {
		Data struct{ Result []struct{ Value [2]any } }
	}
	for _, r := range decode[reply](p.t, p.get("/api/v1/query?query="+url.QueryEscape(promql))).Data.Result {
		values = append(values, fmt.Sprint(r.Value[1]))
	}
	return values
}

func (p *process) awaitQuery(promql string, want int) {
	p.t.Helper()
	eventually(p.t, fmt.Sprint(promql, " = ", want), func() bool { return fmt.Sprint(p.query(promql)) == fmt.Sprint([]int{want}) })
}

func TestFleet(t *testing.T) {
	t.Parallel()
	example := func(name string) string { return read(t, repo+"/examples/fleet/"+name) }
	config := strings.Replace(example("prometheus.yml"), "15s", "250ms", 1)
	var sidecars []*process
	total := 0
	predict := func(n, every int) {
		for _, s := range sidecars {
			appendTo(t, s.cmd.Dir+"/predictions.jsonl", evenly(n, every))
			total += n
		}
	}
	for i := range 4 {
		dir := t.TempDir()
		write(t, dir+"/config.hcl", example("sidecar.hcl"))
		sidecars = append(sidecars, spawn(t, dir, "driftcar", "run", "--web.listen-address="+freeAddress()).ready())
		config = strings.Replace(config, fmt.Sprint("127.0.0.1:948", i+1), sidecars[i].url[7:], 1)
	}
	prometheus, am := startPrometheus(t, config), startAlertmanager(t)
	watch := func(dir string) *process {
		write(t, dir+"/config.hcl", example("watcher.hcl"))
		return spawn(t, dir, "env", "PROMETHEUS_URL="+prometheus.url, "ALERTMANAGER_URL="+am.url, "INTERVAL=250ms", "DELAY=1s", "HISTORY=5m",
			"driftcar", "run", "--web.listen-address=127.0.0.1:0").ready()
	}
	// What a target has when it is first seen is only a starting point.
	predict(20, 20)
	prometheus.awaitQuery(`count(count_over_time(driftcar_observations_total[1h]) > 3)`, 4)
	total = 0
	predict(20_000, 20)
	prometheus.awaitQuery(`count(driftcar_observations_total == 20020)`, 4)

	// They start late, and learn the baseline from history.
	watchers := []*process{watch(t.TempDir()), watch(t.TempDir())}
	caughtUp := func() {
		t.Helper()
		for _, w := range watchers {
			w.awaitCount("fleet_errors", total)
		}
	}
	caughtUp()

	// A sidecar restarts, while one watcher is down as well.
	watchers[1].kill()
	sidecars[0].stop()
	sidecars[0] = spawn(t, sidecars[0].cmd.Dir, "driftcar", "run", "--web.listen-address="+sidecars[0].url[7:]).ready()
	predict(2000, 20)
	watchers[0].awaitCount("fleet_errors", total)
	watchers[1] = watch(watchers[1].cmd.Dir)
	if caughtUp(); len(watchers[0].events())+len(watchers[1].events())+len(am.activeAlerts()) > 0 {
		t.Fatalf("after a restart: %+v", watchers[0].events())
	}

	predict(1680, 14) // from 5% to 7%
	caughtUp()
	am.awaitNotification("firing")
	for _, w := range watchers {
		eventually(t, "each watcher's delivery", func() bool { return w.metric("driftcar_webhook_delivered_total") == 1 })
	}
	if alerts := am.activeAlerts(); len(alerts) != 1 || alerts[0].Labels["model"] != "m1" || len(am.notified) > 0 {
		t.Errorf("%+v", alerts)
	}
	for _, s := range sidecars {
		if events := s.events(); len(events) > 0 {
			t.Errorf("a sidecar saw it alone: %+v", events)
		}
	}
}
