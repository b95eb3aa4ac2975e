package pipeline

import (
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
)

// resetPickers starts the choice among so many records, from the current one on.
func (w *worker) resetPickers(records int) {
	w.pickers = w.pickers[:0]
	for range w.feed.taps {
		w.pickers = append(w.pickers, segment.NewPicker(records, len(w.record.Text), uint64(w.record.Line)+uint64(w.in.Index)))
	}
}

// isPicked reports whether an observation of the current record goes into its series' sample.
func (w *worker) isPicked(tap int, o *extract.Observation) bool {
	if w.out.Pending { // a join's bit is not known yet, so all its records are taken
		t := w.feed.taps[tap]
		return t.side == 0 && t.metric.cfg.Joins()
	}
	if o.Fraction != 0 || o.HasConfidence { // only its series can tell whether it counts as a one
		w.pickers[tap].TakeAll()
		return true
	}
	return o.Total == 1 && w.pickers[tap].Picks(o.Ones)
}

// fieldsOf returns the fields that an alert may name, for one of the current record's observations.
func (w *worker) fieldsOf(tap, observation int) string {
	t := w.feed.taps[tap]
	w.fields = w.out.Observations[observation].AppendMismatch(w.fields[:0])
	if observation < len(w.out.Elements) {
		element := w.out.Elements[observation]
		w.fields = t.fields.AppendElement(w.fields, element.Key, element.Value, &w.elements)
	}
	w.fields = t.fields.Append(w.fields, &w.record)
	return record.View(w.fields)
}
