package webhook

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

func endAs(reason string, firing *alert.Event) *alert.Event {
	e := end(firing)
	e.Reason = reason
	return e
}

// wayBack returns the second end of an alert. Its id is "back-" and the alert's.
func wayBack(firing *alert.Event) *alert.Event {
	e := endAs(alert.Recovered, firing)
	e.ID, e.WasAccepted = "back-"+firing.ID, true
	return e
}

// tell sends events, and keeps the list of open alerts in step with them.
func (s *sender) tell(events ...*alert.Event) {
	for _, e := range events {
		s.alerts = slices.DeleteFunc(s.alerts, func(a OpenAlert) bool { return a.Event.ID == e.FiringID })
		if e.Type == alert.Firing {
			s.alerts = append(s.alerts, OpenAlert{Event: e, Notify: []string{"a", "b"}})
		}
	}
	send(s.Outbox, events...)
	synctest.Wait()
}

// twoAlerts returns the firing events of two alerts of one series.
func twoAlerts() (first, second *alert.Event) {
	first, second = event(alert.Firing, "1"), event(alert.Firing, "2")
	second.Labels = first.Labels
	return first, second
}

func TestTheWayBackGoesToThoseToldOfTheAcceptance(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, told, added := newSender(t), &peer{}, &peer{}
		first, second := twoAlerts()
		s.reload(hook("a", JSON, told))
		s.tell(first, endAs(alert.Accepted, first), second, endAs(alert.Accepted, second))
		time.Sleep(30 * 24 * time.Hour)
		s.reload(hook("a", JSON, told), hook("b", JSON, added))
		s.tell(wayBack(second), wayBack(first))
		s.reload(hook("a", JSON, told), hook("b", JSON, added))
		told.expect(t, "with a restart between acceptance and the way back", time.Hour, "1 end-1 2 end-2 back-2 back-1")
		added.expect(t, "when added after the acceptance", 0, "")
		if left := s.stored.Sub(acceptedSpace).Keys(); len(left) > 0 {
			t.Errorf("after both shifts went back, the store has acceptances %q, want none", left)
		}
	})
}

func TestAShiftAcceptedInTheBacklogGoesBackInSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, p := newSender(t), &peer{}
		s.reload(hook("a", JSON, p))
		s.tell(wayBack(event(alert.Firing, "1")))
		p.expect(t, "after the way back of a shift that was never sent", time.Hour, "")
	})
}

func TestTheWayBackFollowsAWebhookThatWasEdited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, p := newSender(t), &peer{}
		first, second := twoAlerts()
		s.reload(hook("a", JSON, p))
		s.tell(first, endAs(alert.Accepted, first), second, endAs(alert.Accepted, second))
		p.answer(200, 0)
		s.reload()
		s.tell(wayBack(second))
		s.reload(hook("a", JSON, p))
		p.expect(t, "after being out of the config during the way back", time.Minute, "back-2")

		moved := &peer{}
		cfg := hook("a", JSON, moved)
		cfg.URLs = []string{"http://moved.test/hunter2"}
		s.reload(cfg)
		s.tell(wayBack(first))
		moved.expect(t, "with a new URL since the acceptance", time.Minute, "back-1")
	})
}

func TestTheWayBackOutlastsAFullQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, p := newSender(t), &peer{}
		cfg := hook("a", JSON, p)
		cfg.QueueSize = 1
		s.reload(cfg)
		first := s.fire("1")
		s.tell(endAs(alert.Accepted, first), wayBack(first), event(alert.Firing, "2"))
		p.expect(t, "when both ends overflowed the queue", time.Hour, "1 back-1 2")

		p.answer(200, 0)
		third := event(alert.Firing, "3")
		s.tell(third, endAs(alert.Accepted, third), event(alert.Firing, "4"))
		s.tell(wayBack(third))
		p.expect(t, "when an alert and its acceptance overflowed the queue", time.Hour, "end-3 4 back-3")
	})
}

func TestARefusedAcceptanceNeverFollowsTheWayBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, p := newSender(t), &peer{replies: []int{http.StatusOK, http.StatusBadRequest}}
		s.reload(hook("a", JSON, p))
		first := s.fire("1")
		s.tell(endAs(alert.Accepted, first), wayBack(first))
		p.expect(t, "a day after it refused the acceptance", 24*time.Hour, "1 end-1 back-1")
	})
}

func TestAlertmanagerKeepsTheNewerAlertOpen(t *testing.T) {
	for name, play := range map[string]func(s *sender, cfg *Config, first, second *alert.Event){
		"superseded": func(s *sender, _ *Config, first, second *alert.Event) {
			s.tell(endAs(alert.Superseded, first), second)
		},
		"went back": func(s *sender, _ *Config, first, second *alert.Event) {
			s.tell(endAs(alert.Accepted, first), second)
			s.tell(wayBack(first))
		},
		"went back while the webhook was out of the config": func(s *sender, cfg *Config, first, second *alert.Event) {
			s.reload()
			s.tell(endAs(alert.Accepted, first), second, wayBack(first))
			s.reload(cfg)
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, p := newSender(t), &peer{}
			cfg := hook("a", Alertmanager, p)
			first, second := twoAlerts()
			s.reload(cfg)
			s.tell(first)
			play(s, cfg, first, second)
			var got []string
			for _, r := range p.after(10 * time.Minute) {
				var alerts []postableAlert
				if err := json.Unmarshal(r.body, &alerts); err != nil {
					t.Fatal(err)
				}
				for _, a := range alerts {
					got = append(got, fmt.Sprintf("%s open=%t", a.Annotations["summary"], a.EndsAt.After(r.at)))
				}
			}
			want := []string{"1 open=true", "1 open=false", "2 open=true"}
			if !slices.Equal(slices.Compact(slices.Clone(got)), want) || slices.Index(got, want[2]) != slices.Index(got, want[1])+1 {
				t.Errorf("when the older alert %s, Alertmanager got %q, want %q with only the open ones repeated", name, got, want)
			}
		})
	}
}

func TestSlackCallsOnlyARecoveryResolved(t *testing.T) {
	firing := event(alert.Firing, "1")
	for want, e := range map[string]*alert.Event{
		"accepted": endAs(alert.Accepted, firing), "superseded": endAs(alert.Superseded, firing), "resolved": wayBack(firing),
	} {
		body, err := (&slackFormat{}).encode([]*item{{Event: e}}, time.Time{}, nil)
		for _, part := range []string{strings.ToUpper(want) + ": 1", "driftcar: 1 " + want + " in m"} {
			if err != nil || !strings.Contains(string(body), part) {
				t.Errorf("an end with reason %s gave %s (error %v), want %q in it", e.Reason, body, err, part)
			}
		}
	}
}

func TestTheOldestAcceptancesAreForgotten(t *testing.T) {
	r := open(t, state.Memory().Space("o"), hook("a", JSON, &peer{})).receivers[0]
	for i := range maxAccepted + 1 {
		r.noteAccepted(fmt.Sprint(i), time.Unix(int64(i), 0))
	}
	oldest, newest := wayBack(event(alert.Firing, "0")), wayBack(event(alert.Firing, fmt.Sprint(maxAccepted)))
	if stored := len(r.acceptedSpace.Keys()); stored > maxAccepted || r.awaits(oldest) || !r.awaits(newest) {
		t.Errorf("after one acceptance too many, %d are stored, the oldest: %t, the newest: %t; want at most %d, with only the newest of the two",
			stored, r.awaits(oldest), r.awaits(newest), maxAccepted)
	}
}
