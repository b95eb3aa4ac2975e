package usual

import (
	"math"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// This file follows a change of the local clock, which moves a whole shape by an hour.
// Left alone, the history would hold each job at two hours for weeks. The fit would then
// find it at both, and so allow twice its size, or at neither, and page for it.

// followClockChange moves the older hours by one, if the latest days fit the shape
// far better an hour early or late. A wrong move is undone in the same way, and
// until then the allowance for timing covers it.
func (m *Model) followClockChange(dispersion float64) {
	if m.shape == nil || m.shape.days == 0 {
		return
	}
	for _, late := range [...]int64{-1, 1} {
		if days := m.daysOff(late, dispersion); days > youngHours/hoursPerDay { // one or two odd days are no clock change
			m.hours.moveBefore(m.hours.current-days*hoursPerDay, late)
			return
		}
	}
}

// daysOff returns for how many days of the past week the shape has come late by the given hours.
//
// Each hour votes with the square of how much better or worse that fits it. Three quarters
// must be in favour: a job that has stopped, or gone elsewhere, gets half. Only whole days
// are counted, since part of one could hold a job's old hour without its new one.
func (m *Model) daysOff(late int64, dispersion float64) (days int64) {
	var lead, cast float64
	bestLead := tuning.Significant * tuning.Significant
	for age := int64(1); age <= min(hoursPerWeek, int64(len(m.hours.past))); age++ {
		if s := m.hours.sample(m.hours.current - age); s.total > 0 {
			gain := m.misfit(s, s.at, dispersion) - m.misfit(s, s.at-late, dispersion)
			lead += gain * math.Abs(gain)
			cast += gain * gain
		}
		if age%hoursPerDay != 0 {
			continue
		}
		if lead < 0 { // as in nearly every fit
			break
		}
		if lead > max(bestLead, cast/2) {
			days, bestLead = age/hoursPerDay, lead
		}
	}
	return days
}

// misfit returns how many standard deviations a sample is from the forecast for an hour.
func (m *Model) misfit(s sample, forecastFor int64, dispersion float64) float64 {
	s.odds = math.Exp(Logit(m.level.base.Rate()) + m.shape.at(forecastFor))
	rate, wander := (s.ones+0.5)/(s.total+1), float64(m.wander)
	return math.Abs(math.Log(s.ratio())) / math.Sqrt(dispersion/(s.total*rate*(1-rate))+wander*wander)
}

// moveBefore makes the hours before at an hour later, or earlier. As on a clock, one is lost or gained.
func (h *hourlyCounts) moveBefore(at, late int64) {
	i := int(at - h.oldest())
	if late > 0 {
		h.past = slices.Delete(h.past, i, i+1)
	} else if i > 0 {
		copy(h.past, h.past[1:i])
		h.past[i-1] = packedCounts{}
	}
}
