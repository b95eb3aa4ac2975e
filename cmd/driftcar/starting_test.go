package main_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
)

func TestHealthyWhilePluginsStart(t *testing.T) {
	t.Parallel()
	self, err := os.Executable()
	check(t, err)
	for _, interrupted := range []bool{false, true} {
		dir := t.TempDir()
		config := fileSource
		for _, name := range []string{"a", "b"} {
			config += fmt.Sprintf(`
plugin %[1]q {
  command = ["sh", "-c", "printf $$ > %[1]s.new; mv %[1]s.new %[1]s.pid; until [ -e go ]; do sleep 0.02; done; exec %[2]s"]
  env     = { %[3]s = "trivial", LABELS = "" }
}
metric %[1]q {
  source = "log"
  extractor %[1]q {}
}
`, name, self, pluginRole)
		}
		write(t, dir+"/config.hcl", config)
		p := launch(t, dir)
		p.url = "http://" + p.await(listening)
		eventually(t, "both plugins starting at once", func() bool {
			_, errA := os.Stat(dir + "/a.pid")
			_, errB := os.Stat(dir + "/b.pid")
			return errA == nil && errB == nil
		})
		for path, want := range map[string]int{"/-/healthy": 200, "/-/ready": 503} {
			if got, _ := p.request(http.MethodGet, path, nil); got != want {
				t.Errorf("while plugins start, %s answers %d, want %d", path, got, want)
			}
		}
		if !interrupted {
			write(t, dir+"/go", "")
			if got, _ := p.request(http.MethodGet, "/metrics", nil); got != http.StatusOK {
				t.Errorf("a scrape before the end of the start gets %d, want it to wait for its 200", got)
			}
			p.ready()
		}
		p.stop()
		awaitDeath(t, pidIn(t, dir+"/a.pid"))
	}
}

func TestAKillNeverSplitsAReply(t *testing.T) {
	t.Parallel()
	const records = 300_000
	reply := strings.Repeat("1\n", records)
	var serving atomic.Bool
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if serving.Load() {
			fmt.Fprint(w, reply)
		}
	}))
	defer endpoint.Close()
	dir := t.TempDir()
	write(t, dir+"/config.hcl", fmt.Sprintf(`
source "http" "s" {
  url      = %q
  interval = "1ms"
}
metric "m" {
  source = "s"
  extractor "expr" { bit = record.line == "0" }
}`, endpoint.URL))
	for range 3 {
		p := start(t, dir, "--storage.checkpoint-interval=1ms")
		counted := func() (n int) {
			for _, s := range decode[struct{ Series []struct{ Observations int } }](t, p.get("/api/v1/series")).Series {
				n += s.Observations
			}
			return n
		}
		before := counted()
		if before%records != 0 {
			t.Fatalf("after a kill it has counted %d, want whole replies of %d", before, records)
		}
		serving.Store(true)
		eventually(t, "a second reply in progress", func() bool { return counted() > before+records*3/2 })
		p.kill()
		serving.Store(false)
	}
}
