package pipeline

import (
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// The fields that an alert may name travel from a worker to the series as one
// more label, on the items that are flagged as sampled.

// resetPickers starts the choice among so many records, from the current one on.
func (w *worker) resetPickers(records int) {
	w.pickers = w.pickers[:0]
	for range w.feed.taps {
		w.pickers = append(w.pickers, segment.NewPicker(records, len(w.record.Text), uint64(w.record.Line)+uint64(w.in.Index)))
	}
}

// isPicked reports whether an observation of the current record goes into its series' sample.
func (w *worker) isPicked(tap int, o *series.Observation) bool {
	if w.out.Pending { // a join's bit is not known yet, so all its records are taken
		t := w.feed.taps[tap]
		return t.side == 0 && t.metric.cfg.Joins()
	}
	return o.Total == 1 && w.pickers[tap].Picks(o.Ones)
}

// sample adds the current record's fields to the labels of one of its observations.
func (w *worker) sample(tap, observation int) {
	t, o := w.feed.taps[tap], &w.out.Observations[observation]
	w.fields = w.fields[:0]
	if observation < len(w.out.Elements) {
		w.fields = t.fields.AppendElement(w.fields, w.out.Elements[observation].Key, w.out.Elements[observation].Value, &w.elements)
	}
	w.fields = t.fields.Append(w.fields, &w.record, &w.origins[tap])
	w.labels = append(append(w.labels[:0], o.Labels...), record.View(w.fields))
	o.Labels = w.labels
}

// takeFields moves a sampled item's fields from the labels of the turn's finding to its parts.
func (t *turn) takeFields(chunk *order.Chunk, item *order.Item) {
	found, part := &t.finding, &t.part[0]
	last := len(found.Labels) - 1
	part.Counts, part.Origin, part.Line = item.Counts, chunk.Origin, item.Line
	part.Fields = found.Labels[last]
	found.Labels, found.Parts = found.Labels[:last], t.part[:]
}
