package source

import (
	"path/filepath"
	"regexp"
)

var (
	// timeMark matches a date or a Unix time anywhere in a name, with any time of
	// day, fraction or index that follows the date.
	timeMark = regexp.MustCompile(`[-_.]?((19|20)\d\d[-_.]?[01]\d([-_.]?\d\d[-\d_T:]*(\.\d+)*Z?)?\b|\d{10,})`)
	// suffixMark matches what rotation puts after the extension, and captures the extension.
	suffixMark = regexp.MustCompile(`(\.[a-zA-Z]+)[-_]\d+$|(\.(\d+|old|bak))+$`)
	// lastNumber matches a number that ends a name or stands just before its
	// extension, and captures the extension.
	lastNumber = regexp.MustCompile(`[-_.]\d+(\.[a-zA-Z]+)?$`)
)

// LogOf returns the name of the log that a file is part of. The files of one log
// follow one another, and different logs are merged by time.
//
// A number inside a name is ambiguous. app-1.log is an older part of app.log if
// there is such a file, but pod-1.log and pod-2.log alone are two logs.
func LogOf(path string, exists func(path string) bool) string {
	dir, name := filepath.Split(Uncompressed(path))
	name = suffixMark.ReplaceAllString(timeMark.ReplaceAllString(name, ""), "$1")
	log := dir + name
	for lastNumber.MatchString(name) {
		name = lastNumber.ReplaceAllString(name, "$1")
		if exists(dir + name) {
			log = dir + name
		}
	}
	return log
}
