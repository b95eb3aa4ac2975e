package series

import (
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// filter returns the chosen series, oldest first, so that events come in a fixed order.
func (t *Table) filter(choose func(*Series) bool) (chosen []*Series) {
	for _, s := range t.all {
		if choose(s) {
			chosen = append(chosen, s)
		}
	}
	return chosen
}

func (t *Table) firing() []*Series {
	return t.filter(func(s *Series) bool { return s.Alert.Firing() != nil })
}

// Age lets time pass for the series that get no observations: they expire.
// The process has been running for uptime.
func (t *Table) Age(now int64, uptime time.Duration) {
	expire := t.cfg.ExpireAfter
	// After an outage of our own, every series looks idle until its source has been read.
	if expire == 0 || uptime < min(expire, time.Hour) {
		return
	}
	isIdle := func(s *Series) bool { return now-s.Touched > int64(expire) }
	idle := t.filter(isIdle)
	for _, s := range idle {
		t.update(s, (*alert.Watch).Expire)
		t.shrunk[s.block()] = true
		delete(t.byKey, keyOf(s.Labels))
		t.setSample(s, nil)
		t.Expired++
	}
	if len(idle) > 0 {
		t.all = slices.DeleteFunc(t.all, isIdle)
		clear(t.lately[:])
		t.regroup()
	}
}

// Accept makes the present rate the level of each series that has all the
// given labels and is away from its level. It returns how many there were.
func (t *Table) Accept(labels map[string]string) (accepted int) {
	chosen := t.filter(func(s *Series) bool {
		for name, value := range labels {
			if i := slices.Index(t.names, name); i < 0 || s.Labels[i] != value {
				return false
			}
		}
		return true
	})
	for _, s := range chosen {
		t.update(s, func(w *alert.Watch) {
			if w.Accept() {
				accepted++
			}
		})
	}
	return accepted
}

// Suspend resolves all alerts, because the metric has left the config. [Table.Configure] reopens them.
func (t *Table) Suspend() {
	for _, s := range t.firing() {
		t.update(s, (*alert.Watch).Suspend)
	}
}
