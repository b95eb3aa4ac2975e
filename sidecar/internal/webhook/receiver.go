package webhook

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/http"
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
	encode(items []*item, now time.Time, header http.Header) ([]byte, error)
	// pause returns how long to gather events before the next request.
	pause(now time.Time) time.Duration
}

// A receiver delivers to one URL.
type receiver struct {
	cfg    *Config
	url    string
	format format
	log    *slog.Logger
	wake   chan struct{}

	key           string // names its state
	place         string // the webhook's name and the URL's index
	space         state.Space
	toldSpace     state.Space
	acceptedSpace state.Space
	wasPresent    bool      // the stored state has it in the config
	left          time.Time // when it left the config

	mu sync.Mutex
	// told holds the firing events of the alerts that the receiver will know as open
	// once all is sent, by id. Only the outbox's caller changes it, and so may read it without mu.
	told map[string]*alert.Event
	// accepted holds when it was told of each acceptance whose shift has not gone
	// back, by the id of the firing event. It is read and changed as told is.
	accepted          map[string]time.Time
	queue             []*item
	owed              []*item // dropped from the queue, but still to be sent
	owedByAlert       map[string]*item
	ended             map[string]*item // the ends that Alertmanager is reminded of, by labels
	inFlight          int              // at the head of the queue
	lastSeq, released uint64
	problem           string
	counters
	warnFull    throttle.Gate
	warnFailing throttle.Problems
}

func newReceiver(cfg *Config, url string, log *slog.Logger) *receiver {
	r := &receiver{
		cfg: cfg, url: url, log: log, wake: make(chan struct{}, 1),
		told: map[string]*alert.Event{}, accepted: map[string]time.Time{},
		owedByAlert: map[string]*item{}, ended: map[string]*item{},
	}
	switch cfg.Format {
	case Slack:
		r.format = &slackFormat{}
	case Alertmanager:
		r.format = &alertmanagerFormat{}
		r.url = alertsURL(url)
	default:
		r.format = jsonFormat{secret: cfg.Secret}
	}
	return r
}

func (r *receiver) wants(e *alert.Event) bool {
	if e.WasAccepted {
		return r.takesSecondEnds()
	}
	return e.Type != alert.Change || r.cfg.Changes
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
		case <-r.nextDue():
			remind = false
		case <-resend.C:
			remind = true
		case <-closing:
			r.drain(ctx, closing)
			return
		}
	}
}

// drain sends until nothing is due, and reports whether it got there before closing.
func (r *receiver) drain(ctx context.Context, closing <-chan struct{}) bool {
	queueFirst, backoff := false, firstBackoff
	for len(r.take(1, queueFirst)) > 0 {
		sleep(r.format.pause(time.Now()), closing)
		items := r.take(r.format.limit(), queueFirst)
		if len(items) == 0 {
			continue // an overflow during the pause made them needless
		}
		newest := items[len(items)-1]
		queueFirst = false
		err := r.attempt(ctx, items)
		if err == nil {
			r.settleDelivered(items, time.Now())
			backoff = firstBackoff
			continue
		}
		if isRefusal(err) {
			r.log.Error("A webhook refused events; dropping them from its queue", "err", err, "events", len(items), "id", items[0].Event.ID)
			r.settleRefused(items, time.Now())
			continue
		}
		wait := retryWait(backoff, err)
		backoff = min(2*backoff, maxBackoff)
		if time.Since(newest.Added) > r.cfg.RetryFor && ctx.Err() == nil {
			wasQueued := !newest.Owed
			r.settleTooOld(items, time.Now().Add(wait))
			if wasQueued {
				r.log.Error("A webhook has been failing too long; dropping events from its queue", "err", err, "events", len(items), "id", items[0].Event.ID)
				continue
			}
			queueFirst = true // or an event that always fails would block the queue for good
		}
		if !sleep(wait, closing) {
			return false
		}
	}
	return true
}

// retryWait adds jitter to a backoff, and heeds a Retry-After in err.
func retryWait(backoff time.Duration, err error) time.Duration {
	wait := backoff/2 + rand.N(backoff/2)
	if failure, ok := errors.AsType[*statusError](err); ok {
		return max(wait, failure.retryAfter)
	}
	return wait
}

func (r *receiver) attempt(ctx context.Context, items []*item) error {
	err := r.post(ctx, items)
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
