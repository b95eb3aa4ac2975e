package webhook

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// These tests run on synctest's clock, so hours of backoff take no time. That
// needs a transport without sockets; cmd/driftcar tests the real ones.

type request struct {
	at     time.Time
	path   string
	header http.Header
	body   []byte
}

// A peer answers with its replies in turn, and then with 200. 0 is no answer.
type peer struct {
	mu       sync.Mutex
	replies  []int
	requests []request
}

func (p *peer) RoundTrip(r *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(r.Body)
	p.mu.Lock()
	p.requests = append(p.requests, request{time.Now(), r.URL.Host + r.URL.Path, r.Header, body})
	code := http.StatusOK
	if len(p.replies) > 0 {
		code = p.replies[0]
		p.replies = p.replies[1:]
	}
	p.mu.Unlock()
	if code == 0 {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	resp := &http.Response{StatusCode: code, Header: http.Header{}, Body: http.NoBody}
	if code == http.StatusTooManyRequests {
		resp.Header.Set("Retry-After", "120")
	}
	return resp, nil
}

// after lets time pass, and returns the requests so far.
func (p *peer) after(d time.Duration) []request {
	time.Sleep(d)
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.requests)
}

func ids(requests []request) string {
	var all []string
	for _, r := range requests {
		all = append(all, r.header.Get("webhook-id"))
	}
	return strings.Join(all, " ")
}

func hook(name, format string, p *peer) *Config {
	return &Config{
		Name: name, Format: format, URLs: []string{"http://peer.test/hunter2"}, Client: &http.Client{Transport: p, Timeout: 15 * time.Second},
		QueueSize: 10_000, RetryFor: time.Hour, Resend: time.Minute,
	}
}

func open(t *testing.T, space state.Space, configs ...*Config) *Outbox {
	var log bytes.Buffer
	o, err := Load(configs, space, slog.New(slog.NewTextHandler(&log, nil)), nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if text := fmt.Sprint(&log, o.Status()); strings.Contains(text, "hunter2") {
			t.Error("the URL leaked:", text)
		}
	})
	return o
}

func started(t *testing.T, configs ...*Config) *Outbox {
	o := open(t, state.Memory().Space("o"), configs...)
	o.Start()
	t.Cleanup(o.Stop)
	return o
}

func event(kind, id string) *alert.Event {
	return &alert.Event{Type: kind, ID: id, Metric: "m", Labels: map[string]string{"l": id}, Summary: id, Start: alert.Point{Time: time.Now()}}
}

// end returns the resolved event of a firing one. Its id is "end-" and the alert's.
func end(firing *alert.Event) *alert.Event {
	e := *firing
	e.Type, e.ID, e.FiringID = alert.Resolved, "end-"+firing.ID, firing.ID
	return &e
}

func send(o *Outbox, events ...*alert.Event) {
	for _, e := range events {
		o.Add([]string{"a", "b"}, e, time.Now())
	}
	o.Seal()()
}

func TestRetriesInOrderWithoutDelayingOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		flaky, fine := &peer{replies: []int{0, 500, 429, 200, 400, 410}}, &peer{}
		o := started(t, hook("a", JSON, flaky), hook("b", JSON, fine))
		send(o, event(alert.Change, "0"), event(alert.Firing, "1"), event(alert.Firing, "2"), event(alert.Firing, "3"), event(alert.Resolved, "4"))
		if got := ids(fine.after(0)); got != "1 2 3 4" {
			t.Errorf("beside a failing webhook, the healthy one got events %q, want 1 2 3 4", got)
		}
		requests := flaky.after(4 * time.Minute)
		if got := ids(requests); got != "1 1 1 1 2 3 4" {
			t.Fatalf("the failing webhook got events %q, want 1 1 1 1 2 3 4", got)
		}
		if wait := requests[3].at.Sub(requests[2].at); wait != 2*time.Minute {
			t.Errorf("after Retry-After: 120, the retry came in %v, want 2m", wait)
		}
		if s := o.Status()[0]; s.Delivered != 2 || s.Dropped[refused] != 2 || s.Failures != 5 || s.Queued != 0 || s.Problem != "" {
			t.Errorf("the failing webhook has status %+v, want 2 delivered, 2 refused, 5 failures, none queued and no problem", s)
		}
	})
}

func TestBoundedQueueAndGivingUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dead := &peer{replies: slices.Repeat([]int{503}, 1000)}
		cfg := hook("a", JSON, dead)
		cfg.QueueSize, cfg.Changes = 3, true
		o := started(t, cfg)
		for i := range 10 {
			send(o, event(alert.Change, fmt.Sprint(i)))
			dead.after(time.Second)
		}
		requests := dead.after(2 * time.Hour)
		if s := o.Status()[0]; s.Dropped[queueFull] != 6 || s.Dropped[tooOld] != 4 || len(requests) > 250 || fmt.Sprint(slices.Compact(strings.Fields(ids(requests)))) != "[0 7 8 9]" {
			t.Errorf("10 events to a dead webhook gave status %+v and %d requests (%s), want 6 dropped as queue_full, 4 as too_old, and at most 250 requests, for 0 7 8 9",
				s, len(requests), ids(requests))
		}
	})
}

func TestNothingIsSentBeforeReleaseAndNothingLostAtRestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, space := &peer{}, state.Memory().Space("o")
		o := open(t, space, hook("a", JSON, p))
		o.Start()
		o.Add([]string{"a"}, event(alert.Firing, "1"), time.Now())
		if got := ids(p.after(time.Hour / 2)); got != "" {
			t.Errorf("before any release, the webhook got events %q, want none", got)
		}
		o.Stop()
		o = open(t, space, hook("a", JSON, p))
		o.Start()
		defer o.Stop()
		send(o, event(alert.Firing, "2"))
		if got := ids(p.after(0)); got != "1 2" || len(o.receivers[0].space.Keys()) != 0 {
			t.Errorf("after a restart, the webhook got events %q and the store holds %q, want 1 2 and no queue", got, space.Keys())
		}
	})
}

func TestSignatureIsFreshOnEachTry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &peer{replies: []int{429, 429, 429}} // for longer than a signature lasts
		cfg := hook("a", JSON, p)
		cfg.Secret = "whsec_" + strings.Repeat("QUJD", 8)
		send(started(t, cfg), event(alert.Firing, "1"))
		last := p.after(6 * time.Minute)[3]
		verifier, _ := standardwebhooks.NewWebhook(cfg.Secret)
		if err := verifier.Verify(last.body, last.header); err != nil {
			t.Errorf("verifying the fourth try: got %v, want a valid signature", err)
		}
		if err := CheckSecret(cfg.Secret); err != nil {
			t.Errorf("checking a well-formed secret: got %v, want no error", err)
		}
	})
}

func TestAlertmanagerIsReminded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &peer{}
		cfg := hook("a", Alertmanager, p)
		cfg.URLs = []string{"http://one.test/", "http://two.test/am/api/v2/alerts"}
		o, firing := started(t, cfg), event(alert.Firing, "1")
		firing.Start.Time = time.Now().Add(time.Hour) // the log's clock is ahead
		p.after(time.Second)
		send(o, firing)
		whileFiring := len(p.after(10 * time.Minute))
		send(o, end(firing))
		paths := map[string]int{}
		for i, r := range p.after(time.Hour) {
			var alerts []postableAlert
			if err := json.Unmarshal(r.body, &alerts); err != nil {
				t.Fatal(err)
			}
			a := alerts[0]
			paths[r.path]++
			if a.StartsAt.After(a.EndsAt) || a.StartsAt.After(r.at) || a.EndsAt.After(r.at) != (i < whileFiring) || a.Labels["l"] != "1" {
				t.Errorf("request %d at %v has alert %+v, want label l=1, a start no later than its end or the request, and a future end only in the first %d requests",
					i, r.at, a, whileFiring)
			}
		}
		if fmt.Sprint(paths) != "map[one.test/api/v2/alerts:17 two.test/am/api/v2/alerts:17]" {
			t.Errorf("an alert and its end gave these requests by URL: %v, want 17 to the /api/v2/alerts of each host", paths)
		}
	})
}

func TestSlackGathersAStormAndKeepsTextText(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &peer{}
		o := started(t, hook("a", Slack, p))
		for i := range 1000 {
			e := event(alert.Firing, fmt.Sprint(i))
			e.Summary = "<!channel> & @here" + strings.Repeat("<", 800) // too long for a block once escaped
			send(o, e)
			p.after(100 * time.Millisecond)
		}
		requests := p.after(time.Hour)
		if len(requests) > 8 || o.Status()[0].Delivered != 1000 {
			t.Errorf("1000 alerts gave %d messages and status %+v, want at most 8 messages and 1000 delivered", len(requests), o.Status())
		}
		for _, r := range requests {
			if len(r.body) > 8500 {
				t.Errorf("a message in a storm has %d bytes, want at most 8500", len(r.body))
			}
			var message struct {
				Text   string
				Blocks []struct{ Text struct{ Type, Text string } }
			}
			if err := json.Unmarshal(r.body, &message); err != nil || len(message.Blocks) > 50 || strings.ContainsAny(message.Text, "<@") ||
				!strings.HasPrefix(message.Blocks[0].Text.Text, "FIRING: &lt;!channel&gt; &amp; @here") {
				t.Fatalf("decoding a message gave %+v and error %v, want at most 50 blocks, the summary escaped, and no markup in the notification", message, err)
			}
			for _, b := range message.Blocks {
				if b.Text.Type != "plain_text" || len(b.Text.Text) > 3000 || strings.Contains(b.Text.Text, "<") {
					t.Fatalf("a message has block %+v, want escaped plain_text of at most 3000 bytes", b)
				}
			}
		}
	})
}

func TestSlackMessagesStaySmallAndKeepEachSummary(t *testing.T) {
	for _, filler := range []string{"a", "&", "\x01", "語"} {
		for _, n := range []int{1, 2, 3, 20, 500} {
			var items []*item
			for i := range n {
				e := event(alert.Firing, fmt.Sprint(strings.Repeat("s", 200), i))
				e.Metric, e.Annotations = fmt.Sprint("metric_", i), map[string]string{"runbook": strings.Repeat(filler, 5000)}
				items = append(items, &item{Event: e})
			}
			body, err := (&slackFormat{}).encode(items, time.Now(), nil)
			listed, want := bytes.Count(body, []byte(`\nrunbook: `)), min(n, maxListedEvents)
			if err != nil || len(body) > 8500 || listed != want {
				t.Errorf("%d alerts annotated with %q gave %d bytes, %d whole summaries and error %v, want at most 8500 bytes and %d summaries",
					n, filler, len(body), listed, err, want)
			}
		}
	}
}

func TestFormatsSayThatAnEstimateIsUncalibrated(t *testing.T) {
	e := &alert.Event{Type: alert.Firing, Metric: "errors_estimated", Estimate: &alert.Estimate{}}
	e.Seal(true)
	for want, f := range map[string]format{
		`"text":"driftcar: 1 firing in errors_estimated (uncalibrated)"`: &slackFormat{},
		`"estimate":"estimated from confidence, uncalibrated"`:           &alertmanagerFormat{},
		`"estimate":{"calibrated":false}`:                                jsonFormat{},
	} {
		body, err := f.encode([]*item{{Event: e}}, time.Now(), http.Header{})
		if err != nil || !bytes.Contains(body, []byte(want)) {
			t.Errorf("%T gave %s (error %v), want %s in it", f, body, err, want)
		}
	}
}
