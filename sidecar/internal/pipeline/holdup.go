package pipeline

import "time"

// longestExpiryDelay bounds how long expiry waits for senders after a hold-up, as after a start.
const longestExpiryDelay = time.Hour

// A holdUp is a time in which driftcar itself stood still, as when it was frozen or its
// machine was suspended. Afterwards everything looks silent, until the sources have been heard.
type holdUp struct {
	ticked time.Time // by the wall clock, since the other one stops with the machine
	ended  time.Time
	length time.Duration
}

// tick is called once a second, and notes if it has not been.
func (h *holdUp) tick(now time.Time) {
	gap := now.Sub(h.ticked)
	if gap > longestTick && !h.ticked.IsZero() {
		h.length = max(gap, h.length-now.Sub(h.ended)) // a short one does not undo a long one
		h.ended = now
	}
	h.ticked = now.Round(0)
}

// justEnded reports whether the sources may not have had their turn since.
func (h *holdUp) justEnded(now time.Time) bool { return now.Sub(h.ended) < startGrace }

// delaysExpiry reports whether it is too soon to call a series idle. A source that is
// polled or pushed to cannot tell what it has missed, so it is given the lost time again.
func (h *holdUp) delaysExpiry(now time.Time, expireAfter time.Duration) bool {
	return h.justEnded(now) || now.Sub(h.ended) < min(h.length, expireAfter, longestExpiryDelay)
}
