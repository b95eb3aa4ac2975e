package series

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/driftcar/driftcar/detector"
)

// A packedHistory is a history in the form in which it is stored. That takes a
// third of the memory, and a history is seldom read or changed.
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
	return !p.sampled() || since >= p.every || now-p.last.Time > horizon/32 && since >= p.every/8
}

// unpack overwrites h with the history, and returns it.
func (p *packedHistory) unpack(h *history) *history {
	h.samples, h.steps, h.every = h.samples[:0], h.steps[:0], 0
	if p.sampled() {
		_ = h.decode(p.data, true) // pack wrote it
	}
	return h
}

func (p *packedHistory) pack(h *history) {
	if len(h.samples) == 0 {
		return
	}
	h.encoded = h.appendTo(h.encoded[:0])
	p.resize(len(h.encoded))
	copy(p.data, h.encoded)
	p.last, p.every = h.samples[len(h.samples)-1].Sample, h.every
	p.lastBand, p.samples = h.samples[len(h.samples)-1].Usual, uint16(len(h.samples))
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
	p.pack(h)
}

// smallestHistory is the size in bytes at which data starts. When many series
// grow together, the buffers that they outgrow leave holes all over the heap.
const smallestHistory = 128

// resize makes data n bytes long, with little room to spare. Append would double it.
func (p *packedHistory) resize(n int) {
	if room := max(n, smallestHistory); room > cap(p.data) || room < cap(p.data)/2 {
		p.data = append(slices.Grow([]byte(nil), room), p.data[:min(n, len(p.data))]...)
	}
	p.data = p.data[:n]
}

// extend appends a point without unpacking the rest, if nothing else needs
// doing, and reports whether it did. Every sixteenth is left to [history.add],
// which also drops the points that have grown old.
func (p *packedHistory) extend(point Point, limit int) bool {
	if p.samples%16 == 0 || int(p.samples) >= limit {
		return false
	}
	var buf [maxPointSize]byte
	encoded := appendBand(appendSample(buf[:0], point.Sample, p.last), point.Usual, p.lastBand)
	end := len(p.data)
	p.resize(end + len(encoded))
	copy(p.data[end:], encoded)
	p.last, p.lastBand = point.Sample, point.Usual
	p.samples++
	return true
}

const maxPointSize = 6 * binary.MaxVarintLen64

func appendSample(buf []byte, s, previous Sample) []byte {
	for _, diff := range [...]int64{s.Time - previous.Time, int64(s.Ones - previous.Ones), int64(s.Total - previous.Total)} {
		buf = binary.AppendVarint(buf, diff)
	}
	return buf
}

func appendBand(buf []byte, b, previous Band) []byte {
	for i := range b {
		buf = binary.AppendVarint(buf, int64(b[i]-previous[i]))
	}
	return buf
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
	p.pack(&h)
	return nil
}

// appendTo writes every, the number of steps, and then each sample as its
// difference from the one before: the steps' samples first. The chart's
// samples are each followed by their band, which format 1 lacks.
func (h *history) appendTo(buf []byte) []byte {
	buf = binary.AppendUvarint(binary.AppendUvarint(buf, h.every), uint64(len(h.steps)))
	var prev Sample
	put := func(s Sample) {
		buf = appendSample(buf, s, prev)
		prev = s
	}
	for _, step := range h.steps {
		put(step.Start)
		put(step.Detected)
	}
	var band Band
	for _, s := range h.samples {
		put(s.Sample)
		buf = appendBand(buf, s.Usual, band)
		band = s.Usual
	}
	return buf
}

func (h *history) decode(buf []byte, bands bool) error {
	bad := false
	next := func() uint64 {
		v, n := binary.Uvarint(buf)
		bad = bad || n <= 0
		if !bad {
			buf = buf[n:]
		}
		return v
	}
	var prev Sample
	diff := func() uint64 { v := next(); return v>>1 ^ -(v & 1) }
	get := func() Sample {
		prev = Sample{prev.Time + int64(diff()), detector.Counts{Ones: prev.Ones + diff(), Total: prev.Total + diff()}}
		return prev
	}
	h.every = next()
	for n := next(); n > 0 && !bad; n-- {
		h.steps = append(h.steps, Step{get(), get()})
	}
	var band Band
	for len(buf) > 0 && !bad {
		sample := get()
		for i := 0; bands && i < len(band); i++ {
			band[i] += int16(diff())
		}
		h.samples = append(h.samples, Point{sample, band})
	}
	if bad {
		return errors.New("its history is cut short")
	}
	return nil
}
