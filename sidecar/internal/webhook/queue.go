package webhook

import (
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// An item is an event on its way to one receiver.
type item struct {
	Event *alert.Event `json:"event"`
	Added time.Time    `json:"added"`
	// Owed says that the event was dropped from the queue, but must still be sent.
	// It is not tried before Due.
	Owed     bool      `json:"owed,omitempty"`
	Due      time.Time `json:"due,omitzero"`
	Refusals int       `json:"refusals,omitempty"`

	seq       uint64
	unsent    bool      // it is certain that no request has held the event
	delivered time.Time // set on an end that Alertmanager is reminded of
}

type counters struct {
	delivered, failures        uint64
	refused, queueFull, tooOld uint64 // dropped events, by reason
}

// add queues an event, and notes what it will tell the receiver.
func (r *receiver) add(e *alert.Event, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.note(e, now)
	r.lastSeq++
	it := &item{Event: e, Added: now, seq: r.lastSeq, unsent: true}
	r.queue = append(r.queue, it)
	r.space.Save(state.Seq(it.seq), it)
	if len(r.queue)-r.inFlight > r.cfg.QueueSize {
		// Drop the oldest event, since the newest describes the present state.
		oldest := r.queue[r.inFlight]
		copy(r.queue[1:], r.queue[:r.inFlight])
		r.queue = r.queue[1:]
		r.owe(oldest)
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

// take returns the next items to send, which are kept until they are settled.
// The oldest go first, whether owed or queued, unless queueFirst is set.
func (r *receiver) take(limit int, queueFirst bool) (items []*item) {
	r.mu.Lock()
	defer r.mu.Unlock()
	queued := due(r.queue[:min(limit, len(r.queue))], limit, r.released)
	upTo := r.released
	if len(queued) > 0 {
		upTo = queued[0].seq
	}
	items = due(r.owed, limit, upTo)
	r.inFlight = 0
	if len(queued) > 0 && (queueFirst || len(items) == 0) {
		items = queued
		r.inFlight = len(queued)
	}
	slices.SortFunc(items, bySeq)
	for _, it := range items {
		it.unsent = false
	}
	return items
}

// due returns the first of some items that may be sent now, among those up to a sequence number.
func due(from []*item, limit int, upTo uint64) (items []*item) {
	now := time.Now()
	for _, it := range from {
		if len(items) == limit {
			break
		}
		if it.seq <= upTo && !it.Due.After(now) {
			items = append(items, it)
		}
	}
	return items
}

// dequeue takes the items in flight off the queue, and returns how many there were.
func (r *receiver) dequeue() uint64 {
	n := r.inFlight
	clear(r.queue[:n])
	r.queue = r.queue[n:]
	r.inFlight = 0
	return uint64(n)
}

// settleDelivered forgets items that the receiver has taken.
func (r *receiver) settleDelivered(items []*item, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.dequeue()
	r.delivered += uint64(len(items))
	for _, it := range items {
		r.space.Delete(state.Seq(it.seq))
		// An end settles its alert's firing event too, but not the other way round.
		if owed := r.owedByAlert[alertID(it.Event)]; owed != nil && owed.seq <= it.seq {
			r.forget(owed)
		}
	}
	if r.cfg.Format == Alertmanager {
		r.noteForReminders(items, now)
	}
}

// settleRefused sets aside items that the receiver has turned down.
func (r *receiver) settleRefused(items []*item, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.refused += r.dequeue()
	for _, it := range items {
		it.Due = now.Add(firstRefusalWait << it.Refusals)
		it.Refusals++
		r.owe(it)
	}
}

// settleTooOld sets aside items that have failed for longer than retry_for, so
// that those behind them get their turn.
func (r *receiver) settleTooOld(items []*item, due time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tooOld += r.dequeue()
	for _, it := range items {
		it.Due = due
		r.owe(it)
	}
}

// waiting returns all that the receiver has yet to be sent, oldest first.
func (r *receiver) waiting() []*item {
	items := slices.Concat(r.owed, r.queue)
	slices.SortFunc(items, bySeq)
	return items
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
