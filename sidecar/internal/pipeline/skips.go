package pipeline

import (
	"fmt"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

// exampleLength is how many bytes of a skipped record are kept.
const exampleLength = 300

// feedCounts says what became of a source's records. It outlives a reload.
type feedCounts struct {
	records, skipped uint64
	lastRead         time.Time
	files            []source.File // in a replay
	ordering         Ordering      // in a replay
	badTimes         tally
	timeFrom         timestamp.Learned // says which fields gave the latest time
	// timeAdvice names a field that may be the time of records that have none.
	timeAdvice      string
	searchedForTime int // records
}

// tapCounts says which records a metric made no use of. It outlives a reload.
type tapCounts struct {
	filtered uint64
	skips    map[record.Reason]*tally
}

func newTapCounts() *tapCounts {
	c := &tapCounts{skips: map[record.Reason]*tally{}}
	// The usual reasons start at 0, or Prometheus would miss their first increase.
	for _, reason := range []record.Reason{record.Malformed, record.MissingField, record.TooLong, extract.SeriesLimit} {
		c.tally(reason)
	}
	return c
}

func (c *tapCounts) tally(reason record.Reason) *tally {
	if c.skips[reason] == nil {
		c.skips[reason] = &tally{Skip: Skip{Reason: reason}}
	}
	return c.skips[reason]
}

// A tally counts the records that had one problem, and keeps an example.
type tally struct {
	Skip
	gate throttle.Gate
}

// A problem is the records of a batch that had one fault. Explaining a fault is
// slow and seldom wanted, so only the first record's index is kept.
type problem struct {
	tap    int // order.NoTap for an unreadable time
	reason record.Reason
	first  int
	count  uint64
}

// note counts a fault of the current record.
func (w *worker) note(tap int, reason record.Reason) {
	for i := range w.problems {
		if p := &w.problems[i]; p.tap == tap && p.reason == reason {
			p.count++
			return
		}
	}
	w.problems = append(w.problems, problem{tap, reason, w.in.Index, 1})
}

// account adds a worker's problems to the tallies. Now and then it also logs one,
// for which the worker extracts the record again.
func (f *feed) account(w *worker) {
	f.pipeline.mu.Lock()
	defer f.pipeline.mu.Unlock()
	if w.lastTime != 0 {
		f.timeFrom = f.times.learned
	}
	for i, n := range w.filtered {
		f.taps[i].filtered += n
		f.taps[i].metric.table.Truncated += w.shortened[i]
	}
	w.clock.Adopt(w.learned)
	f.gatherEvidence(w)
	f.suggestTime(w)
	for _, problem := range w.problems {
		var t *tap
		counted := &f.badTimes
		if problem.tap != order.NoTap {
			t = f.taps[problem.tap]
			counted = t.tally(problem.reason)
		}
		counted.Count += problem.count
		if !counted.gate.Open(w.now) {
			continue
		}
		w.clock.Adopt(w.learned)
		w.load(problem.first)
		fault := w.timeFault
		if limit := limitFault(problem.reason); limit.Reason != "" {
			fault = limit
		} else if t != nil {
			w.extractFor(t)
			fault = w.out.Fault
		}
		counted.Why = w.record.Explain(fault)
		counted.Where = place(w.batch.Origin, w.record.Line)
		counted.Example = record.Excerpt(w.record.Shown(), exampleLength)
		counted.field = strings.Clone(fault.Field)
		f.logSkip(t, problem.reason, counted)
	}
}

// skipLate counts a record that a metric could not use when its turn came. Its text is gone by then.
func (f *feed) skipLate(t *tap, fault record.Fault, where func() (place, example string), now time.Time) {
	counted := t.tally(fault.Reason)
	counted.Count++
	if counted.gate.Open(now) {
		counted.Why = explainLate(fault)
		counted.Where, counted.Example = where()
		counted.field = strings.Clone(fault.Field)
		f.logSkip(t, fault.Reason, counted)
	}
}

// explainLate explains a fault that holds its whole explanation.
func explainLate(fault record.Fault) string { return new(record.Record).Explain(fault) }

func (f *feed) logSkip(t *tap, reason record.Reason, counted *tally) {
	log, message := f.pipeline.skipLog.With(sourceKey, f.cfg.Name), "Cannot read a record's time; it counts, with the time before it"
	if t != nil {
		log, message = log.With("metric", t.metric.cfg.Metric), "Skipping records"
	}
	log.Warn(message, "reason", reason, "why", counted.Why, "at", counted.Where, "so_far", counted.Count, "example", counted.Example)
}

func place(origin string, line int64) string {
	if line == 0 {
		return origin
	}
	return fmt.Sprintf("%s:%d", origin, line)
}
