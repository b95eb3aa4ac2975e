// Package throttle keeps a problem that recurs from flooding the log.
package throttle

import "time"

// interval keeps a lasting problem visible in the log without filling it.
const interval = time.Minute

// A Gate opens once a minute. The zero value is open.
type Gate struct{ next time.Time }

// Open reports whether it is time to log again.
func (g *Gate) Open(now time.Time) bool {
	if now.Before(g.next) {
		return false
	}
	g.next = now.Add(interval)
	return true
}
