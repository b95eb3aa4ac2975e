package webhook

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

type item struct {
	Event *alert.Event `json:"event"`
	Added time.Time    `json:"added"`
	seq   uint64
}

type counters struct {
	delivered, failures        uint64
	refused, queueFull, tooOld uint64
}

func (r *receiver) load(space state.Space) error {
	r.space = space
	return state.LoadSeq(space, func(seq uint64, it *item) error {
		it.seq = seq
		r.lastSeq = seq
		r.queue = append(r.queue, it)
		return nil
	})
}

func (r *receiver) add(e *alert.Event, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lastSeq++
	it := &item{Event: e, Added: now, seq: r.lastSeq}
	r.queue = append(r.queue, it)
	r.space.Save(state.Seq(it.seq), it)
	if len(r.queue)-r.inFlight > r.cfg.QueueSize {
		// Drop the oldest event, since the newest describes the present state.
		oldest := r.queue[r.inFlight]
		r.space.Delete(state.Seq(oldest.seq))
		copy(r.queue[1:], r.queue[:r.inFlight])
		r.queue = r.queue[1:]
		r.overflow = append(r.overflow[max(0, len(r.overflow)-r.cfg.QueueSize):], oldest.Event)
		r.queueFull++
		if r.warnFull.Open(now) {
			r.log.Error("A webhook's queue is full; dropping its oldest events", "queue_size", r.cfg.QueueSize, "id", oldest.Event.ID)
		}
	}
}

func (r *receiver) release(upTo uint64) {
	r.mu.Lock()
	r.released = upTo
	r.mu.Unlock()
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// take returns the next events to send, which stay queued until finish.
func (r *receiver) take(limit int) (events []*alert.Event, added time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	// Alertmanager must not be reminded of an alert whose end was dropped.
	r.format.sent(r.overflow)
	r.overflow = nil
	for _, it := range r.queue[:min(limit, len(r.queue))] {
		if it.seq <= r.released {
			events = append(events, it.Event)
			added = it.Added
		}
	}
	r.inFlight = len(events)
	return events, added
}

// finish removes the events that were taken, and counts them.
func (r *receiver) finish(counter *uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, it := range r.queue[:r.inFlight] {
		r.space.Delete(state.Seq(it.seq))
	}
	*counter += uint64(r.inFlight)
	clear(r.queue[:r.inFlight])
	r.queue = r.queue[r.inFlight:]
	r.inFlight = 0
}

func (r *receiver) addStatus(s *Status) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s.Queued += len(r.queue)
	s.Delivered += r.delivered
	s.Failures += r.failures
	s.Dropped[refused] += r.refused
	s.Dropped[queueFull] += r.queueFull
	s.Dropped[tooOld] += r.tooOld
	if r.problem != "" {
		s.Problem = r.problem
	}
}
