package pipeline

import (
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// A Trace is what one metric made of one record. It is only valid during the
// call that it is passed to.
type Trace struct {
	Where, Text  string
	Header       string // a CSV record's
	Metric       string
	LabelNames   []string
	Observations []series.Observation
	Filtered     bool
	Reason       record.Reason
	Why          string
}

func trace(t *tap, rec *record.Record, batch *source.Batch, out *extract.Output) Trace {
	tr := Trace{
		Where: place(batch, rec), Text: rec.Text, Metric: t.metric.cfg.Metric, LabelNames: t.metric.info.Labels,
		Observations: out.Observations, Filtered: out.Filtered, Reason: out.Fault.Reason,
	}
	if l := rec.Layout; l.Header != nil {
		tr.Header = `"` + strings.Join(l.Header, `"`+string(l.Separator)+`"`) + `"`
	}
	if tr.Reason != "" {
		tr.Why = rec.Explain(out.Fault)
	}
	return tr
}
