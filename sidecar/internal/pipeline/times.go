package pipeline

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
)

// maxStreamTimes bounds the streams whose latest time is remembered, as logs come and go.
const maxStreamTimes = 10_000

// A timeHistory is what a source's delivered batches have shown about times. Reading a
// time is the only part of extraction that depends on the records before.
type timeHistory struct {
	learned timestamp.Learned // which field has the time, and whether the day or the month is first
	latest  map[string]int64  // by stream, for a record whose own time is unreadable
}

// complete makes a worker's items what they would be if it had seen all earlier batches.
func (h *timeHistory) complete(w *worker) {
	if w.learned != h.learned { // this happens to a few batches, mostly at the start
		w.learned = h.learned
		w.extract()
	}
	h.learned = w.clock.Learned()

	before := h.latest[w.batch.Stream]
	if before != 0 {
		for _, i := range w.undated {
			w.chunk.Items[i].Time = before
			w.chunk.Items[i].Flags |= order.Timed
		}
	}
	switch {
	case w.lastTime != 0:
		if len(h.latest) > maxStreamTimes {
			clear(h.latest)
		}
		h.latest[w.batch.Stream] = w.lastTime
	case before == 0 && w.feed.cfg.Time == nil:
		// A log without any times is no fault, even beside one that has them.
		w.problems = slices.DeleteFunc(w.problems, problem.isMissingTime)
	}
}

func (p problem) isMissingTime() bool {
	return p.tap == order.NoTap && p.reason == record.MissingField
}
