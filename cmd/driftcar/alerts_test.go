package main_test

import (
	"context"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
)

var portsTaken atomic.Int64

// freeAddress is for programs that cannot tell which port they were given. It
// stays under the range from which port 0 is served, or another test could get it first.
func freeAddress() string {
	for {
		address := fmt.Sprint("127.0.0.1:", 10_000+(int64(os.Getpid())*100+portsTaken.Add(1))%20_000)
		if l, err := net.Listen("tcp", address); err == nil && l.Close() == nil {
			return address
		}
	}
}

// startPeer runs a Prometheus or an Alertmanager until it is ready.
func startPeer(t testing.TB, dir string, command ...string) *process {
	t.Helper()
	address := freeAddress()
	p := spawn(t, dir, append(command, "--web.listen-address="+address)...)
	p.url = "http://" + address
	eventually(t, command[0], func() bool {
		status, _ := p.request(http.MethodGet, "/-/ready", nil)
		return status == http.StatusOK || p.ended()
	})
	return p
}

// An alertmanager is a real one, and the notifications that it has sent.
type alertmanager struct {
	*process
	notified chan string // "firing" or "resolved"
}

func startAlertmanager(t testing.TB) *alertmanager {
	t.Helper()
	dir, notified := t.TempDir(), make(chan string, 100)
	person := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var message struct{ Status string }
		if json.NewDecoder(r.Body).Decode(&message) == nil {
			notified <- message.Status
		}
	}))
	t.Cleanup(person.Close)
	write(t, dir+"/am.yml", fmt.Sprintf(`
route: {receiver: r, group_wait: 0s, group_interval: 1s, group_by: ['...']}
receivers: [{name: r, webhook_configs: [{url: %q}]}]`, person.URL))
	program := need(t, "prometheus-alertmanager", "alertmanager")
	return &alertmanager{startPeer(t, dir, program, "--config.file=am.yml", "--storage.path=data", "--cluster.listen-address="), notified}
}

func (am *alertmanager) awaitNotification(want string) {
	am.t.Helper()
	eventually(am.t, "a notification", func() bool { return len(am.notified) > 0 })
	if got := <-am.notified; got != want {
		am.t.Fatalf("notified of %s, want %s", got, want)
	}
}

type amAlert struct{ Labels, Annotations map[string]string }

func (p *process) activeAlerts() []amAlert {
	p.t.Helper()
	return decode[[]amAlert](p.t, p.get("/api/v2/alerts"))
}

func TestAlertmanagerShowsTheAlertActiveAndThenResolved(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	members := []*alertmanager{startAlertmanager(t), startAlertmanager(t)}
	write(t, dir+"/config.hcl", fileSource+strings.Replace(errorsMetric, "\n}", `
  alert {
    labels      = { severity = "page" }
    annotations = { runbook = "wiki/errors" }
  }
}`, 1)+fmt.Sprintf(`webhook "am" {
  format = "alertmanager"
  urls   = ["http://%s", %q, %q]
}`, deadServer(t), members[0].url, members[1].url))
	start(t, dir)
	l := newLog(1)
	appendTo(t, dir+"/app.log", append(l.next(5000, 0.05), l.next(500, 0.5)...)...)
	for _, am := range members {
		am.awaitNotification("firing")
		a := am.activeAlerts()[0]
		if fmt.Sprint(a.Labels) != "map[alertname:DriftcarRateShift direction:up metric:errors model:m1 severity:page]" ||
			a.Annotations["runbook"] != "wiki/errors" || !strings.Contains(a.Annotations["summary"], "rose from") {
			t.Errorf("%+v", a)
		}
	}
	appendTo(t, dir+"/app.log", l.next(5000, 0.05)...)
	for _, am := range members {
		if am.awaitNotification("resolved"); len(am.activeAlerts()) > 0 {
			t.Error("the alert is still active")
		}
	}
}

func TestAlertmanagerResolvesAnAlertWhoseEndOverflowed(t *testing.T) {
	t.Parallel()
	dir, am := t.TempDir(), startAlertmanager(t)
	target, err := url.Parse(am.url)
	check(t, err)
	// The gateway passes the first request on, but holds its reply until the queue has
	// overflowed, and then loses it. An earlier retry could take the alert's end off the queue.
	overflowed, markOverflowed := context.WithCancel(t.Context())
	defer markOverflowed()
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ModifyResponse = func(reply *http.Response) error {
		if overflowed.Err() == nil {
			<-overflowed.Done()
			reply.StatusCode = http.StatusBadGateway
		}
		return nil
	}
	gateway := httptest.NewServer(proxy)
	t.Cleanup(gateway.Close)
	write(t, dir+"/config.hcl", fileSource+errorsMetric+fmt.Sprintf(`webhook "am" {
  format          = "alertmanager"
  url             = %q
  queue_size      = 1
  timeout         = "10m"
  resend_interval = "100ms"
}`, gateway.URL))
	p, l := start(t, dir), newLog(1)
	appendTo(t, dir+"/app.log", append(l.next(5000, 0.05), l.next(500, 0.5)...)...)
	am.awaitNotification("firing")

	// The first alert's end is pushed out by another model's alert.
	lines := l.next(5000, 0.05)
	for _, line := range append(l.next(5000, 0.05), l.next(500, 0.5)...) {
		lines = append(lines, strings.Replace(line, "m1", "m2", 1))
	}
	appendTo(t, dir+"/app.log", lines...)
	p.awaitMetric(1, "driftcar_webhook_dropped_total", `reason="queue_full"`)
	markOverflowed()
	eventually(t, "only the second alert to be active", func() bool {
		active := am.activeAlerts()
		return len(active) == 1 && active[0].Labels["model"] == "m2"
	})
}

func TestReceiversFollowAnOpenAlertThroughEdits(t *testing.T) {
	t.Parallel()
	dir, a, b, renamed := t.TempDir(), newReceiver(t), newReceiver(t), newReceiver(t)
	configure := func(notify, name, address string) {
		write(t, dir+"/config.hcl", fileSource+strings.Replace(errorsMetric, "\n}", fmt.Sprintf("\nalert { notify = [%q] }\n}", notify), 1)+
			fmt.Sprintf("webhook \"a\" { url = %q }\nwebhook %q { url = %q }\n", a.URL, name, address))
	}
	configure("a", "b", b.URL)
	p, l := start(t, dir, "--web.enable-lifecycle"), newLog(1)
	appendTo(t, dir+"/app.log", append(l.next(5000, 0.05), l.next(500, 0.5)...)...)
	a.await("firing")

	configure("b", "b", b.URL)
	p.request(http.MethodPost, "/-/reload", nil)
	b.await("firing")
	p.stop()
	configure("c", "c", renamed.URL)
	p = start(t, dir, "--web.enable-lifecycle")
	renamed.await("firing")
	p.request(http.MethodPost, "/-/reload", nil)

	appendTo(t, dir+"/app.log", l.next(5000, 0.05)...)
	a.await("firing", "resolved:recovered")
	renamed.await("firing", "resolved:recovered")
	configure("b", "b", b.URL)
	p.request(http.MethodPost, "/-/reload", nil)
	b.await("firing", "resolved:recovered")
}

func TestBacklogTeachesAndOnlyWhatIsStillGoingIsSent(t *testing.T) {
	t.Parallel()
	dir, hook := setup(t)
	l := newLog(1)
	for _, rate := range []float64{0.05, 0.5, 0.05, 0.05, 0.4} {
		appendTo(t, dir+"/app.log", l.next(4000, rate)...)
	}
	p := start(t, dir, "--web.enable-lifecycle")
	if e := hook.await("firing")[0]; e.Start.Index < 15_900 {
		t.Errorf("%+v", e)
	}
	p.stop()

	// After that, what happened while it was down is news.
	for _, rate := range []float64{0.05, 0.5} {
		appendTo(t, dir+"/app.log", l.next(4000, rate)...)
	}
	p = start(t, dir, "--web.enable-lifecycle")
	hook.await("firing", "resolved:recovered", "firing")
	p.awaitCount("errors", l.n)

	crossSite := http.Header{"Sec-Fetch-Site": {"cross-site"}}
	for _, c := range []struct {
		path   string
		header http.Header
		want   int
	}{
		{"/-/accept?metric=errors", crossSite, 403}, {"/-/reload", crossSite, 403}, {"/-/accept", nil, 400},
		{"/-/accept?metric=other", nil, 404}, {"/-/accept?metric=errors&model=m2", nil, 404}, {"/-/accept?metric=errors&model=m1", nil, 200},
	} {
		if status, body := p.request(http.MethodPost, c.path, c.header); status != c.want {
			t.Errorf("%s: %d %s", c.path, status, body)
		}
	}
	hook.await("firing", "resolved:recovered", "firing", "resolved:accepted")
}

func TestSecretsStaySecret(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Header.Get("Authorization") != "Bearer hunter2-token" || r.Header.Get("X-Team") != "ml":
			http.Error(w, r.URL.String(), http.StatusUnauthorized)
		case r.URL.Path == "/moved/hunter2":
			http.Redirect(w, r, "/hunter2", http.StatusFound)
		}
	}))
	defer server.Close()
	write(t, dir+"/ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	write(t, dir+"/token", "hunter2-token\n")
	const auth = "bearer_token_file = \"token\"\nheaders = { X-Team = \"ml\" }\n"
	const ca = "tls { ca_file = \"ca.pem\" }\n"
	config := fileSource + errorsMetric
	for name, settings := range map[string][2]string{
		"good": {server.URL + "/hunter2", auth + ca}, "moved": {server.URL + "/moved/hunter2", auth + ca},
		"anonymous": {server.URL + "/hunter2", ca}, "untrusted": {server.URL + "/hunter2", auth}, "closed": {"http://u:hunter2@" + deadServer(t) + "/hunter2", ""},
	} {
		config += fmt.Sprintf("webhook %q {\nurl = %q\n%s}\n", name, settings[0], settings[1])
	}
	write(t, dir+"/config.hcl", config)
	if out := output(t, dir, "driftcar", "check", "--send-test=good"); !strings.Contains(out, `Webhook "good" took a test alert`) {
		t.Error(out)
	}

	p, l := start(t, dir, "--log.level=debug"), newLog(1)
	appendTo(t, dir+"/app.log", append(l.next(5000, 0.05), l.next(500, 0.5)...)...)
	p.awaitMetric(1, "driftcar_webhook_delivered_total")
	p.awaitMetric(4, "driftcar_webhook_queued_events")
	p.awaitMetric(1, "driftcar_webhook_up")
	p.await("redirects are not followed")
	if status, _ := p.request(http.MethodPost, "/-/reload", nil); status != http.StatusForbidden {
		t.Error("reload without --web.enable-lifecycle:", status)
	}
	_, page := p.request(http.MethodGet, "/", nil)
	shown := page + p.get("/metrics") + p.get("/api/v1/events")
	p.stop()
	if strings.Contains(shown+p.log()+read(t, dir+"/data/state.db"), "hunter2") {
		t.Error("a secret leaked")
	}
}
