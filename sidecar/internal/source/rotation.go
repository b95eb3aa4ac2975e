package source

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

var (
	stamp         = regexp.MustCompile(`[-_.]?\d[-\d_T:]*|\.(old|bak)$`)
	rotatedSuffix = regexp.MustCompile(`(\.[a-zA-Z]+[-_.]\d[-\d_T:.]*|\.old|\.bak)$`)
	date          = regexp.MustCompile(`\d{4}[-_.]?\d\d[-_.]?\d\d`)
)

// Family returns the same string for the files that one log is rotated through,
// such as app.log, app.log.2.gz and app-2026-01-31.log.
func Family(path string) string {
	dir, name := filepath.Split(Uncompressed(path))
	return dir + stamp.ReplaceAllString(name, "")
}

// generation returns how many rotations old a name says its file is. A name
// that is still being written to gives 0.
func generation(path string) int {
	path = Uncompressed(path)
	if n, err := strconv.Atoi(strings.TrimPrefix(filepath.Ext(path), ".")); err == nil && n < 10_000 {
		return n + 1
	}
	if rotatedSuffix.MatchString(path) {
		return 1
	}
	return 0
}

// An Age is what a file's name says of its place in its family. It is dear to
// read and cheap to compare.
type Age struct {
	generation int
	dated      string // the name, if it has a date in it
}

// AgeOf reads the age in a path.
func AgeOf(path string) Age {
	age := Age{generation: generation(path)}
	if name := filepath.Base(path); date.MatchString(name) {
		age.dated = name
	}
	return age
}

// Rotated reports whether the name is one that rotation gives.
func (a Age) Rotated() bool { return a.generation > 0 }

// Numbered reports whether the name ends in a small number, as app.log.2 does.
func (a Age) Numbered() bool { return a.generation > 1 }

// CompareUpward is [Age.Compare] for a log whose higher numbers are the younger, as log4j2 has them.
func (a Age) CompareUpward(b Age) int {
	if a.Numbered() && b.Numbered() {
		return cmp.Compare(a.generation, b.generation)
	}
	return a.Compare(b)
}

// A Written is a file's age by its name, and when it was last written.
type Written struct {
	Age
	At time.Time
}

// RunsUpward reports whether each of a log's numbered files was written well after the one with
// the number below. Files that were copied in the order of their names are closer together.
func RunsUpward(files []Written) bool {
	const leastGap = time.Minute
	numbered := slices.DeleteFunc(slices.Clone(files), func(w Written) bool { return !w.Numbered() })
	slices.SortFunc(numbered, func(a, b Written) int { return a.CompareUpward(b.Age) })
	for i := 1; i < len(numbered); i++ {
		if numbered[i].At.Sub(numbered[i-1].At) < leastGap {
			return false
		}
	}
	return len(numbered) > 1
}

// Compare orders two files of a family oldest first, as far as their names tell.
func (a Age) Compare(b Age) int {
	switch {
	case a.generation != b.generation:
		return cmp.Compare(b.generation, a.generation)
	case a.dated == "" || b.dated == "":
		return cmp.Compare(b.dated, a.dated) // the one without a date is the younger
	}
	return cmp.Compare(a.dated, b.dated)
}
