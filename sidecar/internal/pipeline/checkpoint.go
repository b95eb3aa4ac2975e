package pipeline

import (
	"errors"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	// minCheckpointGap keeps a storm of events from turning into a storm of fsyncs.
	minCheckpointGap = 25 * time.Millisecond
	// usualCheckpointGap is the time between checkpoints while they are small.
	usualCheckpointGap = 10 * time.Second
	// writeBudget is in bytes a second. It comes to 6.5 GB a day, which a cheap SSD bears for years.
	writeBudget = 75_000
)

// checkpointGap returns how long the next checkpoint may wait, after one that
// wrote some bytes. The interval is the user's choice, or 0 if there is none.
func checkpointGap(interval time.Duration, written int64) time.Duration {
	if interval > 0 {
		return interval
	}
	return max(usualCheckpointGap, time.Duration(written)*(time.Second/writeBudget))
}

// checkpoint writes all state, and only then lets new events be sent. If the
// disk fails they are sent anyway: a repeated alert is better than none. It
// returns how many bytes it wrote.
func (l *Live) checkpoint() int64 {
	before := l.store.Written()
	sealed := l.seal()
	err := l.flush()
	sealed.releaseEvents()
	for _, saved := range sealed.onSave {
		saved(err)
	}
	l.noteCheckpoint(err, sealed.opened)
	return l.store.Written() - before
}

// flush writes what is sealed, and notes what it finds was done to the state file.
func (l *Live) flush() error {
	restorations := l.store.Restorations()
	err := l.store.Flush()
	if l.store.Restorations() > restorations {
		l.log.Warn("The state file was deleted, moved or replaced; saving the whole state again. To start afresh, stop driftcar first")
	}
	if errors.Is(err, state.ErrOverwritten) {
		l.fatal = err
	}
	return err
}

// sealed is what waits for a checkpoint to reach the disk.
type sealed struct {
	releaseEvents func()
	onSave        []func(error)
	opened        bool // each file source had fixed what counts as its backlog
}

// seal fixes the state that the checkpoint will hold.
func (l *Live) seal() sealed {
	// No feed is paused yet, so files are still read while a large reply is finished.
	for _, f := range l.feeds {
		f.whole.Lock()
		defer f.whole.Unlock()
	}
	s := sealed{opened: true}
	for _, f := range l.feeds {
		f.pause()
		defer f.resume()
		f.merger.Save(f.queues, f.tapKeys())
		if f.journal != nil {
			f.journal.clear()
			f.journal.complete = f.saidCaughtUp // or its metrics would recount it as a backlog, and notify nobody
		}
		s.onSave, f.onSave = append(s.onSave, f.onSave...), nil
		s.opened = s.opened && (f.opened || !f.cfg.Follows)
	}
	l.mu.frozen.Lock()
	defer l.mu.frozen.Unlock()
	for _, m := range l.metrics {
		m.table.Save() // which changes nothing that a reader looks at
	}
	l.events.save()
	l.mu.brief.Lock()
	defer l.mu.brief.Unlock()
	for _, m := range l.metrics {
		if memory := m.extractor.Memory; memory != nil {
			memory.Save()
		}
	}
	l.store.Seal()
	s.releaseEvents = l.outbox.Seal()
	return s
}

func (l *Live) noteCheckpoint(err error, opened bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	l.health.Ready = l.health.Ready || opened
	if err != nil {
		l.health.CheckpointFailures++
		l.health.CheckpointProblem = err.Error()
		if l.warn.Open(now) {
			l.log.Error("Cannot save state; still watching and alerting, but a restart would go back to the last checkpoint. Free some space, or make --storage.path writable", "err", err)
		}
		return
	}
	if l.health.CheckpointProblem != "" {
		l.log.Info("Saving state again")
	}
	l.health.Checkpointed, l.health.CheckpointProblem = now, ""
}
