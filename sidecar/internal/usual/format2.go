package usual

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/codec"
)

// RestoreFormat2 sets the model from the two parts of stored format 2, which are
// empty if the series had none. That format kept a steady series' level with its
// alert: it is base, plus all that came after the lifetime counts since. Blips are learned anew.
func (m *Model) RestoreFormat2(recent, learned []byte, base, since detector.Counts) error {
	*m = Model{level: level{base: base, since: since}}
	if len(recent) == 0 {
		return nil
	}
	first, second := codec.Reader(recent), codec.Reader(learned)
	var known, logOdds uint64
	codec.Number(first, &m.born, &m.spacing, &m.level.leftAt, &m.level.anchor, &m.fittedAt, &m.hours.current, &m.hours.incidentUntil)
	codec.Number(first, &known, &m.fittedTotal, &logOdds)
	m.markFields(first)
	const jitterFields = 24
	for range jitterFields {
		codec.Number(first, new(uint64))
	}
	var weeklyMean float32
	m.learnedFields(second, &m.wander, &weeklyMean)
	m.hours.flagShift(m.level.leftAt)
	m.fittedHours, m.bursts = uint16(len(m.hours.past)), math.MaxFloat32

	if m.shape != nil {
		// That format centred a shape on its mean. The level takes up the difference.
		middle := middleOf(slices.Clone(m.shape.daily[:]))
		for h := range m.shape.daily {
			m.shape.daily[h] -= middle
		}
		odds := math.Exp(math.Float64frombits(logOdds) + float64(middle-weeklyMean))
		m.Fix(Level{odds / (1 + odds), known})
		if m.shape.days == 0 && m.shape.weekly == nil { // it only wandered
			m.shape = nil
		}
	}
	// That format's wander could run away, so the next observation has it measured again.
	m.fittedAt, m.fittedTotal = 0, 0
	return cmp.Or(first.Finish(), second.Finish())
}

// Spacing returns the time between the two latest minutes that had observations.
// It is all that format 2 knew of a series' pace.
func (m *Model) Spacing() time.Duration { return time.Duration(m.spacing) }
