package segment

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A search takes milliseconds. These quicker looks at the first rings tell whether another is worth that.

// FilledSince reports whether the first rings of both bits are full of observations from an
// index on. From then on the sample gains few more of those, and loses its earlier ones.
func (s *Sample) FilledSince(index uint64) bool {
	filled := func(r *ring) bool {
		return r.Next > 0 && !slices.ContainsFunc(r.Entries, func(e entry) bool { return e.Index < index })
	}
	return filled(&s.Rings[0][0]) && filled(&s.Rings[1][0])
}

// PartIn returns which part of the latest ones, or zeros, is in any of some segments.
func (s *Sample) PartIn(segments []alert.Segment, bit uint64, cfg *Config) float64 {
	deferred := lister{layouts: cfg.Layouts}
	latest := s.Rings[bit][0].Entries
	var inside float64
	for i := range latest {
		deferred.list(&latest[i])
		if slices.ContainsFunc(segments, latest[i].isIn) {
			inside++
		}
	}
	return inside / float64(max(len(latest), 1))
}

func (e *entry) isIn(s alert.Segment) bool {
	for name, text := range pairs(record.View(e.Fields)) {
		if name == s.Field {
			return holds(&s, text, numberOf(text))
		}
	}
	return false
}
