package pipeline

import (
	"runtime"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

const (
	// longestTurn is how long counting keeps the lock before it lets scrapes and probes in.
	longestTurn = 10 * time.Millisecond
	// startGrace is how long a source may take to come up, as it does when all start together.
	startGrace = 5 * time.Second
	// stepsPerLook is how many items are counted between two looks at the clock. An
	// item that makes its series fit three weeks of history takes half a millisecond.
	stepsPerLook = 64
)

// A turn is a hold on the pipeline's lock that gives way now and then.
type turn struct {
	pipeline *Pipeline
	now      time.Time
	began    time.Time
	steps    int

	// The current item.
	strings order.Strings
	found   extract.Pending
	part    [1]segment.Part // backs found.Parts
	out     extract.Output
}

// begin takes the lock. A turn can be used again after its end.
func (t *turn) begin(p *Pipeline, now time.Time) {
	p.mu.Lock()
	t.pipeline, t.now, t.began, t.out.Tracing = p, now, time.Now(), p.trace != nil
}

func (t *turn) end() { t.pipeline.mu.Unlock() }

// step is called wherever others may see the state.
func (t *turn) step() {
	t.steps++
	if t.steps%stepsPerLook != 0 || time.Since(t.began) < longestTurn {
		return
	}
	t.pipeline.mu.Unlock()
	runtime.Gosched() // or this goroutine would win the lock straight back
	t.pipeline.mu.Lock()
	t.began = time.Now()
}

// count takes some runs into the series, and notes how far the source was after a batch.
func (f *feed) count(runs []order.Run, after *source.Batch, now time.Time) {
	t := &f.turn
	t.begin(f.pipeline, now)
	defer t.end()
	skipped := false // the current record has been counted as skipped
	for _, run := range runs {
		f.lastRead = now
		for i := run.From; i < run.To; i++ {
			item := &run.Items[i]
			if !item.Is(order.Continues) {
				t.step()
				f.records++
				if f.mayBeANewLog() && f.late.note(item, now) {
					f.caughtUp = true
					t.advance(f.metrics)
				}
				skipped = false
			}
			failed := item.Tap != order.NoTap && !f.countItem(t, run.Chunk, item)
			if !skipped && (failed || item.Is(order.Skipped)) {
				f.skipped++
				skipped = true
			}
		}
	}
	if f.mayBeANewLog() && !after.ReadUpTo.IsZero() && f.late.areTooFewForABacklog(now) {
		f.takeForANewLog()
	}
	f.caughtUp = f.caughtUp || after.CaughtUp
	if !after.ReadUpTo.IsZero() {
		f.readUpTo = after.ReadUpTo
	}
	f.noteNoFile(now)
	t.advance(f.metrics)
	for _, m := range f.metrics {
		f.pipeline.endSilence(m, now)
	}
}

// countItem reports whether the item's metric could use it.
func (f *feed) countItem(t *turn, chunk *order.Chunk, item *order.Item) bool {
	tap, found := f.taps[item.Tap], &t.found
	chunk.Strings(item, &t.strings)
	found.Labels = t.strings.Labels
	found.Counts, found.Time, found.Timed = item.Counts, item.Time, item.Is(order.Timed)
	if !found.Timed && !f.pipeline.live {
		// Records are read side by side. Their numbers put those of different metrics in one order.
		found.Time = f.wired.UnixNano() + int64(f.records)
	}
	found.Fraction, found.Confidence = t.strings.Fraction, t.strings.Confidence
	found.HasConfidence, found.IsPrediction = item.Is(order.Confident), item.Is(order.Confident)
	found.Parts = nil
	if item.Is(order.Sampled) {
		t.part[0] = segment.Part{Counts: item.Counts, Fields: t.strings.Fields, Origin: chunk.Origin, Line: item.Line}
		found.Parts = t.part[:]
	}
	var fault *record.Fault
	if item.Is(order.Pending) {
		found.Scrape, found.Side, found.Now = chunk.Scrape, tap.side, t.now.UnixNano()
		found.Key, found.Values, found.Refusal = t.strings.Key, t.strings.Values, tap.metric.refusal
		t.resetFor(tap.metric)
		tap.metric.extractor.Memory.Apply(found, &t.out)
		if t.out.Urgent && f.journal == nil {
			t.pipeline.hurry()
		}
		t.observeAll(tap.metric)
		if t.out.Fault.Reason != "" {
			fault = &t.out.Fault
		}
	} else {
		fault = tap.metric.table.Observe(&found.Observation, t.now.UnixNano())
		t.pipeline.publishEvents(tap.metric)
	}
	if fault == nil {
		return true
	}
	f.skipLate(tap, *fault, func() (string, string) {
		if item.Is(order.Pending) {
			return place(chunk.Origin, item.Line), ""
		}
		name := alert.SeriesName(tap.metric.cfg.Metric, series.LabelMap(tap.metric.info.Labels, found.Labels))
		return place(chunk.Origin, item.Line), record.Clip(name, exampleLength)
	}, t.now)
	return false
}

// resetFor empties the output for a metric's memory.
func (t *turn) resetFor(m *metric) {
	t.out.Reset()
	t.out.Evidence, t.out.Fields = &m.guard.evidence, m.taps[0].watched
}

// observeAll adds what an extractor has just given to the metric's series.
func (t *turn) observeAll(m *metric) {
	for i := range t.out.Observations {
		if fault := m.table.Observe(&t.out.Observations[i], t.now.UnixNano()); fault != nil {
			t.out.Fault = *fault
		}
	}
	t.pipeline.publishEvents(m)
	if t.pipeline.trace != nil {
		t.pipeline.trace(m, &t.out)
	}
}

// advance takes the observations that metrics' extractors had held back, and
// ends the learning of those whose backlog is through.
func (t *turn) advance(metrics []*metric) {
	var learned []*metric
	for _, m := range metrics {
		// Until all its sources are caught up, a join cannot tell absent from unread.
		// But one that is down, or had no file, is not waited for, or the others' records would pile up.
		isAwaited := func(f *feed) bool { return !f.caughtUp && !f.mayBeANewLog() && !f.isDown(t.now) }
		if slices.ContainsFunc(m.feeds, isAwaited) {
			continue
		}
		isBehind := slices.ContainsFunc(m.feeds, func(f *feed) bool { return !f.caughtUp })
		t.release(m, extract.Moment{Now: t.now, ReadUpTo: m.readUpTo(t.now), Behind: isBehind})
		if !m.info.Live && m.feeds[0].caughtUp && !m.extractor.Status().Backlog {
			learned = append(learned, m)
		}
	}
	for _, m := range metrics {
		t.pipeline.logFindings(m, t.now)
	}
	// They go live together, since each reconciling looks at every series.
	for _, m := range learned {
		m.info.Live, m.withheld = true, nil
		t.pipeline.store.Space(infoSpace).Save(m.key, m.info)
	}
	if learned != nil {
		t.pipeline.reconcile()
	}
}

// readUpTo returns the time by which all that the metric's sources had has been counted. Only files can lag.
func (m *metric) readUpTo(now time.Time) time.Time {
	upTo := now
	for _, f := range m.feeds {
		if f.cfg.Follows && f.readUpTo.Before(upTo) && !f.isDown(now) {
			upTo = f.readUpTo
		}
	}
	return upTo
}

func (f *feed) isDown(now time.Time) bool {
	isSilent := now.Sub(f.wired) > startGrace && now.Sub(f.lastRead) > startGrace
	return isSilent && f.source != nil && f.source.Status().Problem != ""
}

func (t *turn) release(m *metric, at extract.Moment) {
	nowhere := func() (place, example string) { return "", "" } // a record that was held back is gone
	for more := m.extractor.Memory != nil; more; t.step() {
		t.resetFor(m)
		more = m.extractor.Memory.Release(at, &t.out)
		if len(t.out.Observations) > 0 || t.out.Fault.Reason != "" {
			t.observeAll(m)
		}
		if t.out.Fault.Reason != "" {
			m.feeds[0].skipped++
			m.feeds[0].skipLate(m.taps[0], t.out.Fault, nowhere, t.now)
		}
	}
}
