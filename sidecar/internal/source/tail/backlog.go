package tail

import (
	"slices"
	"time"
)

// arrivalTime is how long old logs are given to be copied in, from when the first is seen.
const arrivalTime = 3 * time.Second

// A backlog is what the files hold when they are first found. That is at the
// start, unless there was no file then. The tailer only marks where the backlog ends.
// Whether late files were a new log after all, the pipeline tells by the records' times.
type backlog struct {
	known     bool      // each file has its sizeAtStart
	firstSeen time.Time // when the first file turned up
}

// noteBacklog fixes the backlog, if the time has come.
func (t *Tailer) noteBacklog(now time.Time, atStart bool) {
	if t.backlog.known || len(t.files)+len(t.pending) == 0 {
		return
	}
	if t.backlog.firstSeen.IsZero() {
		t.backlog.firstSeen = now
	}
	if !atStart && now.Sub(t.backlog.firstSeen) < arrivalTime {
		return
	}
	t.backlog.known = true
	for _, f := range t.files {
		f.sizeAtStart = f.size
	}
}

// caughtUp reports whether the backlog has been read.
func (t *Tailer) caughtUp() bool {
	return t.backlog.known && !slices.ContainsFunc(t.files, func(f *file) bool { return f.examined < f.sizeAtStart })
}
