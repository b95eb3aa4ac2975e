package guard

import (
	"fmt"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// Evidence is what a metric's bit has compared. The zero value is empty.
type Evidence struct {
	origin     string
	tallies    []tally
	nearMisses []nearMiss
}

// A nearMiss counts the records that one hint was given for.
type nearMiss struct {
	hint string
	sighting
}

// A sighting counts something, and keeps its first instance.
type sighting struct {
	count  uint64
	values [2]string // those compared, if they are known
	Example
}

func (s *sighting) merge(later *sighting) {
	if s.count == 0 {
		*s = *later
	} else {
		s.count += later.count
	}
}

// Reset empties the evidence, for a batch of records from origin.
func (e *Evidence) Reset(origin string) {
	e.origin, e.tallies, e.nearMisses = origin, e.tallies[:0], e.nearMisses[:0]
}

// Compared notes the two values that a comparison had for a record.
func (e *Evidence) Compared(c *Comparison, r *record.Record, left, right value.Value, equal bool) {
	t := e.tally(c)
	if equal {
		t.noteEqual(left, right)
		return
	}
	for side, v := range [2]value.Value{left, right} {
		if s := t.noteUnequal(side, v); s.count == 1 {
			s.values, s.Example = [2]string{shown(left), shown(right)}, ExampleOf(e.origin, r)
		}
	}
	t.unequal++
}

// NearMiss notes a record whose result is suspect by itself, as the hint explains. The values may be missing.
func (e *Evidence) NearMiss(hint string, r *record.Record, left, right value.Value) {
	s := e.nearMiss(hint)
	s.count++
	if s.count > 1 {
		return
	}
	s.Example = ExampleOf(e.origin, r)
	if left.OK() {
		s.values = [2]string{shown(left), shown(right)}
	}
}

func (e *Evidence) tally(c *Comparison) *tally {
	for i := range e.tallies {
		if e.tallies[i].Comparison == c {
			return &e.tallies[i]
		}
	}
	e.tallies = append(e.tallies, newTally(c))
	return &e.tallies[len(e.tallies)-1]
}

// maxHints bounds the near misses, should a hint ever quote a value. Further ones count with the last.
const maxHints = 8

func (e *Evidence) nearMiss(hint string) *sighting {
	if i := slices.IndexFunc(e.nearMisses, func(n nearMiss) bool { return n.hint == hint }); i >= 0 {
		return &e.nearMisses[i].sighting
	}
	if len(e.nearMisses) < maxHints {
		e.nearMisses = append(e.nearMisses, nearMiss{hint: hint})
	}
	return &e.nearMisses[len(e.nearMisses)-1].sighting
}

// Merge adds the evidence of later records.
func (e *Evidence) Merge(later *Evidence) {
	for i := range later.tallies {
		e.tally(later.tallies[i].Comparison).merge(&later.tallies[i])
	}
	for _, n := range later.nearMisses {
		e.nearMiss(n.hint).merge(&n.sighting)
	}
}

// Findings returns what the evidence shows so far.
func (e *Evidence) Findings() (found []Finding) {
	for _, n := range e.nearMisses {
		why := n.hint
		if n.values[0] != "" {
			why += fmt.Sprintf(" (it compared %s with %s)", n.values[0], n.values[1])
		}
		found = append(found, Finding{Kind: NearMiss, Variant: n.hint, Count: n.count, Why: why, Example: n.Example})
	}
	for i := range e.tallies {
		found = append(found, e.tallies[i].findings(len(e.nearMisses) > 0)...)
	}
	return found
}
