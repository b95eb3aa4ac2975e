package tail

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

const (
	// maxRounds bounds how often one search admits files. One round admits a file, the
	// next confirms its place, and the third allows for a rotation in between. What
	// is unsettled after that waits for the next step, so that the rest can be read.
	maxRounds = 3
	// maxLooks bounds the looks in one round. It takes two to see a change and find
	// that it is over, and this allows for that twice.
	maxLooks = 4
)

// search finds the files that the paths lead to now, and starts on the new ones.
func (t *Tailer) search(now time.Time) {
	t.health.Problem, t.health.Cause = "", ""
	for round := range maxRounds {
		t.lookUntilStable(now, t.searchedAt.IsZero() && round == 0)
		t.admit(now)
		t.arrange(now)
		if t.changes.empty() {
			break
		}
	}
	t.endSearch()
	if len(t.pending) == 0 {
		clear(t.lostFamilies)
	}
	if !t.recheck && !t.overLimit {
		t.ledger.prune(now)
	}
	t.searchedAt = now
	if len(t.files)+len(t.pending) == 0 && t.health.Problem == "" {
		t.health.Cause = text.Fixed("no file matches " + strings.Join(t.cfg.Paths, ", "))
		t.health.Problem = t.health.Cause.Error()
		if t.warn.Open(now, t.health.Problem) {
			t.log.Warn("No file matches yet; waiting for one", "paths", t.cfg.Paths)
		}
	}
}

// lookUntilStable looks until a look finds no change. A rotation in the middle of
// a look can hide a file, or truncate one whose copy was not listed.
func (t *Tailer) lookUntilStable(now time.Time, first bool) {
	for range maxLooks {
		t.changes = newChangeSet()
		found := t.list(now)
		if first || len(t.movedLogs) > 0 {
			t.awaitMoved()
			clear(t.movedLogs)
			t.findRenamed(now)
		}
		// Size and time alone can miss a truncation, and a new file may be its copy.
		if found {
			t.recheck = true
		}
		changed := t.refresh(now)
		if !changed && t.changes.empty() {
			return
		}
	}
}

// list opens the matching files that are not open yet, and reports whether
// there were any.
func (t *Tailer) list(now time.Time) (found bool) {
	known := t.openFiles()
	names := map[*file][]string{} // several links can lead to one file
	paths, problems := t.cfg.match(&t.catalog)
	for _, err := range problems {
		if !errors.Is(err, source.ErrHidden) {
			t.reportProblem(now, err)
		} else if !t.warnedOfHidden {
			t.warnedOfHidden = true
			t.log.Warn("Leaving out hidden names, such as this one", "err", err)
		}
	}
	t.listed = paths
	t.overLimit = len(paths) > t.maxFiles
	if t.overLimit {
		t.reportProblem(now, text.Fixed(fmt.Sprintf("the paths match over %d files, the most that fit in the memory limit, "+
			"so no new one is read; delete old files, narrow the paths, or raise the limit", t.maxFiles)))
		paths = t.openAmong(paths)
	}
	for _, path := range paths {
		info, err := t.stat(path)
		if err != nil {
			t.noteUnreachable(now, path, err)
			continue
		}
		if !info.Mode().IsRegular() {
			continue
		}
		f := t.knownAs(known, keyOf(path, info), path)
		if f == nil {
			f = t.openFile(now, path, known)
			if f == nil {
				continue
			}
			known[f.key] = f
			found = true
		}
		names[f] = append(names[f], path)
	}
	for _, f := range known {
		t.noteNames(now, f, names[f])
	}
	t.waker.watch(t.cfg.Paths, paths)
	return found
}

// maxFiles returns how many files a source may follow. Running out of
// memory would end every other source too, and again at each restart.
func maxFiles() int {
	const bytesPerFile = 10 << 10 // its own, its position's in a checkpoint, and its first records'
	return int(min(debug.SetMemoryLimit(-1)/bytesPerFile, math.MaxInt32))
}

// openAmong returns the paths that may lead to a file that is open, if only under a new name.
func (t *Tailer) openAmong(paths []string) []string {
	known := t.openFiles()
	if len(known) == 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool {
		info, err := t.stat(path)
		return err == nil && known[keyOf(path, info)] == nil
	})
}

// openFiles returns the admitted and pending files that have not been closed.
func (t *Tailer) openFiles() map[fileKey]*file {
	open := map[fileKey]*file{}
	for _, f := range slices.Concat(t.files, t.pending) {
		if f.handle != nil {
			open[f.key] = f
		}
	}
	return open
}

// noteNames takes the paths that led to a file in a look.
func (t *Tailer) noteNames(now time.Time, f *file, names []string) {
	// Any change in the number of names counts, since a file that is listed twice
	// may have been renamed in the middle of the look.
	if len(names) != f.pathCount {
		f.pathCount = len(names)
		f.handle.setPathless(f.gone())
		if f.gone() {
			f.quietSince = now
		}
		t.changes.note(f)
	}
	// A file that was renamed in mid-search only seemed to be outside the paths.
	keepsName := !f.outsidePaths && slices.Contains(names, f.path)
	if f.gone() || keepsName {
		return
	}
	if f.outsidePaths && f.position == nil {
		f.logName = t.logOf(names[0])
	}
	f.outsidePaths = false
	f.rename(names[0], now)
	if f.position != nil {
		f.Path = f.path
		t.ledger.markChanged(f.position)
	}
	t.changes.note(f)
}

// noteUnreachable takes a failure to reach a listed file. Its being gone is no error.
func (t *Tailer) noteUnreachable(now time.Time, path string, err error) {
	if isAbsent(err) {
		t.noteVanished(path)
	} else {
		t.reportError(now, path, err)
	}
}

// noteVanished records a file that was listed, but was gone before it could be opened.
func (t *Tailer) noteVanished(path string) {
	t.changes.note(&file{logName: t.logOf(path), age: source.AgeOf(path)})
	t.lostFamilies[source.Family(path)] = true
}

// knownAs returns the known file that a path with that key leads to, if any. Only
// a descriptor can show that a file under a new name is still the same file.
func (t *Tailer) knownAs(known map[fileKey]*file, key fileKey, path string) *file {
	f := known[key]
	if f != nil && f.path != path && f.handle.moved() {
		t.handleMove(f)
		delete(known, key)
		return nil
	}
	return f
}

// openFile adds a pending file, unless the name has just passed to a known one.
func (t *Tailer) openFile(now time.Time, path string, known map[fileKey]*file) *file {
	h, info, err := t.openPooled(path)
	if err != nil {
		t.noteUnreachable(now, path, err)
		return nil
	}
	f := &file{handle: h, info: info, key: h.key}
	if same := t.knownAs(known, f.key, path); same != nil {
		f.close()
		return same
	}
	err = f.measure(now, true, true)
	if err != nil {
		t.reportError(now, path, err)
		f.close()
		return nil
	}
	f.rename(path, now)
	f.logName = t.logOf(path)
	if f.info.ModTime().Before(now) {
		f.quietSince = f.info.ModTime()
	}
	t.pending = append(t.pending, f)
	t.changes.note(f)
	return f
}

// findRenamed looks for files that were rotated out of the paths while the
// process was down or they had no descriptor, and so may have lines left.
func (t *Tailer) findRenamed(now time.Time) {
	known := t.openFiles()
	open := map[uint64]bool{}
	for key := range known {
		open[key.inode] = true
	}
	folders := map[string]map[uint64][]string{}
	for _, p := range t.ledger.retired {
		if !p.Retired.IsZero() || open[p.Inode] {
			continue
		}
		dir := filepath.Dir(p.Target)
		if folders[dir] == nil {
			folders[dir] = byInode(dir)
		}
		for _, path := range folders[dir][p.Inode] {
			if path == p.Target {
				continue
			}
			f := t.openFile(now, path, known)
			if f != nil && f.position == nil {
				known[f.key] = f
				f.family = source.Family(p.Origin)
				f.pathCount = 0
				f.outsidePaths = true
				f.logName = p.Log
				if !f.age.Rotated() {
					f.age = source.AgeOf(p.Origin + ".1") // whatever its name, it is older than its successor
				}
			}
		}
	}
}

// byInode returns the paths of the regular files in a folder.
func byInode(dir string) map[uint64][]string {
	paths := map[uint64][]string{}
	entries, _ := os.ReadDir(dir) // the folder may be gone too
	for _, e := range entries {
		if info, err := e.Info(); err == nil && info.Mode().IsRegular() {
			path := filepath.Join(dir, e.Name())
			inode := keyOf(path, info).inode
			paths[inode] = append(paths[inode], path)
		}
	}
	return paths
}
