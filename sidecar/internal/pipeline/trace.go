package pipeline

import (
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A Trace is what one metric made of one record. It is only valid during the
// call that it is passed to.
type Trace struct {
	// Where is "" for an observation that was held back, whose record is gone.
	Where, Text  string
	Header       string // a CSV record's
	Metric       string
	LabelNames   []string
	Observations []extract.Observation
	Compared     []string // for each observation, the values behind its bit; may be empty
	Filtered     bool
	Reason       record.Reason
	Why          string
}

// A tracer shows each record. For that, a replay takes one at a time all the way.
type tracer struct {
	show   func(Trace)
	worker *worker // holds the record; nil after the last one
}

func (t *tracer) trace(m *metric, out *extract.Output) {
	tr := Trace{Metric: m.cfg.Metric, LabelNames: m.info.Labels, Observations: out.Observations, Filtered: out.Filtered, Reason: out.Fault.Reason}
	tr.Compared = out.Compared
	explain := explainLate
	if t.worker != nil {
		rec := &t.worker.record
		tr.Where, tr.Text, explain = place(t.worker.batch.Origin, rec.Line), rec.Shown(), rec.Explain
		if l := rec.Layout; l.Format == record.CSV {
			tr.Header = `"` + strings.Join(l.Header, `"`+string(l.Separator)+`"`) + `"`
		}
	}
	if tr.Reason != "" {
		tr.Why = explain(out.Fault)
	}
	t.show(tr)
}
