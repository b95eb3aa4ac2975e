package tail

import (
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

// A file that ends without a newline may be finished, or its writer may be in mid-line.
// Unless the line itself shows which, the file is taken to be finished once it is still.

const (
	// growingWait takes the place of settleTime for a file that has been seen to grow.
	growingWait = 30 * time.Second
	// idleWait is for a line that looks cut, or a writer that seems to pause in mid-line.
	idleWait = time.Hour
	// bufferSize divides the size of the blocks in which a buffered writer writes.
	bufferSize = 4 << 10
)

// stillness says how sure it is, from its being quiet, that a plain file is finished.
func (f *file) stillness(now time.Time) lines.Ending {
	wait := settleTime
	if f.Grew {
		wait = growingWait
	}
	pausesInMidLine := f.info.Size()%bufferSize == 0 || f.Lines.Overruns > 0
	switch quiet := now.Sub(f.quietSince); {
	case f.packed != nil:
		return lines.Open // it shows by itself whether it is complete
	case quiet >= idleWait:
		return lines.Idle
	case quiet >= wait && !pausesInMidLine:
		return lines.Still
	}
	return lines.Open
}

// ending says what follows a read that reached an offset. With atEnd, it got less than it asked for.
func (f *file) ending(now time.Time, offset int64, atEnd bool) lines.Ending {
	switch {
	case atEnd && f.complete(now):
		return lines.Final
	case offset == f.size:
		return f.stillness(now)
	}
	return lines.Open
}

// readUpTo returns the time by which all that the files held has been delivered, given that no
// log is behind. A file that is awaited to be still holds it at that file's latest change.
func (t *Tailer) readUpTo(now time.Time) time.Time {
	upTo := t.searchedAt
	for _, f := range slices.Concat(t.files, t.pending) {
		if f.awaited(now) && f.quietSince.Before(upTo) {
			upTo = f.quietSince
		}
	}
	return upTo
}

// awaited reports whether the file may give more records just by being still.
func (f *file) awaited(now time.Time) bool {
	if f.position == nil {
		return !f.empty() && !f.settled(now) // it may turn out to be no copy
	}
	hasLastLine := f.packed == nil && !f.Lines.Document && f.Offset < f.size
	return hasLastLine && f.tried == lines.Open
}

// reportOverrun tells of a line that went on after it had counted.
func (t *Tailer) reportOverrun(now time.Time, f *file) {
	t.health.Errors++
	if t.warn.Open(now, f.path+": overrun") {
		t.log.Warn("A last line without a newline was counted, and then went on; the rest of it is left out. Have the writer write whole lines, or rename the file into place when it is done",
			"path", f.path, "line", max(f.Lines.Line, 0))
	}
}
