package main_test

import (
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestIdleConnectionsStarveNothing(t *testing.T) {
	t.Parallel()
	dir, r := t.TempDir(), newReceiver(t)
	write(t, dir+"/config.hcl", `source "push" "log" { listen_address = "127.0.0.1:0" }`+errorsMetric+webhookBlock(r.URL))
	p := spawn(t, dir, "sh", "-c", "ulimit -n 128 && exec driftcar run --web.listen-address=127.0.0.1:0").ready()
	pushAddress := p.await(`Taking records".* address=(\S+)`)
	for range 125 {
		for _, address := range []string{pushAddress, strings.TrimPrefix(p.url, "http://")} {
			idle, err := net.Dial("tcp", address)
			check(t, err)
			defer idle.Close()
		}
	}
	// The server would drop a silent connection after ten seconds anyway.
	client := &http.Client{Timeout: 9 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	expectOK := func(method, url, body string) {
		t.Helper()
		req, err := http.NewRequest(method, url, strings.NewReader(body))
		check(t, err)
		resp, err := client.Do(req)
		check(t, err)
		defer resp.Body.Close()
		if resp.StatusCode != http.StatusOK {
			t.Fatalf("beside 250 idle connections, %s gave %s, want 200", resp.Request.URL, resp.Status)
		}
	}
	expectOK(http.MethodGet, p.url+"/-/healthy", "")
	l := newLog(1)
	lines := strings.Join(append(l.next(5000, 0.05), l.next(500, 0.5)...), "")
	expectOK(http.MethodPost, "http://"+pushAddress, lines)
	r.await("firing")
	if strings.Contains(p.log(), "too many open files") {
		t.Error("the process ran out of descriptors, want a reserve")
	}
}
