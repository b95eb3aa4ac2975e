package throttle

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
)

const (
	// maxProblems bounds the memory of a gate, and the lines that it lets through in a minute.
	maxProblems = 50
	// maxPerCause keeps one cause, such as a thousand unreadable files, from using up that room.
	maxPerCause = 5
)

// longNumber matches ports, times and ids, which differ each time that one
// problem recurs. It does not match an HTTP status.
var longNumber = regexp.MustCompile(`\d{4,}`)

// Problems is a gate that opens once a minute for each different problem. The
// zero value is open.
type Problems struct{ logged []loggedProblem }

type loggedProblem struct {
	text, cause uint64 // hashes, so that a long message takes no more memory
	until       time.Time
}

// Open reports whether a problem should be logged. As in a wrapped error, the
// cause is what follows the problem's last colon.
func (p *Problems) Open(now time.Time, problem string) bool {
	p.logged = slices.DeleteFunc(p.logged, func(l loggedProblem) bool { return !now.Before(l.until) })
	problem = longNumber.ReplaceAllString(problem, "0")
	text, cause := xxhash.Sum64String(problem), xxhash.Sum64String(problem[strings.LastIndex(problem, ": ")+1:])
	sameCause := 0
	for _, l := range p.logged {
		if l.text == text {
			return false
		}
		if l.cause == cause {
			sameCause++
		}
	}
	if sameCause >= maxPerCause || len(p.logged) >= maxProblems {
		return false
	}
	p.logged = append(p.logged, loggedProblem{text, cause, now.Add(interval)})
	return true
}
