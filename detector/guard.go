package detector

import "math"

const (
	// slack covers rounding wherever a bound stands in for a score.
	slack = 1e-6
	// spread is the odds ratio at which the guard's corners are placed. A
	// wider one trips less often but expires sooner; any value above 1 is correct.
	spread = 1.5
	// horizonVariance sets the horizon, as the variance of the count of ones within
	// it. Those corners seldom lie further off; any value is correct.
	horizonVariance = 100
	// tolerance is the share by which the dispersion may move under an armed guard.
	tolerance = 0.03
)

// A guard proves, with a few additions per observation, that a search would
// find no change. It only ever saves work: results never depend on it.
//
// Let r be the window's rate at the last search and S its best score. For a
// stretch D that arrived since, let G(D) = l(D) - l(D at rate r). Cutting a
// stretch in two never lowers its likelihood, and l(window) is at least its
// likelihood at r. Therefore a split that existed at the last search now scores
// at most S + G(everything since), and a newer one at most G(before it) +
// G(after it). If no stretch has G above some budget h, no score is above
// max(S+h, 2h). An adaptive threshold falls as a split's shorter side grows, so
// the guard ends at a horizon, and h allows for the discounts reached by then.
//
// G is convex in (ones, zeros), so it is at most h all over a polygon whose
// corners have G = h. The guard uses four corners: only ones, only zeros, and a
// long stretch somewhat above and somewhat below r. Whether any stretch has
// crossed the upper or the lower edge is a CUSUM; length bounds the far end.
type guard struct {
	ones, zeros edge
	left        uint64 // observations until it expires; 0 when not armed
}

// An edge watches for a stretch with too many hits (ones, or zeros). It counts
// in integers so that the update needs no branch.
type edge struct {
	level, limit int64
	step         [2]int64 // for a miss and for a hit
}

// unit is one hit on an edge. With maxGuarded, it keeps levels far from overflow.
const (
	unit       = 1 << 32
	maxGuarded = 1 << 24
)

// horizon returns the most observations for which the next guard may last.
func (d *Detector) horizon() uint64 {
	if d.bursts == nil {
		return maxGuarded
	}
	rate := d.window.Rate()
	usual := horizonVariance * d.bursts.factor / (rate * (1 - rate))
	return uint64(min(usual, float64(max(d.window.Total, youngWindow)), maxGuarded))
}

// armGuard starts the guard after a search that found no change.
func (d *Detector) armGuard(s *search, required float64) {
	d.guard, d.armed = guard{}, d.Dispersion()
	if d.cfg.Plain || d.values != nil {
		return
	}
	if d.bursts != nil {
		required = (required - tolerance) * max(1, d.armed*(1-tolerance))
	}
	forOldSplits := required - s.ceiling
	forNewSplits := (required - s.discount.atMost(s.horizon)) / 2
	d.guard.arm(d.window, min(forOldSplits, forNewSplits)*(1-slack), s.horizon)
}

// checkGuard drops the guard if the dispersion has moved too far for its proof.
func (d *Detector) checkGuard() {
	if math.Abs(d.bursts.factor-d.armed) > tolerance*d.armed {
		d.guard = guard{}
	}
}

// arm makes the guard pass at most horizon observations, and only while no
// stretch of them has G above the budget.
func (g *guard) arm(window Counts, budget float64, horizon uint64) {
	if budget < 0.01 || window.Total == 0 {
		return
	}
	length := min(g.ones.arm(window.Rate(), budget), g.zeros.arm(window.flip().Rate(), budget), float64(horizon))
	g.left = uint64(length)
}

// arm places the edge for hits of the given rate, and returns the length of
// its far corner.
func (e *edge) arm(rate, budget float64) float64 {
	if rate == 1 {
		return maxGuarded // no stretch can have more hits
	}
	e.step[1] = unit
	if rate == 0 {
		return maxGuarded // the first hit trips it
	}
	run := min(budget/-math.Log(rate), maxGuarded)
	far := spread * rate / (1 + (spread-1)*rate)
	length := budget / math.Abs(divergence(far, rate))
	perMiss := min((length*far-run)/(length*(1-far)), 64)
	if !(perMiss >= 0) {
		return 0 // rounding has swamped a rate this close to 1
	}
	e.limit, e.step[0] = int64(run*unit), -int64(perMiss*unit)
	return length
}

// pass takes one observation, 0 or 1, and reports whether the proof still holds.
func (g *guard) pass(bit uint64) bool {
	g.ones.level = max(0, g.ones.level+g.ones.step[bit&1])
	g.zeros.level = max(0, g.zeros.level+g.zeros.step[^bit&1])
	g.left--
	return int64(g.left)|(g.ones.limit-g.ones.level)|(g.zeros.limit-g.zeros.level) >= 0
}

// passBlock is pass for a block, inside which nothing can split.
func (g *guard) passBlock(c Counts) bool {
	if c.Total > g.left {
		return false
	}
	g.left -= c.Total
	return g.ones.add(c) && g.zeros.add(c.flip())
}

func (e *edge) add(c Counts) bool {
	e.level = max(0, e.level+int64(c.Ones)*e.step[1]+int64(c.zeros())*e.step[0])
	return e.level <= e.limit
}
