package tail

import (
	"errors"
	"slices"
	"time"
)

// refresh updates the open files' sizes, and reports whether it saw anything
// that calls for a search.
func (t *Tailer) refresh(now time.Time) (changed bool) {
	verify := t.recheck
	t.recheck = false
	defer t.awaitMoved()
	t.files = slices.DeleteFunc(t.files, func(f *file) bool {
		if f.handle == nil {
			return true
		}
		grown, err := f.stat(now)
		if err == nil && f.packed != nil && (grown || f.info.Size() != f.packed.sizeOnDisk) {
			// It must be measured again, and may hold something else by now.
			f.Packed = 0
			t.ledger.retire(f.position, now)
			f.position = nil
			f.packed = nil
			f.partial = nil
			changed = true
			t.pending = append(t.pending, f)
			return true
		}
		intact := true
		if err == nil && (grown || verify || f.size < f.Offset) {
			intact, err = f.intact()
		}
		switch {
		case errors.Is(err, errMoved):
			t.handleMove(f)
			changed = true
		case err != nil:
			t.reportError(now, f.path, err)
			t.retire(f, now)
		case !intact:
			t.handleTruncation(now, f)
			changed = true
		}
		return err != nil || !intact
	})
	t.pending = slices.DeleteFunc(t.pending, func(f *file) bool {
		if f.handle == nil {
			return true
		}
		grown, err := f.stat(now)
		if errors.Is(err, errMoved) {
			t.handleMove(f)
			changed = true
		} else if err != nil || f.gone() && (f.empty() || f.redundant() || f.table() != nil && f.size == 0) && now.Sub(f.quietSince) >= settleTime {
			f.close()
		}
		changed = changed || grown
		return f.handle == nil
	})
	return changed
}

// handleMove closes a file that was renamed or deleted while it had no descriptor.
// Its inode may be another file's by now. So it is treated as after a restart: its
// position waits for a search to recognise the content.
func (t *Tailer) handleMove(f *file) {
	f.close()
	t.changes.note(f)
	t.lostFamilies[f.family] = true
	t.recheck = true
	if f.position != nil {
		t.ledger.retire(f.position, time.Time{})
		t.movedLogs[f.logName] = true
	}
}

// awaitMoved keeps a log's other files from being read before one that has moved is found again.
func (t *Tailer) awaitMoved() {
	if len(t.movedLogs) == 0 {
		return
	}
	for _, f := range t.files {
		if t.movedLogs[f.logName] {
			f.searchesToWait = maxWaitSearches
		}
	}
}

// handleTruncation retires the position of a truncated file, and makes the file pending again.
func (t *Tailer) handleTruncation(now time.Time, f *file) {
	t.noteTruncation(f.position)
	t.ledger.retire(f.position, now)
	if len(f.partial) > 0 {
		t.cutLines = append(t.cutLines, cutLine{f.position, f, f.partial, maxWaitSearches})
	}
	t.changes.note(f)
	f.position = nil
	f.partial = nil
	if !f.gone() {
		f.logName = t.logOf(f.path) // what is written next belongs to the name that it has now
		t.changes.note(f)
	}
	t.pending = append(t.pending, f)
}

func (t *Tailer) noteTruncation(p *position) {
	t.counts.Truncations++
	t.log.Info("A file was truncated; reading it from the start", "path", p.Path)
	p.Inode = 0
	p.truncated = true
	t.ledger.markChanged(p)
}
