package pipeline

import (
	"cmp"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/order"
)

// A source that has no file at first takes the files that turn up for its backlog. But they
// may as well be a new log, which must alert. Only the records' times can tell.

const (
	// writingDelay is how much older than its file a new log's first record may seem.
	writingDelay = time.Minute
	// A copy of old logs brings records that span leastBacklog within copyingTime.
	leastBacklog, copyingTime = 12 * time.Hour, 300 * time.Millisecond
	// maxWithheld is far more alerts than a new log has in its first moments.
	maxWithheld = 1000
)

// lateFiles is what is known of the files that a source found only after it had started.
type lateFiles struct {
	noFileAt       time.Time // when it last had no file; zero if it always had one
	firstRead      time.Time
	oldest, newest int64 // of the records' own times
}

// noteNoFile notes the time, if the source is still waiting for its first file.
func (f *feed) noteNoFile(now time.Time) {
	if f.caughtUp || f.source == nil || !f.cfg.Follows {
		return
	}
	if len(f.source.Status().Files) == 0 {
		f.late.noFileAt = now
	}
}

func (f *feed) mayBeANewLog() bool { return !f.caughtUp && !f.late.noFileAt.IsZero() }

// note takes a record's item, and reports whether it was written after its file was awaited.
func (l *lateFiles) note(item *order.Item, now time.Time) (isCurrent bool) {
	if l.firstRead.IsZero() {
		l.firstRead = now
	}
	if !item.Is(order.Timed) {
		return false
	}
	l.oldest, l.newest = min(cmp.Or(l.oldest, item.Time), item.Time), max(l.newest, item.Time)
	return item.Time >= l.noFileAt.Add(-writingDelay).UnixNano()
}

// areTooFewForABacklog reports whether the records, all read by now, look like the start of a log whatever their dates.
func (l *lateFiles) areTooFewForABacklog(now time.Time) bool {
	return !l.firstRead.IsZero() && now.Sub(l.firstRead) >= copyingTime && time.Duration(l.newest-l.oldest) < leastBacklog
}

// withhold keeps an event of a learning metric, in case its backlog turns out to be a new log.
func (m *metric) withhold(e *alert.Event) {
	if !m.info.Live && m.feeds[0].mayBeANewLog() && len(m.withheld) < maxWithheld {
		m.withheld = append(m.withheld, e)
	}
}

// takeForANewLog ends the feed's backlog, and sends what its metrics had kept to themselves.
func (f *feed) takeForANewLog() {
	f.caughtUp = true
	for _, m := range f.metrics {
		for _, e := range m.withheld {
			f.pipeline.notify(&m.info, e.Linked(f.pipeline.externalURL))
		}
		m.withheld = nil
	}
}
