package pipeline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

// Live is a pipeline that follows its sources and keeps its state on disk.
type Live struct {
	*Pipeline
	reloads chan reload
	stopped chan struct{}

	rewiring sync.Mutex // keeps Accept's events from falling between two outboxes
	started  time.Time
	swept    time.Time // when old orphans were last dropped
	warn     throttle.Gate
	fatal    error // why it cannot go on
}

type reload struct {
	cfg  *config.Config
	done chan error
}

// Open prepares a pipeline with the state in dir. Events link to externalURL, unless it is "".
func Open(cfg *config.Config, dir, externalURL string, log *slog.Logger) (*Live, error) {
	store, damage, err := state.Open(dir)
	if err != nil {
		return nil, err
	}
	p := &Pipeline{log: log, store: store, externalURL: externalURL, wiring: &wiring{}}
	p.urgent, p.journalsDue = make(chan struct{}, 1), make(chan struct{}, 1)
	p.mode = mode{live: true, skipLog: log, publish: p.announce, save: p.hurry}
	p.health.Reloaded = time.Now()
	if damage != nil {
		p.health.StateDamaged = true
		log.Warn("The state file is damaged, so it was set aside; starting afresh", "err", damage.Cause, "moved_to", damage.MovedTo)
	}
	var w *wiring
	err = p.events.load(store.Space(eventSpace))
	if err == nil {
		w, err = p.wire(cfg)
	}
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	p.adopt(w)
	p.recountJournals()
	return &Live{Pipeline: p, reloads: make(chan reload), stopped: make(chan struct{}), started: time.Now()}, nil
}

// Run works until ctx ends, then saves everything and closes the pipeline. If
// checkpointEvery is 0, checkpoints are spaced by how much they write.
// It ends early, with an error, if the state file is overwritten.
func (l *Live) Run(ctx context.Context, checkpointEvery time.Duration) error {
	defer close(l.stopped)
	l.start()
	l.hurry()
	checkpoints, seconds := time.NewTimer(checkpointGap(checkpointEvery, 0)), time.NewTicker(time.Second)
	defer checkpoints.Stop()
	defer seconds.Stop()
	var checkpointBegan time.Time
	checkpoint := func() {
		checkpointBegan = time.Now()
		checkpoints.Reset(checkpointGap(checkpointEvery, l.checkpoint()))
	}
	for ctx.Err() == nil && l.fatal == nil {
		select {
		case <-ctx.Done():
		case <-checkpoints.C:
			checkpoint()
		case <-l.urgent:
			checkpoints.Reset(time.Until(checkpointBegan.Add(minCheckpointGap)))
		case <-l.journalsDue:
			if saved := l.saveJournals(); !saved {
				checkpoint()
			}
		case <-seconds.C:
			l.age(time.Now()) // a tick that was held up bears the time when it was due
			l.endRereaders()
		case r := <-l.reloads:
			r.done <- l.reload(r.cfg)
		}
	}
	l.stop()
	l.checkpoint() // again, to forget the events that went out meanwhile
	l.close(&wiring{})
	return errors.Join(l.fatal, l.store.Close())
}

func (l *Live) start() {
	for _, f := range l.feeds {
		f.run()
	}
	l.outbox.Start()
}

func (l *Live) stop() {
	var stopping sync.WaitGroup
	for _, f := range l.feeds {
		stopping.Go(f.stop)
	}
	stopping.Wait()
	l.checkpoint()
	l.outbox.Stop()
}

func (l *Live) age(now time.Time) {
	var t turn
	t.begin(l.Pipeline, now)
	defer t.end()
	l.holdUp.tick(now)
	if now.Sub(l.swept) > time.Hour {
		l.swept = now
		l.dropOldOrphans(now)
	}
	t.advance(l.metrics)
	for _, m := range l.metrics {
		l.endSilence(m, now)
		l.extendSilence(m, now)
		l.expire(m, now)
		l.publishEvents(m)
	}
	l.outbox.Sweep()
}

// expire drops the metric's idle series. None is idle by records that are yet to be read.
func (l *Live) expire(m *metric, now time.Time) {
	readUpTo := m.readUpTo(now)
	if readUpTo.IsZero() || l.holdUp.delaysExpiry(now, m.cfg.ExpireAfter) {
		return
	}
	m.table.Age(readUpTo.UnixNano(), now.Sub(l.started))
}

// Reload switches to the config that load returns. If anything is wrong with
// it, the old one runs on.
func (l *Live) Reload(load func() (*config.Config, error)) error {
	cfg, err := load()
	if err == nil {
		r := reload{cfg, make(chan error, 1)}
		select {
		case l.reloads <- r:
			err = <-r.done
		case <-l.stopped:
			return errors.New("driftcar is stopping")
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil {
		l.health.ReloadProblem = err.Error()
		l.log.Error("The new config was refused; the old one runs on", "err", err)
		return err
	}
	l.health.Reloaded, l.health.ReloadProblem = time.Now(), ""
	l.log.Info("Reloaded the config")
	return nil
}

func (l *Live) reload(cfg *config.Config) error {
	l.rewiring.Lock()
	defer l.rewiring.Unlock()
	l.stop()
	defer l.hurry()
	defer l.start()
	w, err := l.wire(cfg)
	if err == nil {
		l.adopt(w)
		l.recountJournals()
	}
	return err
}

// Accept makes the present rate the baseline of a metric's series that have the
// given labels and are away from theirs. It returns how many there were.
func (l *Live) Accept(name string, labels map[string]string) (int, error) {
	l.rewiring.Lock()
	defer l.rewiring.Unlock()
	l.mu.Lock()
	defer l.mu.Unlock()
	m := l.metric(name)
	if m == nil {
		return 0, fmt.Errorf("there is no metric named %q", name)
	}
	defer l.hurry()
	defer l.publishEvents(m)
	return m.table.Accept(labels), nil
}
