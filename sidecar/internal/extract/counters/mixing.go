package counters

import "github.com/driftcar/driftcar/sidecar/internal/extract"

const mixingAdvice = "its cumulative counts go back and forth, so records of several counters seem to share their labels, and the rate is wrong; " +
	"set key to what tells them apart, such as key = record.instance"

const (
	// suspectFalls is more falls than a restart or two would explain.
	suspectFalls = 3
	// recordsPerFall is how many records may lie between falls that belong together.
	// Counters that take turns fall at least once in each round.
	recordsPerFall = 20
)

// mixing looks for signs that the records of several counters are taken for one's.
type mixing struct {
	falls, sinceFall int
	suspected        bool
}

// note takes what a record did to its counter, and reports whether that raised the first suspicion.
func (m *mixing) note(fell bool, why doubt) bool {
	m.sinceFall++
	if m.sinceFall > recordsPerFall {
		m.falls = 0
	}
	if fell {
		m.falls++
		m.sinceFall = 0
	}
	isSuspect := m.falls >= suspectFalls || why == doubtAlternating
	if m.suspected || !isSuspect {
		return false
	}
	m.suspected = true
	return true
}

// Status implements [extract.Memory].
func (x *recordMemory) Status() extract.Status {
	s := x.tracker.Status()
	if x.mixing.suspected {
		s.Advice = mixingAdvice
	}
	return s
}
