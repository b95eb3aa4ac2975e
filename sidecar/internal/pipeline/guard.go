package pipeline

import (
	"fmt"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/guard"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

// firstRecords is how many of a source's first records are searched for examples.
const firstRecords = 100

// A metricGuard is what the guard knows of a metric. A reload drops it, since the metric may have been mended.
type metricGuard struct {
	evidence guard.Evidence
	compared string // the values behind one of the first bits
	logged   map[findingKey]*loggedFinding
}

// A tapGuard is what the guard knows of the records that a metric gets from one source.
type tapGuard struct {
	watched                     *guard.Fields
	offered, leftOut, malformed uint64 // records
}

// A findingKey tells a metric's findings apart.
type findingKey struct {
	kind             guard.Kind
	subject, variant string
}

type loggedFinding struct {
	count uint64
	gate  throttle.Gate
}

// gatherEvidence takes over what a worker has noticed in its batch.
func (f *feed) gatherEvidence(w *worker) {
	for i, t := range f.taps {
		t.metric.guard.evidence.Merge(&w.evidence[i])
		if w.batch.Scrape == nil {
			t.findExamples(w)
			t.offered += uint64(w.to - w.from)
			t.leftOut += w.filtered[i]
		}
	}
	for _, p := range w.problems {
		if p.tap != order.NoTap && p.reason == record.Malformed {
			f.taps[p.tap].malformed += p.count
		}
	}
}

// findExamples reads a tap's first records again, for one that parses and one that gives a bit.
func (t *tap) findExamples(w *worker) {
	g := &t.metric.guard
	for i := w.from; i < min(w.to, w.from+firstRecords); i++ {
		wantsBit := g.compared == "" && t.offered+uint64(i-w.from) < firstRecords
		if !wantsBit && !t.watched.LacksExample() {
			return
		}
		w.load(i)
		if w.record.Reason == "" && t.watched.LacksExample() && w.record.Err() == nil {
			t.watched.SetExample(w.batch.Origin, &w.record)
		}
		if wantsBit {
			g.compared = w.comparedFor(t)
		}
	}
}

// comparedFor returns the values that a tap's bit compares in the current record, or "".
func (w *worker) comparedFor(t *tap) string {
	wasTracing := w.out.Tracing
	w.out.Tracing = true
	w.extractFor(t)
	w.out.Tracing = wasTracing
	if len(w.out.Compared) == 0 {
		return ""
	}
	return w.out.Compared[0]
}

// suggestTime looks for an unknown time field in the first records of a source that has shown no time.
func (f *feed) suggestTime(w *worker) {
	if w.lastTime != 0 || f.cfg.Time != nil {
		f.timeAdvice, f.searchedForTime = "", firstRecords
	}
	for i := w.from; i < w.to && f.searchedForTime < firstRecords; i++ {
		f.searchedForTime++
		w.load(i)
		if w.record.Reason != "" || w.timeFault.Reason != "" {
			continue
		}
		if f.timeAdvice = timestamp.Suggest(&w.record, w.latest); f.timeAdvice != "" {
			f.searchedForTime = firstRecords
			f.pipeline.skipLog.Warn("The records count without times", sourceKey, f.cfg.Name, "why", f.timeAdvice)
		}
	}
}

// findings returns the reasons to doubt a metric.
func (m *metric) findings() []guard.Finding {
	if m.cfg.Labelled != nil { // an estimate's would repeat those
		return nil
	}
	found := m.guard.evidence.Findings()
	for side, t := range m.taps {
		found = append(found, slices.DeleteFunc(t.watched.Findings(), t.hasSkippedFor)...)
		if t.leftOut >= guard.Enough && t.leftOut+t.malformed == t.offered {
			name := m.feeds[side].cfg.Name
			why := fmt.Sprintf("every record of source %q is left out; if where is set, it never holds, so compare it with a record", name)
			found = append(found, guard.Finding{Kind: guard.AllLeftOut, Subject: name, Why: why, Example: t.watched.Example()})
		}
	}
	return found
}

// hasSkippedFor reports whether skipped records already tell of a finding's field.
func (t *tap) hasSkippedFor(f guard.Finding) bool {
	return t.tally(record.MissingField).field == f.Subject
}

// logFindings logs each finding once, and again at most once a minute while its count grows.
func (p *Pipeline) logFindings(m *metric, now time.Time) {
	if !p.live {
		return
	}
	for _, f := range m.findings() {
		isTooEarly := f.Kind == guard.AbsentField && m.taps[0].offered < guard.Enough
		key := findingKey{f.Kind, f.Subject, f.Variant}
		logged, isKnown := m.guard.logged[key]
		if isTooEarly || (isKnown && f.Count <= logged.count) {
			continue
		}
		if !isKnown {
			logged = &loggedFinding{}
			m.guard.logged[key] = logged
		}
		if logged.gate.Open(now) {
			logged.count = f.Count
			p.skipLog.Warn("Counting records whose result is suspect", sourceKey, m.feeds[0].cfg.Name, "metric", m.cfg.Metric,
				"reason", f.Kind, "why", f.Why, "at", f.Where, "so_far", f.Count, "example", f.Text)
		}
	}
}
