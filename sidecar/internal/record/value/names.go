package value

import (
	"slices"
	"strings"
)

// What FindName returns in place of an index.
const (
	NotFound     = -1
	SeveralAlike = -2
)

// FindName returns the index of name, or else of the only name that is alike.
func FindName(names []string, name string) int {
	for i, n := range names {
		if n == name {
			return i
		}
	}
	at := NotFound
	for i, n := range names {
		if Alike(n, name) {
			if at != NotFound {
				return SeveralAlike
			}
			at = i
		}
	}
	return at
}

// Alike reports whether two texts differ only in letter case and padding.
func Alike(a, b string) bool { return strings.EqualFold(Trim(a), Trim(b)) }

// FindLastName is FindName for names that may repeat. The last one counts, as it does in most readers of JSON.
func FindLastName(names []string, name string) int {
	for i, n := range slices.Backward(names) {
		if n == name {
			return i
		}
	}
	return FindName(names, name)
}

// Absent returns the value of a field for which FindName gave no usable index.
func Absent(i int) Value {
	if i == SeveralAlike {
		return Value{Kind: Ambiguous}
	}
	return Value{Kind: Missing}
}
