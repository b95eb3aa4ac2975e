package source

import (
	"cmp"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

var (
	stamp         = regexp.MustCompile(`[-_.]?\d[-\d_T:]*|\.(old|bak)$`)
	rotatedSuffix = regexp.MustCompile(`(\.[a-zA-Z]+[-_.]\d[-\d_T:.]*|\.old|\.bak)$`)
	date          = regexp.MustCompile(`\d{4}[-_.]?\d\d[-_.]?\d\d`)
)

// Family returns the same string for the files that one log is rotated through,
// such as app.log, app.log.2.gz and app-2026-01-31.log.
func Family(path string) string {
	dir, name := filepath.Split(strings.TrimSuffix(path, ".gz"))
	return dir + stamp.ReplaceAllString(name, "")
}

// Generation returns how many rotations old a name says its file is. A name
// that is still being written to gives 0.
func Generation(path string) int {
	path = strings.TrimSuffix(path, ".gz")
	if n, err := strconv.Atoi(strings.TrimPrefix(filepath.Ext(path), ".")); err == nil && n < 10_000 {
		return n + 1
	}
	if rotatedSuffix.MatchString(path) {
		return 1
	}
	return 0
}

// CompareAge orders two files of a family oldest first, as far as their names tell.
func CompareAge(a, b string) int {
	if order := cmp.Compare(Generation(b), Generation(a)); order != 0 {
		return order
	}
	a, b = filepath.Base(a), filepath.Base(b)
	switch datedA, datedB := date.MatchString(a), date.MatchString(b); {
	case datedA && datedB:
		return cmp.Compare(a, b)
	case datedA:
		return -1
	case datedB:
		return 1
	}
	return 0
}
