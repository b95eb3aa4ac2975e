package webhook

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

// The wait between retries starts short, so that a brief failure costs little,
// and is capped, so that a receiver that has recovered is soon tried again.
const (
	firstBackoff = 250 * time.Millisecond
	maxBackoff   = 30 * time.Second
)

// A format builds the requests for one kind of receiver. Only the receiver's
// goroutine uses it.
type format interface {
	// limit is the most events in one request.
	limit() int
	encode(events []*alert.Event, now time.Time, header http.Header) ([]byte, error)
	// pause returns how long to gather events before the next request.
	pause(now time.Time) time.Duration
	// sent is told of the events that are off the queue, and reminders returns
	// those that must be sent again from time to time.
	sent(events []*alert.Event)
	reminders(now time.Time) []*alert.Event
}

// A receiver delivers to one URL.
type receiver struct {
	cfg    *Config
	key    string
	url    string
	format format
	log    *slog.Logger
	space  state.Space
	wake   chan struct{}

	mu                sync.Mutex
	queue             []*item
	overflow          []*alert.Event
	inFlight          int // at the head of the queue
	lastSeq, released uint64
	problem           string
	counters
	warnFull    throttle.Gate
	warnFailing throttle.Problems
}

func newReceiver(cfg *Config, url string, log *slog.Logger) *receiver {
	r := &receiver{cfg: cfg, url: url, log: log, wake: make(chan struct{}, 1)}
	switch cfg.Format {
	case Slack:
		r.format = &slackFormat{}
	case Alertmanager:
		r.format = &alertmanagerFormat{known: map[string]reminder{}}
		r.url = alertsURL(url)
	default:
		r.format = jsonFormat{secret: cfg.Secret}
	}
	return r
}

func (r *receiver) run(ctx context.Context, closing <-chan struct{}) {
	resend := time.NewTicker(r.cfg.Resend)
	defer resend.Stop()
	// Remind at once, since alerts may have expired while this process was down.
	remind := true
	for r.drain(ctx, closing) {
		if remind {
			r.remind(ctx)
		}
		select {
		case <-r.wake:
			remind = false
		case <-resend.C:
			remind = true
		case <-closing:
			r.drain(ctx, closing)
			return
		}
	}
}

// drain sends until the queue is empty, and reports whether it got there before closing.
func (r *receiver) drain(ctx context.Context, closing <-chan struct{}) bool {
	for backoff := firstBackoff; ; {
		if events, _ := r.take(1); len(events) == 0 {
			return true
		}
		sleep(r.format.pause(time.Now()), closing)
		events, added := r.take(r.format.limit())
		err := r.attempt(ctx, events)
		var failure *statusError
		errors.As(err, &failure)
		switch {
		case err == nil:
			r.finish(&r.delivered)
		case failure != nil && !failure.retry():
			r.log.Error("A webhook refused events for good; dropping them", "err", err, "events", len(events), "id", events[0].ID)
			r.finish(&r.refused)
		case time.Since(added) > r.cfg.RetryFor && ctx.Err() == nil:
			r.log.Error("A webhook has been failing too long; dropping events", "err", err, "events", len(events), "id", events[0].ID)
			r.finish(&r.tooOld)
		default:
			wait := backoff/2 + rand.N(backoff/2)
			backoff = min(2*backoff, maxBackoff)
			if failure != nil {
				wait = max(wait, failure.retryAfter)
			}
			if !sleep(wait, closing) {
				return false
			}
			continue
		}
		r.format.sent(events)
		backoff = firstBackoff
	}
}

// remind sends the alerts again. It does not retry, since the next reminder
// repeats them anyway. It sends only while the queue is empty, so that a
// reminder cannot arrive before a queued event about the same alert.
func (r *receiver) remind(ctx context.Context) {
	for events := range slices.Chunk(r.format.reminders(time.Now()), r.format.limit()) {
		r.mu.Lock()
		idle := len(r.queue) == 0
		r.mu.Unlock()
		if !idle || r.attempt(ctx, events) != nil {
			return
		}
	}
}

func (r *receiver) attempt(ctx context.Context, events []*alert.Event) error {
	err := r.post(ctx, events)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.problem = ""
	if err != nil && ctx.Err() == nil {
		r.failures++
		r.problem = err.Error()
		if r.warnFailing.Open(time.Now(), err.Error()) {
			r.log.Warn("A webhook is failing", "err", err, "queued", len(r.queue))
		}
	}
	return err
}

// sleep reports whether it slept to the end.
func sleep(d time.Duration, closing <-chan struct{}) bool {
	if d <= 0 {
		return true
	}
	select {
	case <-time.After(d):
		return true
	case <-closing:
		return false
	}
}
