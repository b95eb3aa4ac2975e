package tail

import (
	"cmp"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// Unrest is what the latest look found changed. A look is no snapshot: a
// rotation in mid-look can hide a file, or give it a stale name. So a file's
// place is only sure once a look has passed in which neither it nor anything
// older changed. Younger files do not matter, or endless rotation would stop
// all reading.
type unrest struct {
	files  map[*file]bool
	oldest map[string]source.Age // by family
}

func newUnrest() unrest { return unrest{map[*file]bool{}, map[string]source.Age{}} }

func (u unrest) note(f *file) {
	u.files[f] = true
	if age, ok := u.oldest[f.family]; !ok || f.age.Compare(age) < 0 {
		u.oldest[f.family] = f.age
	}
}

// noteName is for a file that was listed, and had moved on before it could be opened.
func (u unrest) noteName(path string) {
	u.note(&file{family: source.Family(path), age: source.AgeOf(path)})
}

func (u unrest) calm() bool { return len(u.files) == 0 }

func (u unrest) in(family string) bool {
	_, ok := u.oldest[family]
	return ok
}

func (u unrest) touches(f *file) bool {
	return u.files[f] || u.in(f.family) && u.oldest[f.family].Compare(f.age) < 0
}

// doubt keeps f from being read until another look has confirmed its place.
func (t *Tailer) doubt(f *file) {
	f.unsure = true
	t.unrest.note(f)
}

// arrange places the files whose place is not sure yet, by the names they have now.
func (t *Tailer) arrange(now time.Time) {
	var placed, unsure []*file
	grown := map[string]bool{}
	for _, f := range t.files {
		switch {
		case f.handle == nil: // a newcomer has replaced it
		case f.unsure:
			unsure, grown[f.family] = append(unsure, f), true
		default:
			placed = append(placed, f)
		}
	}
	slices.SortStableFunc(unsure, func(a, b *file) int {
		return cmp.Or(a.age.Compare(b.age), a.info.ModTime().Compare(b.info.ModTime()), cmp.Compare(a.path, b.path))
	})
	t.files = t.files[:0]
	for _, g := range placed {
		// The name of a file that left the paths some time ago says nothing.
		if grown[g.family] && (!g.gone || t.unrest.files[g]) {
			unsure = slices.DeleteFunc(unsure, func(f *file) bool {
				older := f.family == g.family && f.age.Compare(g.age) < 0
				if older {
					t.files = append(t.files, f)
				}
				return older
			})
		}
		t.files = append(t.files, g)
	}
	t.files = append(t.files, unsure...)
	for _, f := range t.files {
		if f.unsure = f.unsure && t.unrest.touches(f); grown[f.family] {
			// The writer finished with the older file before it began the new one.
			_, _ = f.stat(now) // a failure shows at the next refresh
			f.due = f.size
		}
	}
	t.markRotated()
}

// markRotated notes which files their writers have left. A name such as
// app.log.2026-01-31 may be the live one, unless a younger file is there too.
func (t *Tailer) markRotated() {
	younger := map[string]bool{}
	for _, f := range t.pending {
		younger[f.family] = younger[f.family] || f.info.Size() == 0
	}
	for _, f := range slices.Backward(t.files) {
		f.renamed = f.path != f.Origin || younger[f.family] && f.age.Rotated()
		younger[f.family] = true
	}
}
