package usual

import (
	"encoding/binary"
	"math"

	"github.com/driftcar/driftcar/detector"
)

const (
	// Blocks of 1, 4 and 16 minutes are compared. Hours are left to the fit.
	jitterScales = 3
	// jitterMemory is roughly how many comparisons each scale remembers.
	jitterMemory = 500
	// jitterClip limits a comparison to this many times its expected size,
	// since a true change also makes two blocks differ.
	jitterClip = 6
	// jitterMargin is the excess that any two incidents could explain, with two edges each.
	jitterMargin = 4 * (jitterClip - 1)
	// fewestCompared is the ones, and zeros, that two blocks need to tell anything.
	fewestCompared = 10
)

// jitter is how far the rate moves within minutes, beyond what sampling and
// bursts explain. It is measured by the clock, so the polls and the single
// records of one traffic are allowed the same.
//
// It holds its scales' fields as varints, since most are small or 0. Its zero value has no sums.
type jitter []byte

func (j *jitter) unpack() (scales [jitterScales]jitterScale) {
	rest := *j
	next := func() uint64 {
		value, n := binary.Uvarint(rest)
		rest = rest[n:]
		return value
	}
	sum := func() float32 { return math.Float32frombits(uint32(next())) }
	for i := range scales {
		scales[i] = jitterScale{
			opening: detector.Counts{Ones: next(), Total: next()}, previous: detector.Counts{Ones: next(), Total: next()},
			count: sum(), excess: sum(), precision: sum(), size: sum(),
		}
	}
	return scales
}

func (j *jitter) pack(scales *[jitterScales]jitterScale) {
	data := make([]byte, 0, stackBytes)
	for _, s := range scales {
		for _, count := range [...]uint64{s.opening.Ones, s.opening.Total, s.previous.Ones, s.previous.Total} {
			data = binary.AppendUvarint(data, count)
		}
		for _, sum := range [...]float32{s.count, s.excess, s.precision, s.size} {
			data = binary.AppendUvarint(data, uint64(math.Float32bits(sum)))
		}
	}
	*j = overwrite(*j, data)
}

// A jitterScale compares each block of its length with the one before.
type jitterScale struct {
	opening  detector.Counts // the lifetime counts when the open block began
	previous detector.Counts

	// Slowly fading sums over the comparisons.
	count, excess float32 // of Pearson's statistic, whose mean is 1 without jitter
	precision     float32 // what a variance of 1 in log odds would add to excess
	size          float32 // as excess, but clipped in proportion to the jitter so far
}

func scaleLength(i int) int64 { return minute << (2 * i) }

func (j *jitter) begin(life detector.Counts) {
	scales := j.unpack()
	for i := range scales {
		scales[i].opening, scales[i].previous = life, detector.Counts{}
	}
	j.pack(&scales)
}

// advance closes the blocks that ended between two times.
func (j *jitter) advance(before, now int64, life detector.Counts, dispersion float64) {
	scales := j.unpack()
	for i := range scales {
		s, length := &scales[i], scaleLength(i)
		if now/length == before/length {
			break
		}
		block := life.Minus(s.opening)
		s.compare(block, dispersion)
		s.opening, s.previous = life, block
		if now-before > 2*scaleLength(jitterScales-1) {
			s.previous = detector.Counts{} // across a gap, the daily shape would pass for jitter
		}
	}
	j.pack(&scales)
}

func (s *jitterScale) compare(block detector.Counts, dispersion float64) {
	both := s.previous.Plus(block)
	if s.previous.Total == 0 || block.Total == 0 || min(both.Ones, both.Total-both.Ones) < fewestCompared {
		return
	}
	spread := both.Rate() * (1 - both.Rate())
	noise := dispersion * (1/float64(block.Total) + 1/float64(s.previous.Total)) / spread
	difference := (block.Rate() - s.previous.Rate()) / spread
	pearson, precision := difference*difference/noise, 2/noise

	const keep = 1 - 1.0/jitterMemory
	expected := 1 + precision*s.estimate()
	s.count = keep*s.count + 1
	s.excess = keep*s.excess + float32(min(pearson, jitterClip)-1)
	s.precision = keep*s.precision + float32(precision)
	s.size = keep*s.size + float32(min(pearson, jitterClip*expected)-1)
}

// estimate returns the variance in log odds, whether it is significant or not.
func (s *jitterScale) estimate() float64 {
	if s.size <= 0 {
		return 0
	}
	return float64(s.size / s.precision)
}

// variance returns what jitter adds to the log odds of a window of some length.
func (j *jitter) variance(length int64) (most float64) {
	for i, s := range j.unpack() {
		// Each comparison has variance 2, and shares a block with the next.
		if excess := float64(s.excess); excess > jitterMargin && excess*excess > significant*significant*2*float64(s.count) {
			most = max(most, s.estimate()*min(1, float64(scaleLength(i))/float64(length)))
		}
	}
	return most
}
