package series

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/codec"
)

// A packedHistory is a history in the form in which it is stored. It is seldom read or
// changed. With plain histories, a series takes 11 to 14% more memory in BenchmarkMemory.
type packedHistory struct {
	data []byte // empty until there is a sample

	// These are copies of what is needed often.
	last       Sample
	every      uint64
	lastChange int64 // when the latest step was detected, or 0
	lastBand   Band
	samples    uint16
}

func (p *packedHistory) sampled() bool { return len(p.data) > 0 }

// due reports whether it is time for another sample.
func (p *packedHistory) due(total uint64, now int64) bool {
	since := total - p.last.Total
	hasSlowedDown := now-p.last.Time > horizon/32 && since >= p.every/8
	return !p.sampled() || since >= p.every || hasSlowedDown
}

// unpack overwrites h with the history, and returns it.
func (p *packedHistory) unpack(h *history) *history {
	h.samples, h.steps, h.every = h.samples[:0], h.steps[:0], 0
	if p.sampled() {
		_ = h.decode(p.data, true) // pack wrote it
	}
	return h
}

// pack replaces the history with h. It needs an empty writer, and leaves it empty.
func (p *packedHistory) pack(h *history, c *codec.Codec) {
	if len(h.samples) == 0 {
		return
	}
	last := h.headFields(c)
	for _, point := range h.samples {
		point.code(c, last, true)
		last = point
	}
	p.data, p.last, p.lastBand = c.Flush(p.data[:0]), last.Sample, last.Usual
	p.every, p.samples = h.every, uint16(len(h.samples))
	if len(h.steps) > 0 {
		p.lastChange = h.steps[len(h.steps)-1].Detected.Time
	}
}

// clamp moves the samples that are later than now back to it.
func (p *packedHistory) clamp(now int64) {
	h := p.unpack(&history{})
	for i := range h.samples {
		h.samples[i].Time = min(h.samples[i].Time, now)
	}
	p.pack(h, codec.Writer(nil))
}

// extend appends a point without unpacking the rest, if nothing else needs
// doing, and reports whether it did. Every sixteenth is left to [history.add],
// which also drops the points that have grown old. It halves the time of BenchmarkBacklog.
func (p *packedHistory) extend(point Point, limit int, c *codec.Codec) bool {
	if p.samples%16 == 0 || int(p.samples) >= limit {
		return false
	}
	point.code(c, Point{p.last, p.lastBand}, true)
	p.data, p.last, p.lastBand = c.Flush(p.data), point.Sample, point.Usual
	p.samples++
	return true
}

// load checks and takes a stored history.
func (p *packedHistory) load(data []byte, bands bool) error {
	if len(data) == 0 {
		return nil
	}
	var h history
	if err := h.decode(data, bands); err != nil {
		return err
	}
	p.pack(&h, codec.Writer(nil))
	return nil
}

// headFields codes all but the samples, which follow up to the end. It returns the point that the first is coded against.
func (h *history) headFields(c *codec.Codec) (previous Point) {
	const mostSteps = 1 << 16 // far more than are kept
	steps := uint64(len(h.steps))
	c.Unsigned(&h.every)
	c.Unsigned(&steps)
	if steps > mostSteps {
		c.Reject()
		return previous
	}
	h.steps = slices.Grow(h.steps[:0], int(steps))[:steps]
	for i := range h.steps {
		step := &h.steps[i]
		step.Start.Fields(c, previous.Sample)
		step.Detected.Fields(c, step.Start)
		previous.Sample = step.Detected
	}
	return previous
}

// code codes a point, given the one before. Format 1 has no bands.
func (p *Point) code(c *codec.Codec, previous Point, hasBand bool) {
	p.Fields(c, previous.Sample)
	if hasBand {
		for i := range p.Usual {
			codec.Relative(c, &p.Usual[i], previous.Usual[i])
		}
	}
}

func (h *history) decode(data []byte, hasBands bool) error {
	c := codec.Reader(data)
	for point := h.headFields(c); c.More(); {
		point.code(c, point, hasBands)
		h.samples = append(h.samples, point)
	}
	return c.Finish()
}
