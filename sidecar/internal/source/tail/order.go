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
const patience = 3

// A changeSet is what the latest look found changed. A look is not atomic: a
// rotation in the middle of it can hide a file, or give it a stale name. So a
// file's place is settled only by a look in which neither it nor any older file
// of its log changed.
type unrest struct {
	files  map[*file]bool
	oldest map[string]source.Age // of the changed files, by log
}

func newUnrest() unrest { return unrest{map[*file]bool{}, map[string]source.Age{}} }

func (u unrest) note(f *file) {
	u.files[f] = true
	if age, ok := u.oldest[f.logName]; !ok || f.age.Compare(age) < 0 {
		u.oldest[f.logName] = f.age
	}
}

// noteName records a file that was listed, but was gone before it could be opened.
func (u unrest) noteName(path, log string) {
	u.note(&file{logName: log, age: source.AgeOf(path)})
}

func (u unrest) calm() bool { return len(u.files) == 0 }

// affects reports whether f, or an older file of its log, has changed.
func (u unrest) touches(f *file) bool {
	oldest, ok := u.oldest[f.logName]
	return u.files[f] || ok && oldest.Compare(f.age) < 0
}

// awaitPlacement keeps f from being read until another look has confirmed its place.
func (t *Tailer) doubt(f *file) {
	f.held = patience
	t.unrest.note(f)
}

// arrange orders the files that have no place yet, by the names they have now.
func (t *Tailer) arrange(now time.Time) {
	var placed, loose []*file
	grown := map[string]bool{}
	for _, f := range t.files {
		switch {
		case f.handle == nil: // a candidate has replaced it
		case !f.placed:
			loose = append(loose, f)
			grown[f.logName] = true
		default:
			placed = append(placed, f)
		}
	}
	slices.SortStableFunc(loose, func(a, b *file) int {
		return cmp.Or(a.age.Compare(b.age), a.info.ModTime().Compare(b.info.ModTime()), cmp.Compare(a.path, b.path))
	})
	t.files = t.files[:0]
	for _, g := range placed {
		// Older files go before g, unless g left the paths in an earlier look and so
		// has a name that is out of date.
		if grown[g.logName] && (!g.gone() || t.unrest.files[g]) {
			loose = slices.DeleteFunc(loose, func(f *file) bool {
				older := f.logName == g.logName && f.age.Compare(g.age) < 0
				if older {
					t.files = append(t.files, f)
				}
				return older
			})
		}
		t.files = append(t.files, g)
	}
	t.files = append(t.files, loose...)
	for _, f := range t.files {
		if !t.unrest.touches(f) {
			f.held = 0
			f.placed = true
		}
		if grown[f.logName] {
			// The writer finished with the older file before it began the new one.
			_, _ = f.stat(now) // a failure shows at the next refresh
			f.due = f.size
		}
	}
	t.markRotated()
}

// endSearch counts down the searches that files and lines have left to wait.
func (t *Tailer) endSearch() {
	for _, f := range t.files {
		f.held = max(0, f.held-1)
		f.placed = f.placed || f.held == 0
	}
	for i := range t.orphans {
		t.orphans[i].held--
	}
}

// markRotated notes the files that are no longer the live one. A name such as
// app.log.2026-01-31 may be the live one, unless a younger file is there too.
func (t *Tailer) markRotated() {
	younger := map[string]bool{}
	for _, f := range t.pending {
		younger[f.logName] = younger[f.logName] || f.info.Size() == 0
	}
	for _, f := range slices.Backward(t.files) {
		f.renamed = f.path != f.Origin || younger[f.logName] && f.age.Rotated()
		younger[f.logName] = true
	}
}
