package record

import (
	"fmt"
	"slices"
	"strings"
)

// Instead says what r has in place of a field that it lacks, and what to do.
func (r *Record) Instead(name string) string {
	names := r.fieldNames()
	advice := "unless it is rare, check its spelling and its path"
	if near := Nearest(name, names); near != "" {
		advice = fmt.Sprintf("did you mean %q?", near)
	} else if slices.ContainsFunc(names, func(s string) bool { return strings.Contains(s, "[list of ") }) {
		advice += ", and reach into a list with --for-each (for_each, in a config)"
	}
	return fmt.Sprintf("%s (fields seen: %s)", advice, r.listFields())
}
