package text

import "errors"

// Fixed is an error made only of driftcar's own words, numbers, and what the config says. Any
// other error may quote a record, a reply or a file's name, so only this kind goes into an event.
type Fixed string

func (f Fixed) Error() string { return string(f) }

// FixedPart returns the part of an error that may go into an event, or "".
func FixedPart(err error) Fixed {
	fixed, _ := errors.AsType[Fixed](err)
	return fixed
}
