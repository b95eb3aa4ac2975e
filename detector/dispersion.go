package detector

import "math"

const (
	// Batches hold at least 8, 32, 128 and 512 observations. Bursts show in full
	// only in batches longer than they are. A large block fills several at once,
	// so a slow cycle is not taken for bursts just because it arrives in polls.
	smallestBatch = 8
	scaleCount    = 4

	// memory is roughly how many comparisons each scale remembers.
	memory = 500
	// A true change also makes two batches differ. Each comparison is therefore
	// clipped: to voteClip for deciding whether there are bursts at all, which
	// takes several; and to sizeClip times the estimate, and weightClip times the
	// usual weight, for deciding how big they are.
	voteClip   = 4
	sizeClip   = 6
	weightClip = 3
	// significance is the z-score at which a stream counts as bursty.
	significance = 3.5
	// oneOutage is the most that a single outage can add to the votes: each of
	// its two edges may fall inside a batch, and so show in two comparisons.
	oneOutage = 4 * (voteClip - 1)
	oneBurst  = 2 * (voteClip - 1)
)

// A dispersion estimates how much more a stream's counts vary than a coin's
// would. It compares each batch with the one before, not with a mean, so the
// rate may change without disturbing it, and it is kept across changes.
type dispersion struct {
	opening opening // stands in while the scales know too little
	scales  [scaleCount]scale
	size    float64 // the estimate, whether significant or not
	factor  float64 // the estimate if significant, else exactly 1
}

// A scale compares successive batches of one size.
type scale struct {
	batch, previous Counts

	// Slowly fading sums over the comparisons.
	count, votes     float64 // Pearson's statistic has mean 1 for a coin
	weight, weighted float64 // weighted by the variance that a coin would have
}

// batchSize returns how many observations fill a batch of scale i. Each scale is
// four times the one before.
func batchSize(i int) uint64 { return smallestBatch << (2 * i) }

func newDispersion() *dispersion {
	return &dispersion{opening: opening{left: openingLength}, size: 1, factor: 1}
}

// add takes a block of observations, and reports whether factor may have changed.
func (v *dispersion) add(block Counts, of *values) bool {
	first := &v.scales[0]
	first.batch = first.batch.Plus(block)
	if first.batch.Total < smallestBatch {
		return false
	}
	return v.endBatches(of)
}

// endBatches compares each full batch with the one before, and passes it up to the next scale.
func (v *dispersion) endBatches(of *values) (learned bool) {
	for i := range v.scales {
		s := &v.scales[i]
		if s.compare(v.size, of) {
			learned = true
		}
		s.previous = s.batch
		s.batch = Counts{}
		if i+1 == len(v.scales) {
			break
		}
		next := &v.scales[i+1]
		next.batch = next.batch.Plus(s.previous)
		if next.batch.Total < batchSize(i+1) {
			break
		}
	}
	if learned {
		v.estimate()
	}
	return learned
}

// compare reports whether the sums have changed. With fewer than two ones between
// them, or zeros, two batches look alike in any stream, and so tell nothing.
func (s *scale) compare(size float64, of *values) bool {
	both := s.previous.Plus(s.batch)
	if s.previous.Total == 0 || both.Ones < 2 || both.zeros() < 2 {
		// Time passes all the same, or a quiet series would never forget an outage.
		remembered := s.count > 0
		s.fade(1 - 0.5/memory)
		return remembered
	}
	n := float64(both.Total)
	variance := float64(s.previous.Total) * float64(s.batch.Total) * float64(both.Ones) * float64(both.zeros()) / (n * n * (n - 1))
	if of != nil {
		variance = variance*of.spread() + roundingVariance
	}
	excess := surplus(s.previous, s.batch)
	pearson := excess * excess / variance
	if s.count > 0 {
		variance = min(variance, weightClip*s.weight/s.count)
	}
	s.fade(1 - 1.0/memory)
	s.count++
	s.votes += min(pearson, voteClip)
	s.weight += variance
	s.weighted += variance * min(pearson, sizeClip*size)
	return true
}

func (s *scale) fade(keep float64) {
	if s.count < 0.5 {
		keep = 0
	}
	s.count *= keep
	s.votes *= keep
	s.weight *= keep
	s.weighted *= keep
}

func (v *dispersion) estimate() {
	v.size, v.factor = 1, 1
	var support float64
	for i := range v.scales {
		s := &v.scales[i]
		// A clipped vote has variance 1.5 at most.
		excess := s.votes - s.count
		if excess > oneOutage && excess*excess > significance*significance*1.5*s.count {
			support = max(support, excess)
		}
		tooFew := float64(voteClip) // comparisons to size bursts by
		if i == 0 {
			tooFew = 0
		}
		if s.count > tooFew {
			v.size = max(v.size, s.weighted/s.weight)
		}
	}
	// Two or three long outages must not make such outages normal, so the
	// larger the dispersion, the more bursts it takes to believe in it.
	if bursts := support / oneBurst; support > 0 {
		v.factor = min(v.size, bursts*bursts*bursts)
	}
}

// inflation returns by how much bursts of the given dispersion inflate the score
// of a split.
//
// For a small shift that is the dispersion itself. But a stretch that is
// nearly all ones may be a single long burst, which is far likelier than the
// dispersion alone suggests. So the score is compared with what the same counts
// would earn in the simplest stream that has this dispersion: a two-state
// Markov chain.
func inflation(left, right Counts, score, factor float64) float64 {
	if factor == 1 {
		return 1
	}
	rate := left.Plus(right).Rate()
	var evidence float64
	for _, side := range [...]Counts{left, right} {
		evidence += float64(side.Total) * chainDivergence(side.Rate(), rate, factor)
	}
	if !(evidence > slack) {
		return factor
	}
	return max(factor, score/evidence)
}

// chainDivergence is divergence for a two-state chain with rate r: the exponent,
// per observation, of the chance that a long stretch of it has rate p.
func chainDivergence(p, r, factor float64) float64 {
	forget := 2 / (factor + 1) // 1 minus the autocorrelation
	begin, end := r*forget, (1-r)*forget
	// The likeliest share of observations that begin a run of ones, given p.
	odds := (1 - begin) * (1 - end) / (begin * end)
	runs := 2 * p * (1 - p) / (1 + math.Sqrt(1+4*(odds-1)*p*(1-p)))
	var sum float64
	if p > 0 {
		sum += p * divergence(runs/p, end)
	}
	if p < 1 {
		sum += (1 - p) * divergence(runs/(1-p), begin)
	}
	return sum
}
