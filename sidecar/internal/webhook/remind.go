package webhook

import (
	"context"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// remind sends Alertmanager its open alerts and recent ends again. It does not
// retry, since the next reminder repeats them anyway.
func (r *receiver) remind(ctx context.Context) {
	if r.cfg.Format != Alertmanager {
		return
	}
	for items := range slices.Chunk(r.reminders(time.Now()), r.format.limit()) {
		// A refusal is about one request's alerts, and must not let the others run out.
		if err := r.attempt(ctx, items); err != nil && !isRefusal(err) {
			return
		}
	}
}

// reminders returns nothing while events are queued, so that a reminder cannot
// arrive before a queued event about the same alert.
func (r *receiver) reminders(now time.Time) (items []*item) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.queue) > 0 {
		return nil
	}
	for _, e := range r.told {
		delete(r.ended, identityKey(e))
		items = append(items, &item{Event: e})
	}
	for key, it := range r.ended {
		if now.Sub(it.delivered) > repeatResolved {
			delete(r.ended, key)
		} else {
			items = append(items, it)
		}
	}
	return items
}

// noteForReminders keeps the ends that Alertmanager has just taken. It knows an
// alert only by its labels, so an earlier alert's end must never follow a firing
// event with the same ones.
func (r *receiver) noteForReminders(items []*item, now time.Time) {
	fired := map[string]uint64{}
	for _, it := range items {
		key := identityKey(it.Event)
		if it.Event.Type == alert.Resolved {
			it.delivered = now
			r.ended[key] = it
		} else {
			fired[key] = it.seq
			delete(r.ended, key)
		}
	}
	for _, it := range slices.Clone(r.owed) {
		if it.Event.Type == alert.Resolved && it.seq < fired[identityKey(it.Event)] {
			r.forget(it)
		}
	}
}

func identityKey(e *alert.Event) string { return alert.SeriesName("", identity(e)) }
