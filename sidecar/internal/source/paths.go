package source

import "errors"

// ErrHidden is in the chain of the problem for a name that a search has passed over. The source is not down for it.
var ErrHidden = errors.New("a table's readers skip names that begin with _ or a dot; to read it, spell out its name")

// A StreamError is the problem of a pipe or a device, which can be read once but not followed.
type StreamError struct {
	Path, Kind string
	// Named says that a path spells it out, and no wildcard came upon it.
	Named bool
}

func (e *StreamError) Error() string {
	return e.Path + ": it is " + e.Kind + ", and only regular files can be followed; have the log written to a file, or leave it out with exclude"
}
