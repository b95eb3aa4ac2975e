// Package webhook delivers events. Each receiver has its own queue and
// goroutine, so a dead one delays neither reading nor any other.
//
// Delivery is in order and at least once. An event is lost only if the receiver
// refuses it for good, stays down past the retry limit, or falls so far behind
// that its queue overflows. Each such loss is counted and logged.
package webhook

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// The formats.
const (
	JSON         = "json"
	Slack        = "slack"
	Alertmanager = "alertmanager"
)

// stopGrace is long enough for a healthy receiver to take what is queued, and
// short enough that a dead one does not hold up a shutdown or reload.
const stopGrace = 2 * time.Second

// Config describes one webhook. Its URLs are secrets.
type Config struct {
	Name   string
	Format string
	URLs   []string // each gets every event
	Client *http.Client
	// Secret, if set, signs JSON bodies as Standard Webhooks.
	Secret string
	// Changes adds change events to the firing and resolved ones.
	Changes   bool
	QueueSize int
	RetryFor  time.Duration
	// Resend is how often Alertmanager is reminded of the alerts.
	Resend time.Duration
}

// Status is the health of a webhook, summed over its URLs.
type Status struct {
	Name, Format string
	Queued       int
	Delivered    uint64
	Failures     uint64            // failed attempts
	Dropped      map[string]uint64 // by reason
	Problem      string            // "" if the latest attempt succeeded
}

// Why events are given up.
const (
	refused   = "refused"
	queueFull = "queue_full"
	tooOld    = "too_old"
)

// An Outbox holds the queues of all webhooks.
type Outbox struct {
	space     state.Space
	log       *slog.Logger
	receivers []*receiver

	cancel  context.CancelFunc
	closing chan struct{}
	running sync.WaitGroup
}

// Load returns an outbox with the events that were waiting in space. If there
// was an outbox before it, which must be stopped, it continues that one's counters.
func Load(configs []*Config, space state.Space, log *slog.Logger, before *Outbox) (*Outbox, error) {
	o := &Outbox{space: space, log: log}
	for _, cfg := range configs {
		for i, url := range cfg.URLs {
			r := newReceiver(cfg, url, log.With("webhook", cfg.Name))
			r.key = cfg.Name + "." + strconv.Itoa(i)
			if err := r.load(space.Sub(r.key)); err != nil {
				return nil, err
			}
			if old := before.find(r.key); old != nil {
				r.counters = old.counters
			}
			o.receivers = append(o.receivers, r)
		}
	}
	return o, nil
}

func (o *Outbox) find(key string) *receiver {
	if o != nil {
		if i := slices.IndexFunc(o.receivers, func(r *receiver) bool { return r.key == key }); i >= 0 {
			return o.receivers[i]
		}
	}
	return nil
}

// Sweep drops the queues of webhooks that have left the config.
func (o *Outbox) Sweep() {
	for _, key := range o.space.Subs() {
		if o.find(key) == nil {
			o.log.Warn("Dropping the undelivered events of a webhook that left the config", "webhook", key, "events", len(o.space.Sub(key).Keys()))
			o.space.Sub(key).Clear()
		}
	}
}

// Add queues an event for the named webhooks. It is not sent before [Outbox.Seal]
// has released it, so that it can reach the disk first.
func (o *Outbox) Add(names []string, e *alert.Event, now time.Time) (queued bool) {
	for _, r := range o.receivers {
		if slices.Contains(names, r.cfg.Name) && (e.Type != alert.Change || r.cfg.Changes) {
			r.add(e, now)
			queued = true
		}
	}
	return queued
}

// Remind tells the named webhooks of an alert that they were sent earlier and
// that is still firing. It must be called before Start.
func (o *Outbox) Remind(names []string, e *alert.Event) {
	for _, r := range o.receivers {
		if slices.Contains(names, r.cfg.Name) {
			r.format.sent([]*alert.Event{e})
		}
	}
}

// Seal returns a function that releases the events added so far for sending.
func (o *Outbox) Seal() (release func()) {
	upTo := make([]uint64, len(o.receivers))
	for i, r := range o.receivers {
		upTo[i] = r.lastSeq
	}
	return func() {
		for i, r := range o.receivers {
			r.release(upTo[i])
		}
	}
}

// Start begins delivering.
func (o *Outbox) Start() {
	var ctx context.Context
	ctx, o.cancel = context.WithCancel(context.Background())
	o.closing = make(chan struct{})
	for _, r := range o.receivers {
		o.running.Go(func() { r.run(ctx, o.closing) })
	}
}

// Stop lets healthy receivers finish their queues, for a short while.
func (o *Outbox) Stop() {
	close(o.closing)
	grace := time.AfterFunc(stopGrace, o.cancel)
	o.running.Wait()
	grace.Stop()
	o.cancel()
	for _, r := range o.receivers {
		r.cfg.Client.CloseIdleConnections()
	}
}

// Status returns the health of each webhook.
func (o *Outbox) Status() (all []Status) {
	for _, r := range o.receivers {
		if len(all) == 0 || all[len(all)-1].Name != r.cfg.Name {
			all = append(all, Status{Name: r.cfg.Name, Format: r.cfg.Format, Dropped: map[string]uint64{}})
		}
		r.addStatus(&all[len(all)-1])
	}
	return all
}

// Test sends an event to each of a webhook's URLs, once.
func Test(ctx context.Context, cfg *Config, e *alert.Event) error {
	for _, url := range cfg.URLs {
		r := newReceiver(cfg, url, slog.New(slog.DiscardHandler))
		if err := r.post(ctx, []*alert.Event{e}); err != nil {
			return err
		}
	}
	return nil
}
