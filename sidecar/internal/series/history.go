package series

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
)

// horizon is how far back a live series' chart reaches.
const horizon = int64(7 * 24 * time.Hour)

// A Sample is a series' lifetime counts at some time. The difference of two is
// the stretch between them, so dropping a sample loses only detail.
type Sample struct {
	Time int64
	detector.Counts
}

// A Step is a change: the counts just before it began, and when it was detected.
type Step struct{ Start, Detected Sample }

// A Chart is what it takes to draw a series.
type Chart struct {
	Samples []Sample // the last is the present
	Steps   []Step
	// Timed is false if the times are those of a replay, and so mean nothing.
	Timed bool
}

type history struct {
	samples []Sample
	steps   []Step
	every   uint64 // observations between samples
}

func (h *history) due(total uint64, now int64) bool {
	if len(h.samples) == 0 {
		return true
	}
	last := &h.samples[len(h.samples)-1]
	return total-last.Total >= h.every || now-last.Time > horizon/32 && total-last.Total >= h.every/8
}

// add appends a sample, and thins out the others when there are too many.
func (h *history) add(s Sample, latest detector.Counts, limit int, keepAll bool) {
	if len(h.samples) == 0 {
		h.samples, h.every = append(h.samples, Sample{s.Time, s.Minus(latest)}), 16
	}
	for !keepAll && len(h.samples) > 8 && s.Time-h.samples[1].Time > horizon {
		h.samples = slices.Delete(h.samples, 0, 1)
	}
	if len(h.samples) >= limit {
		kept := make([]Sample, 0, limit) // which may have shrunk
		for i := 0; i < len(h.samples); i += 2 {
			kept = append(kept, h.samples[i])
		}
		h.samples, h.every = kept, max(16, 2*(s.Total-kept[0].Total)/uint64(limit))
	}
	h.samples = append(h.samples, s)
}

// Chart returns the history of the series with the given label values.
func (t *Table) Chart(labels []string) Chart {
	s := t.byKey[keyOf(labels)]
	if s == nil {
		return Chart{}
	}
	c := Chart{Samples: slices.Clone(s.history.samples), Steps: slices.Clone(s.history.steps), Timed: s.Timed || !t.Replay}
	if life := s.detector.Lifetime(); len(c.Samples) > 0 && c.Samples[len(c.Samples)-1].Counts != life {
		c.Samples = append(c.Samples, Sample{s.Clock, life})
	}
	return c
}

// appendTo writes every, the number of steps, and then each sample as its
// difference from the one before: the steps' samples first.
func (h *history) appendTo(buf []byte) []byte {
	buf = binary.AppendUvarint(binary.AppendUvarint(buf, h.every), uint64(len(h.steps)))
	var prev Sample
	put := func(s Sample) {
		for _, diff := range [...]int64{s.Time - prev.Time, int64(s.Ones - prev.Ones), int64(s.Total - prev.Total)} {
			buf = binary.AppendVarint(buf, diff)
		}
		prev = s
	}
	for _, step := range h.steps {
		put(step.Start)
		put(step.Detected)
	}
	for _, s := range h.samples {
		put(s)
	}
	return buf
}

func (h *history) decode(buf []byte) error {
	bad := false
	next := func() uint64 {
		v, n := binary.Uvarint(buf)
		if bad = bad || n <= 0; !bad {
			buf = buf[n:]
		}
		return v
	}
	var prev Sample
	get := func() Sample {
		diff := func() uint64 { v := next(); return v>>1 ^ -(v & 1) }
		prev = Sample{prev.Time + int64(diff()), detector.Counts{Ones: prev.Ones + diff(), Total: prev.Total + diff()}}
		return prev
	}
	h.every = next()
	for n := next(); n > 0 && !bad; n-- {
		h.steps = append(h.steps, Step{get(), get()})
	}
	for len(buf) > 0 && !bad {
		h.samples = append(h.samples, get())
	}
	if bad {
		return errors.New("its history is cut short")
	}
	return nil
}
