package pipeline

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/order"
)

// A source that has no file at first takes the files that turn up for its backlog. But they
// may as well be a new log, which must alert at once. Only the records' times can tell.

// writingDelay is how much older than its file a new log's first record may seem.
const writingDelay = time.Minute

// noteNoFile notes the time, if the source is still waiting for its first file.
func (f *feed) noteNoFile(now time.Time) {
	if f.caughtUp || f.source == nil || !f.cfg.Follows {
		return
	}
	if len(f.source.Status().Files) == 0 {
		f.noFileAt = now
	}
}

// endsLateBacklog reports whether an item is the first to have been written after its file was awaited.
func (f *feed) endsLateBacklog(item *order.Item) bool {
	if f.caughtUp || f.noFileAt.IsZero() {
		return false
	}
	return item.Is(order.Timed) && item.Time >= f.noFileAt.Add(-writingDelay).UnixNano()
}
