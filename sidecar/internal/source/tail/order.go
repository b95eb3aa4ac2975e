package tail

import (
	"cmp"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// maxWaitSearches is how many searches a file or a line waits for its log to stop
// changing. One rotation is over sooner than that, and old files that are for ever
// being deleted or renamed must not stop the reading.
const maxWaitSearches = 3

// A changeSet is what the latest look found changed. A look is not atomic: a
// rotation in the middle of it can hide a file, or give it a stale name. So a
// file's place is settled only by a look in which neither it nor any older file
// of its log changed.
type changeSet struct {
	files  map[*file]bool
	oldest map[string]source.Age // of the changed files, by log
}

func newChangeSet() changeSet { return changeSet{map[*file]bool{}, map[string]source.Age{}} }

func (c changeSet) note(f *file) {
	c.files[f] = true
	if age, ok := c.oldest[f.logName]; !ok || f.age.Compare(age) < 0 {
		c.oldest[f.logName] = f.age
	}
}

func (c changeSet) empty() bool { return len(c.files) == 0 }

// affects reports whether f, or an older file of its log, has changed.
func (c changeSet) affects(f *file) bool {
	if c.files[f] {
		return true
	}
	oldest, ok := c.oldest[f.logName]
	return ok && oldest.Compare(f.age) < 0
}

// awaitPlacement keeps f from being read until another look has confirmed its place.
func (t *Tailer) awaitPlacement(f *file) {
	f.searchesToWait = maxWaitSearches
	t.changes.note(f)
}

// arrange orders the files that have no place yet, by the names they have now.
func (t *Tailer) arrange(now time.Time) {
	var placed, unplaced []*file
	hasUnplaced := map[string]bool{}
	for _, f := range t.files {
		switch {
		case f.handle == nil: // a candidate has replaced it
		case !f.placed:
			unplaced = append(unplaced, f)
			hasUnplaced[f.logName] = true
		default:
			placed = append(placed, f)
		}
	}
	slices.SortStableFunc(unplaced, func(a, b *file) int {
		return cmp.Or(a.age.Compare(b.age), a.info.ModTime().Compare(b.info.ModTime()), cmp.Compare(a.path, b.path))
	})
	reverseUpward(unplaced)
	t.separateOverlapping(unplaced)
	t.files = t.files[:0]
	for _, g := range placed {
		// Older files go before g, if its name still tells its age.
		nameIsStale := g.gone() && !t.changes.files[g] // it left the paths in an earlier look
		if hasUnplaced[g.logName] && !nameIsStale {
			unplaced = slices.DeleteFunc(unplaced, func(f *file) bool {
				older := f.logName == g.logName && f.age.Compare(g.age) < 0 && !f.followsUpward(g)
				if older {
					t.files = append(t.files, f)
				}
				return older
			})
		}
		t.files = append(t.files, g)
	}
	t.files = append(t.files, unplaced...)
	for _, f := range t.files {
		if !t.changes.affects(f) {
			f.searchesToWait = 0
			f.placed = true
		}
		if hasUnplaced[f.logName] {
			// The writer finished with the older file before it began the new one.
			_, _ = f.stat(now) // a failure shows at the next refresh
			f.dueOffset = f.size
		}
	}
	t.markRotated()
}

// reverseUpward mends the order of the logs whose higher numbers are the younger files.
func reverseUpward(files []*file) {
	places := map[string][]int{} // of each log's numbered files
	for i, f := range files {
		if f.age.Numbered() {
			places[f.logName] = append(places[f.logName], i)
		}
	}
	for _, at := range places {
		var numbered []*file
		for _, i := range at {
			numbered = append(numbered, files[i])
		}
		if !runsUpward(numbered) {
			continue
		}
		for n, i := range at {
			files[i] = numbered[len(numbered)-1-n]
		}
	}
}

// runsUpward reports whether a log's numbered files, given from the highest number down, are youngest first.
func runsUpward(numbered []*file) bool {
	var written []source.Written
	for i, f := range numbered {
		if i > 0 && numbered[i-1].followsUpward(f) {
			return true
		}
		written = append(written, source.Written{Age: f.age, At: f.info.ModTime()})
	}
	return source.RunsUpward(written)
}

// followsUpward reports whether f is younger than g in spite of its higher number. Older
// files are read first, so it is if it was written no earlier and g's reading began before it.
func (f *file) followsUpward(g *file) bool {
	isHalfRead := g.Offset > 0 && g.Offset < g.size
	return g.age.Numbered() && isHalfRead && f.Offset == 0 && !f.info.ModTime().Before(g.info.ModTime())
}

// endSearch counts down the searches that files and lines have left to wait.
func (t *Tailer) endSearch() {
	for _, f := range t.files {
		f.searchesToWait = max(0, f.searchesToWait-1)
		if f.searchesToWait == 0 {
			f.placed = true
		}
	}
	for i := range t.cutLines {
		t.cutLines[i].searchesToWait--
	}
}

// markRotated notes the files that are no longer the live one. A name such as
// app.log.2026-01-31 may be the live one, unless a younger file is there too.
func (t *Tailer) markRotated() {
	younger := map[string]bool{}
	for _, f := range t.pending {
		if f.empty() {
			younger[f.logName] = true
		}
	}
	for _, f := range slices.Backward(t.files) {
		renamed := f.path != f.Origin
		hasSuccessor := younger[f.logName] && f.age.Rotated()
		f.rotated = renamed || hasSuccessor
		younger[f.logName] = true
	}
}
