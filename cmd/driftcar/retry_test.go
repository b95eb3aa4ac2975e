package main_test

import (
	"net"
	"net/http"
	"os"
	"testing"
)

const retrying = `nothing is being watched; trying again`

// awaitRestart waits until an attempt is ready. Each may listen on another port.
func (p *process) awaitRestart() {
	p.t.Helper()
	eventually(p.t, "an attempt that succeeds", func() bool {
		p.url = "http://" + p.await(`(?s).*`+listening)
		status, _ := p.request(http.MethodGet, "/-/ready", nil)
		return status == http.StatusOK
	})
}

func TestRetryOnErrorOutlastsWhatStopsAStart(t *testing.T) {
	t.Parallel()
	const good = fileSource + errorsMetric
	// Each case breaks something in dir, and returns the address to serve on and the remedy.
	for name, breakIt := range map[string]func(t *testing.T, dir string) (address string, mend func()){
		"a bad config": func(t *testing.T, dir string) (string, func()) {
			write(t, dir+"/config.hcl", "metric {")
			return "127.0.0.1:0", func() { write(t, dir+"/config.hcl", good) }
		},
		"no config": func(t *testing.T, dir string) (string, func()) {
			check(t, os.Remove(dir+"/config.hcl"))
			return "127.0.0.1:0", func() { write(t, dir+"/config.hcl", good) }
		},
		"a state folder that is taken": func(t *testing.T, dir string) (string, func()) {
			return "127.0.0.1:0", start(t, dir).stop
		},
		"a port that is taken": func(t *testing.T, _ string) (string, func()) {
			listener, err := net.Listen("tcp", freeAddress())
			check(t, err)
			return listener.Addr().String(), func() { check(t, listener.Close()) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			write(t, dir+"/config.hcl", good)
			write(t, dir+"/app.log", evenly(40, 20))
			address, mend := breakIt(t, dir)
			p := spawn(t, dir, "driftcar", "run", "--retry-on-error", "--web.listen-address="+address)
			p.await(retrying)
			mend()
			p.awaitRestart()
			p.awaitCount("errors", 40)
			p.stop()
		})
	}
}
