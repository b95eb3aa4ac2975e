package estimate

import (
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/codec"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// keptHours is as many as a series learns its shape from.
const keptHours = int(tuning.History / time.Hour)

// hours counts the predictions of each hour, so that a shape can be learned again under another calibration.
type hours struct {
	// Hour is counted from the Unix epoch.
	Hour     int64     `json:"hour,omitempty"`
	ThisHour histogram `json:"this_hour"`

	past []pastHour // changes only once an hour, and so is stored apart
}

type pastHour struct {
	at     int64
	counts []byte // a histogram as varints, in a sixth of the room
}

// AddHourly notes a prediction that was made at a time, in Unix nanoseconds.
func (h *hours) AddHourly(confidence float64, now int64) {
	if at := now / int64(time.Hour); at != h.Hour {
		h.closeHour()
		h.Hour = at
	}
	h.ThisHour[binOf(confidence)]++
}

func (h *hours) closeHour() {
	if h.ThisHour.sum() == 0 {
		return
	}
	c := codec.Writer(nil)
	h.ThisHour.code(c)
	h.past = append(h.past, pastHour{h.Hour, slices.Clone(c.Bytes())})
	h.past = slices.Delete(h.past, 0, max(len(h.past)-keptHours, 0))
	h.ThisHour = histogram{}
}

// code codes a histogram of whole numbers.
func (h *histogram) code(c *codec.Codec) {
	for bin := range h {
		n := uint64(h[bin])
		c.Unsigned(&n)
		h[bin] = float64(n)
	}
}

func (h *hours) hourlyMeans(values *histogram) map[int64]float64 {
	means := make(map[int64]float64, len(h.past))
	for _, hour := range h.past {
		var counts histogram
		counts.code(codec.Reader(hour.counts))
		means[hour.at] = counts.mean(values)
	}
	return means
}

// HourFields codes the past hours, which the JSON leaves out.
func (h *hours) HourFields(c *codec.Codec) {
	for i := range codec.List(c, &h.past, keptHours) {
		hour := &h.past[i]
		codec.Number(c, &hour.at)
		c.Parts(&hour.counts)
		if c.Reading() {
			hour.counts = slices.Clone(hour.counts)
		}
	}
}
