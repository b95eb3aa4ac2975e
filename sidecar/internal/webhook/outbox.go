// Package webhook delivers events. Each receiver has its own queue and
// goroutine, so a dead one delays neither reading nor any other.
//
// Delivery is in order and at least once. Each receiver also has a stored record
// of the alerts that it has been told are open, counting what is on its way to it.
// [Outbox.Reconcile] queues the difference between that and the open alerts.
//
// An event is dropped from the queue if the receiver refuses it, stays down past
// the retry limit, or falls so far behind that the queue overflows. Each drop is
// counted and logged. A dropped firing or resolved event is still owed to the
// receiver, and is sent later, so that the record comes true.
package webhook

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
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
	absent    []*receiver // these have left the config, and send nothing

	cancel  context.CancelFunc
	closing chan struct{}
	running sync.WaitGroup
}

// Add queues an event for the named webhooks, and an alert's end also for every
// receiver that was told of the alert. A second end goes only to those that were
// told of the first. An event is not sent before [Outbox.Seal] has released it,
// so that it can reach the disk first.
func (o *Outbox) Add(names []string, e *alert.Event, now time.Time) (queued bool) {
	for _, r := range o.receivers {
		named := slices.Contains(names, r.cfg.Name) && r.wants(e) && !e.WasAccepted
		if named || r.awaits(e) {
			r.add(e, now)
			queued = true
		}
	}
	for _, r := range o.absent {
		if r.awaits(e) {
			r.add(e, now)
		}
	}
	return queued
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
		if err := r.post(ctx, []*item{{Event: e}}); err != nil {
			return err
		}
	}
	return nil
}
