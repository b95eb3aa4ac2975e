package webhook

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"log/slog"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// Each receiver's queue is in a space named by its key. These stand beside the
// queues, and begin with a character that no webhook's name has.
const (
	toldSpace     = "@told"     // by receiver, the firing events of the alerts that it knows as open
	acceptedSpace = "@accepted" // by receiver, when it was told of each acceptance whose shift has not gone back
	leftSpace     = "@left"     // by receiver, when it left the config, or the zero time
	recordsKey    = "@recorded" // absent from state of format 1
	reservedStart = "@"
)

// keepAbsent is how long a receiver's state outlives its place in the config,
// which is long enough for a mistaken edit to be noticed and undone.
const keepAbsent = 24 * time.Hour

// receiverKey names a receiver's state. The URL is a secret, so it is hashed.
func receiverKey(cfg *Config, url string) string {
	if cfg.Format == Alertmanager {
		url = alertsURL(url)
	}
	sum := sha256.Sum256([]byte(cfg.Format + " " + url))
	return cfg.Name + "@" + hex.EncodeToString(sum[:8])
}

// Load returns an outbox with the events that were waiting in space. If there
// was an outbox before it, which must be stopped, it continues that one's counters.
// Call [Outbox.Sweep] and [Outbox.Reconcile] before [Outbox.Start].
func Load(configs []*Config, space state.Space, log *slog.Logger, before *Outbox) (*Outbox, error) {
	o := &Outbox{space: space, log: log}
	for _, cfg := range configs {
		for i, url := range cfg.URLs {
			key := receiverKey(cfg, url)
			if o.has(key) {
				continue // the URL is listed twice
			}
			r := newReceiver(cfg, url, log.With("webhook", cfg.Name))
			r.place = cfg.Name + "." + strconv.Itoa(i)
			if queue := space.Sub(key); len(queue.Keys()) == 0 {
				space.Sub(r.place).MoveTo(queue) // format 1 filed it by place
			}
			if err := r.load(space, key); err != nil {
				return nil, err
			}
			r.counters = before.countersAt(r.place)
			o.receivers = append(o.receivers, r)
		}
	}
	for _, key := range slices.Concat(space.Subs(), space.Sub(leftSpace).Keys()) {
		if strings.HasPrefix(key, reservedStart) || o.has(key) {
			continue
		}
		// An absent receiver is only given the ends of its alerts, so its queue needs no limit.
		name, _, _ := strings.Cut(key, "@")
		r := newReceiver(&Config{Name: name, QueueSize: math.MaxInt}, "", log)
		if err := r.load(space, key); err != nil {
			return nil, err
		}
		o.absent = append(o.absent, r)
	}
	o.handOver()
	return o, nil
}

func (o *Outbox) has(key string) bool {
	hasKey := func(r *receiver) bool { return r.key == key }
	return slices.ContainsFunc(o.receivers, hasKey) || slices.ContainsFunc(o.absent, hasKey)
}

func (o *Outbox) countersAt(place string) counters {
	if o != nil {
		for _, r := range o.receivers {
			if r.place == place {
				return r.counters
			}
		}
	}
	return counters{}
}

func (r *receiver) load(outbox state.Space, key string) error {
	r.key = key
	r.space = outbox.Sub(key)
	r.toldSpace = outbox.Sub(toldSpace, key)
	r.acceptedSpace = outbox.Sub(acceptedSpace, key)
	left := outbox.Sub(leftSpace)
	err := errors.Join(left.Load(key, &r.left), loadAll(r.toldSpace, r.told), loadAll(r.acceptedSpace, r.accepted))
	if err != nil {
		return err
	}
	r.wasPresent = left.Get(key) != nil && r.left.IsZero()
	return state.LoadSeq(r.space, func(seq uint64, it *item) error {
		it.seq = seq
		r.lastSeq = seq
		switch {
		case it.Event.WasAccepted && !r.takesSecondEnds():
			r.space.Delete(state.Seq(seq)) // it was queued while the receiver was absent, and its format unknown
		case it.Owed:
			r.owed = append(r.owed, it)
			r.owedByAlert[alertID(it.Event)] = it
		default:
			r.queue = append(r.queue, it)
		}
		return nil
	})
}

// loadAll reads each value in a space into a map, under its key.
func loadAll[T any](space state.Space, into map[string]T) error {
	for _, key := range space.Keys() {
		var v T
		if err := space.Load(key, &v); err != nil {
			return err
		}
		into[key] = v
	}
	return nil
}

// handOver gives a webhook's new URL what was waiting for the URL that it
// replaces, and the second ends to come. The old one keeps its copy, in case the
// edit is undone.
func (o *Outbox) handOver() {
	for _, to := range o.receivers {
		for _, from := range o.absent {
			if from.cfg.Name == to.cfg.Name && from.wasPresent && !to.wasPresent {
				for id, at := range from.accepted {
					to.noteAccepted(id, at)
				}
				to.copyWaiting(from)
			}
		}
	}
}

func (r *receiver) copyWaiting(from *receiver) {
	has := map[string]bool{}
	for _, it := range r.waiting() {
		has[it.Event.ID] = true
		has[it.Event.FiringID] = true // a firing event must not follow its end
	}
	for _, it := range from.waiting() {
		if r.wants(it.Event) && !has[it.Event.ID] && r.told[it.Event.ID] == nil {
			r.add(it.Event, it.Added)
		}
	}
}

// Sweep notes which receivers are in the config, and drops the state of those
// that have been out of it for a day. It is cheap enough to call every second.
func (o *Outbox) Sweep() {
	now, left := time.Now(), o.space.Sub(leftSpace)
	for _, r := range o.receivers {
		if !r.wasPresent {
			r.wasPresent = true
			r.left = time.Time{}
			left.Save(r.key, r.left)
		}
	}
	var kept []*receiver
	for _, r := range o.absent {
		if r.left.IsZero() {
			r.left = now
			left.Save(r.key, r.left)
		}
		if now.Sub(r.left) < keepAbsent {
			kept = append(kept, r)
			continue
		}
		if n := len(r.waiting()); n > 0 {
			o.log.Warn("Dropping the undelivered events of a webhook that left the config a day ago", "webhook", r.cfg.Name, "events", n)
		}
		r.space.Clear()
		r.toldSpace.Clear()
		r.acceptedSpace.Clear()
		left.Delete(r.key)
	}
	o.absent = kept
}
