package source

import (
	"path/filepath"
	"regexp"
)

// rotationMark matches the parts of a name that can only come from rotation: a
// date, or a number or word after the extension.
var rotationMark = regexp.MustCompile(`[-_.]?((19|20)\d\d[-_.]?[01]\d([-_.]?\d\d[-\d_T:]*)?\b|\d{10,})|(\.(\d+|old|bak))+$`)

// LogOf returns the name of the log that a file is part of. The files of one log
// follow one another, and different logs are merged by time.
//
// A number inside a name is ambiguous. app-1.log is an older part of app.log if
// there is such a file, but pod-1.log and pod-2.log alone are two logs.
func LogOf(path string, exists func(path string) bool) string {
	if family := Family(path); exists(family) {
		return family
	}
	dir, name := filepath.Split(uncompressed(path))
	return dir + rotationMark.ReplaceAllString(name, "")
}
