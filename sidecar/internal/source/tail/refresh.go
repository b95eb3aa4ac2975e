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
	for _, f := range t.files {
		if f.handle != nil && t.refreshAdmitted(now, f, verify) {
			changed = true
		}
	}
	t.files = slices.DeleteFunc(t.files, func(f *file) bool { return f.handle == nil || f.position == nil })
	for _, f := range t.pending {
		if f.handle != nil && t.refreshPending(now, f) {
			changed = true
		}
	}
	t.pending = slices.DeleteFunc(t.pending, func(f *file) bool { return f.handle == nil })
	t.awaitMoved()
	return changed
}

// refreshAdmitted measures a file, which may then be closed or pending again. With
// verify, its content is checked even if it seems unchanged.
func (t *Tailer) refreshAdmitted(now time.Time, f *file, verify bool) (changed bool) {
	sizeBefore := f.size
	written, err := f.stat(now)
	if f.size > sizeBefore {
		f.Grew = true
	}
	intact := true
	switch {
	case err != nil:
	case f.packed != nil:
		if !f.packed.measured {
			t.handleRewrite(now, f)
			return true
		}
	case written || verify || f.size < f.Offset:
		intact, err = f.intact()
	}
	switch {
	case errors.Is(err, errMoved):
		t.handleMove(f)
		return true
	case err != nil:
		t.reportError(now, f.path, err)
		t.retire(f, now)
	case !intact:
		t.handleTruncation(now, f)
		return true
	}
	return false
}

// refreshPending measures a file, and closes it if it is of no more use.
func (t *Tailer) refreshPending(now time.Time, f *file) (changed bool) {
	written, err := f.stat(now)
	if errors.Is(err, errMoved) {
		t.handleMove(f)
		return true
	}
	if err != nil || f.useless(now) {
		f.close()
	}
	return written
}

// handleRewrite makes a compressed file pending again, since it must be measured anew and may hold something else by now.
func (t *Tailer) handleRewrite(now time.Time, f *file) {
	f.Packed = 0
	f.packed = nil
	t.makePending(now, f)
}

// makePending takes away a file's position, which is remembered.
func (t *Tailer) makePending(now time.Time, f *file) {
	t.ledger.retire(f.position, now)
	f.position = nil
	f.partial = nil
	t.pending = append(t.pending, f)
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
	for _, f := range t.files {
		if t.movedLogs[f.logName] {
			f.searchesToWait = maxWaitSearches
		}
	}
}

// handleTruncation retires the position of a truncated file, and makes the file pending again.
func (t *Tailer) handleTruncation(now time.Time, f *file) {
	t.noteTruncation(f.position)
	if len(f.partial) > 0 {
		t.cutLines = append(t.cutLines, cutLine{f.position, f, f.partial, maxWaitSearches})
	}
	t.changes.note(f)
	t.makePending(now, f)
	if !f.gone() {
		f.logName = t.logOf(f.path) // what is written next belongs to the name that it has now
		t.changes.note(f)
	}
}

func (t *Tailer) noteTruncation(p *position) {
	t.health.Truncations++
	t.log.Info("A file was truncated; reading it from the start", "path", p.Path)
	p.Inode = 0
	p.truncated = true
	t.ledger.markChanged(p)
}
