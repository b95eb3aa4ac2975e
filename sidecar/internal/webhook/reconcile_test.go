package webhook

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A sender keeps its state and its open alerts across reloads, as the pipeline does.
type sender struct {
	*Outbox
	t      *testing.T
	stored state.Space
	alerts []OpenAlert
}

func newSender(t *testing.T) *sender {
	s := &sender{t: t, stored: state.Memory().Space("o")}
	t.Cleanup(func() { s.Stop() })
	return s
}

func (s *sender) reload(configs ...*Config) {
	if s.Outbox != nil {
		s.Stop()
	}
	s.Outbox = open(s.t, s.stored, configs...)
	s.Sweep()
	s.Reconcile(s.alerts, time.Now())
	s.Start()
	send(s.Outbox)
	synctest.Wait()
}

func (s *sender) fire(id string) *alert.Event {
	e := event(alert.Firing, id)
	s.alerts = append(s.alerts, OpenAlert{Event: e, Notify: []string{"a", "b"}})
	send(s.Outbox, e)
	synctest.Wait()
	return e
}

func (s *sender) resolve(e *alert.Event) {
	s.alerts = slices.DeleteFunc(s.alerts, func(a OpenAlert) bool { return a.Event == e })
	send(s.Outbox, end(e))
	synctest.Wait()
}

// answer sets the replies to come, and forgets the requests so far.
func (p *peer) answer(code, times int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.replies, p.requests = slices.Repeat([]int{code}, times), nil
}

func (p *peer) expect(t *testing.T, when string, wait time.Duration, want string) {
	t.Helper()
	if got := ids(p.after(wait)); got != want {
		t.Errorf("%s, the webhook got events %q, want %q", when, got, want)
	}
}

func TestANewURLGetsWhatWaitedAndWhatIsOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, old, moved := newSender(t), &peer{}, &peer{}
		s.reload(hook("a", JSON, old))
		s.fire("1")
		old.answer(503, 1000)
		s.resolve(s.fire("2"))
		cfg := hook("a", JSON, moved)
		cfg.URLs = []string{"http://moved.test/hunter2"}
		s.reload(cfg)
		s.reload(cfg)
		moved.expect(t, "after a change of URL and a reload", time.Hour, "2 end-2 1")

		old.answer(200, 0)
		cfg = hook("a", JSON, old)
		s.reload(cfg)
		old.expect(t, "after the change was undone", time.Hour, "2 end-2")
		if stored := fmt.Sprint(s.stored.Keys()); strings.Contains(stored, "hunter2") {
			t.Errorf("the store has keys %s, want no URL in them", stored)
		}
	})
}

func TestAnAbsentWebhookIsKeptForADay(t *testing.T) {
	for away, want := range map[time.Duration]string{23 * time.Hour: "3 end-2 4", 25 * time.Hour: "1 3 4"} {
		synctest.Test(t, func(t *testing.T) {
			s, p := newSender(t), &peer{}
			s.reload(hook("a", JSON, p))
			s.fire("1")
			second := s.fire("2")
			p.answer(503, 1000)
			s.fire("3")
			s.reload()
			s.resolve(second)
			s.fire("4")
			time.Sleep(away)
			s.Sweep()
			p.answer(200, 0)
			s.reload(hook("a", JSON, p))
			p.expect(t, fmt.Sprint("back after ", away), time.Hour, want)
		})
	}
}

func TestAnAlertThatVanishesIsEnded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, p := newSender(t), &peer{}
		s.reload(hook("a", JSON, p))
		s.fire("1")
		s.alerts = nil
		s.reload(hook("a", JSON, p))
		requests := p.after(time.Hour)
		if last := string(requests[len(requests)-1].body); len(requests) != 2 || !strings.Contains(last, `"reason":"removed","firing_id":"1"`) {
			t.Errorf("an alert that vanished gave %d requests, ending in %s, want 2, ending in its removal", len(requests), last)
		}
	})
}

func TestFormat1StateRepeatsAndLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, known, added := newSender(t), &peer{}, &peer{}
		sent, queued := event(alert.Firing, "sent"), event(alert.Firing, "queued")
		s.stored.Sub("a.0").Save(state.Seq(7), &item{Event: queued, Added: time.Now()})
		for _, e := range []*alert.Event{sent, queued} {
			s.alerts = append(s.alerts, OpenAlert{Event: e, Notify: []string{"a", "b"}, Notified: []string{"a"}})
		}
		s.reload(hook("a", JSON, known), hook("b", JSON, added))
		s.reload(hook("a", JSON, known), hook("b", JSON, added))
		known.expect(t, "after an upgrade", time.Hour, "queued")
		added.expect(t, "when added with an upgrade", 0, "sent queued")
	})
}

func TestOnlyRefusalsAreNotRetriedAtOnce(t *testing.T) {
	for code, want := range map[int]string{302: "1 1 1", 401: "1 1 1", 403: "1 1 1", 404: "1 1 1", 400: "1", 410: "1"} {
		synctest.Test(t, func(t *testing.T) {
			s, p := newSender(t), &peer{replies: []int{code, code}}
			s.reload(hook("a", JSON, p))
			s.fire("1")
			s.reload(hook("a", JSON, p))
			p.expect(t, fmt.Sprint("a minute after two replies of ", code), time.Minute, want)
			p.expect(t, fmt.Sprint("a day after two replies of ", code), 24*time.Hour, "1 1 1")
		})
	}
}

func TestARefusedEventIsNotOfferedForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, p := newSender(t), &peer{}
		p.answer(http.StatusGone, 1000)
		s.reload(hook("a", JSON, p))
		s.fire("1")
		p.expect(t, "after a week of 410", 7*24*time.Hour, "1 1 1 1 1 1 1 1 1")
	})
}

func TestAnEventThatAlwaysFailsLetsOthersPass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, p := newSender(t), &peer{}
		p.answer(500, 1000)
		s.reload(hook("a", JSON, p))
		s.fire("1")
		p.after(2 * time.Hour)
		s.fire("2")
		if got := ids(p.after(2 * time.Minute)); !strings.Contains(got, "2") {
			t.Errorf("behind an event past retry_for, the next one was not tried within two minutes; got %q", got)
		}
	})
}

// A viewer applies what it accepts, as a JSON receiver or Alertmanager would.
type viewer struct {
	peer
	open map[string]bool
}

func (v *viewer) RoundTrip(r *http.Request) (*http.Response, error) {
	reply, err := v.peer.RoundTrip(r)
	if err != nil || reply.StatusCode != http.StatusOK && reply.StatusCode != http.StatusBadGateway {
		return reply, err // after a 502 the request has arrived all the same
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	body := v.requests[len(v.requests)-1].body
	var alerts []postableAlert
	if json.Unmarshal(body, &alerts) == nil {
		for _, a := range alerts {
			v.open[a.Labels["l"]] = a.EndsAt.After(time.Now())
		}
		return reply, nil
	}
	var e struct {
		ID, Type string
		FiringID string `json:"firing_id"`
	}
	err = json.Unmarshal(body, &e)
	if e.Type == alert.Firing {
		v.open[e.ID] = true
	}
	delete(v.open, e.FiringID)
	return reply, err
}

func TestEveryReceiverEndsWithTheOpenAlerts(t *testing.T) {
	for seed := range uint64(30) {
		synctest.Test(t, func(t *testing.T) {
			random, s := rand.New(rand.NewPCG(seed, 0)), newSender(t)
			viewers := []*viewer{{open: map[string]bool{}}, {open: map[string]bool{}}}
			configs := []*Config{hook("a", JSON, nil), hook("b", Alertmanager, nil)}
			for i, cfg := range configs {
				cfg.Client.Transport, cfg.QueueSize, cfg.RetryFor = viewers[i], 1+random.IntN(3), time.Minute
			}
			s.reload(configs...)
			bySeries := map[string]*alert.Event{}
			for step := range 60 {
				series := fmt.Sprint("series", random.IntN(4))
				switch action := random.IntN(10); {
				case action == 0:
					s.reload(configs[random.IntN(3):]...)
				case action <= 2:
					viewers[random.IntN(2)].answer([]int{0, 400, 404, 502, 503}[random.IntN(5)], random.IntN(8))
				case action == 3:
					time.Sleep(time.Duration(random.IntN(90)) * time.Second)
					synctest.Wait()
				case bySeries[series] != nil:
					s.resolve(bySeries[series])
					delete(bySeries, series)
				default:
					e := event(alert.Firing, fmt.Sprint(step))
					e.Labels["l"], bySeries[series] = series, e
					s.alerts = append(s.alerts, OpenAlert{Event: e, Notify: []string{"a", "b"}})
					send(s.Outbox, e)
					synctest.Wait()
				}
			}
			for _, v := range viewers {
				v.answer(200, 0)
			}
			s.reload(configs...)
			want := []map[string]bool{{}, {}}
			for series, e := range bySeries {
				want[0][e.ID], want[1][series] = true, true
			}
			for i, v := range viewers {
				v.after(45 * time.Minute)
				v.mu.Lock()
				maps.DeleteFunc(v.open, func(_ string, open bool) bool { return !open })
				if !maps.Equal(v.open, want[i]) {
					t.Errorf("with seed %d, the %s receiver ends with %v open, want %v", seed, configs[i].Format, v.open, want[i])
				}
				v.mu.Unlock()
			}
		})
	}
}
