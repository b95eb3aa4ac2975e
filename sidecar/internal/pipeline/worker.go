package pipeline

import (
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/guard"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// usualBatch is as many records as a file gives at a time.
const usualBatch = 8192

// furthestAhead is how far in the future a record's time may be. A wrong time zone gives up to 26 hours.
const furthestAhead = 27 * time.Hour

// A worker turns the records of one batch at a time into items.
type worker struct {
	feed *feed

	// Its task is the records of batch from one index up to end, which were read at now.
	// It does them in pieces (expansion.go), of which the current one ends at to.
	batch         source.Batch
	from, to, end int
	isAhead       bool // earlier batches may not have been delivered
	now           time.Time
	learned       timestamp.Learned // what is known of the times before those records
	release       func()            // gives the records back to their source, if they were kept

	// What it has made of them.
	chunk     *order.Chunk // nil once the merger has it
	problems  []problem
	filtered  []uint64         // for each tap
	shortened []uint64         // label values, for each tap
	evidence  []guard.Evidence // for each tap
	lastTime  int64
	undated   []int // the items whose time is that of a record before the batch
	// storedElements is the bytes that the whole batch's elements add to joins.
	storedElements int

	// The current record.
	clock  timestamp.Reader
	record record.Record
	in     extract.Input
	out    extract.Output
	latest int64 // the latest time that is believed
	// fileTime is the time in the names of the batch's folders, or 0.
	fileTime int64
	// timeFault is why the record's time could not be read, if its reason is set.
	timeFault record.Fault
	// labels backs those that were shortened. The latest of them was longLabel.
	labels                []string
	longLabel, shortLabel string

	// For the fields that alerts may name.
	pickers    []segment.Picker // one for each tap
	fields     []byte
	elements   value.Collections
	fieldBytes int // of the current record so far
}

func (f *feed) newWorker() *worker {
	w := &worker{feed: f, clock: f.cfg.Clock}
	// Where two workers' slices shared a cache line, a scan of CSV took 3 to 9% more CPU time.
	w.filtered = record.Scratch[uint64]()
	w.pickers = record.Scratch[segment.Picker]()
	w.fields = record.Scratch[byte]()
	w.makeScratch()
	return w
}

func (w *worker) makeScratch() {
	w.record = record.Record{}
	w.record.Reserve()
	w.elements = value.Collections{}
	w.in, w.out = extract.Input{}, extract.Output{Tracing: w.feed.pipeline.trace != nil}
	w.out.Observations = record.Scratch[extract.Observation]()
	w.out.Labels = record.Scratch[string]()
}

// assign gives the worker its task.
func (w *worker) assign(batch *source.Batch, from, to int) {
	w.batch, w.from, w.end = *batch, from, to
	w.now = time.Now()
}

// dropBatch lets go of the batch that the worker has delivered. Only the source's goroutine may call it.
func (w *worker) dropBatch() {
	if w.release != nil {
		w.release()
	}
	w.batch, w.release = source.Batch{}, nil
}

// extract makes the current piece, from its start. It changes nothing outside the worker.
func (w *worker) extract() {
	w.reset()
	i := w.from
	for ; i < w.end && !w.endsPiece(i); i++ {
		w.date(w.load(i))
		if (i-w.from)%segment.RunLength == 0 {
			w.resetPickers(min(w.end-i, segment.RunLength))
		}
		w.extractRecord()
	}
	w.to = i
	w.out.Evidence = nil // a record that is extracted again for an example must not count twice
}

func (w *worker) reset() {
	if w.chunk == nil {
		w.chunk = w.feed.chunks.Get().(*order.Chunk)
	}
	w.chunk.Reset(w.batch.Origin)
	w.chunk.Items = slices.Grow(w.chunk.Items, min(w.end-w.from, usualBatch))
	w.chunk.Scrape = w.batch.Scrape
	w.problems, w.undated = w.problems[:0], w.undated[:0]
	w.filtered = append(w.filtered[:0], make([]uint64, len(w.feed.taps))...)
	w.shortened = append(w.shortened[:0], make([]uint64, len(w.feed.taps))...)
	w.evidence = slices.Grow(w.evidence[:0], len(w.feed.taps))[:len(w.feed.taps)]
	for i := range w.evidence {
		w.evidence[i].Reset(w.batch.Origin)
	}
	w.clock.Adopt(w.learned)
	w.lastTime = 0
	w.record.File = w.batch.File
	w.fileTime = w.batch.File.Time(w.clock.Zone)
	w.latest = w.now.Add(furthestAhead).UnixNano()
}

// date sets the current record's time: its own, or else that of the record before it
// if its own is unreadable, or else the time of reading.
func (w *worker) date(t int64) {
	if t != 0 {
		w.lastTime = t
	} else if w.timeFault.Reason != "" {
		w.note(order.NoTap, w.timeFault.Reason)
		t = w.lastTime
	}
	w.in.Time, w.in.Timed = t, t != 0
	if t == 0 {
		w.in.Time = w.now.UnixNano()
	}
}

// load makes a batch's record the current one, and returns its time, or 0.
func (w *worker) load(i int) int64 {
	batch := &w.batch
	w.in.Index, w.timeFault.Reason = i, ""
	if batch.Scrape != nil {
		return batch.Scrape.Time
	}
	w.record.Reset(&batch.Records[i])
	w.in.Reset(&w.record)
	switch t := w.readTime(); {
	case t > w.latest:
		w.timeFault = record.Fault{Reason: record.BadValue, Field: "its time", Got: time.Unix(0, t).UTC().Format(time.RFC3339), Want: "believable, being over a day ahead; check the clocks of both machines"}
	case t != 0:
		return t
	}
	if w.timeFault.Reason == record.Malformed || w.timeFault.Reason == record.TooDeep {
		w.timeFault.Reason = "" // the extractors will say so
	}
	if w.record.Time > w.latest {
		return 0
	}
	if w.record.Time == 0 {
		return w.folderTime()
	}
	return w.record.Time
}

func (w *worker) readTime() int64 {
	expression := w.feed.cfg.Time
	switch {
	case w.record.Reason != "":
		return 0
	case expression == nil:
		return w.clock.Find(&w.record, &w.timeFault)
	}
	v := expression.Value(&w.in.Env)
	if !v.OK() {
		w.timeFault = w.in.Fault
		return 0
	}
	t, why := w.clock.Parse(v)
	if why != "" {
		w.timeFault = record.Fault{Reason: record.BadValue, Field: expression.String(), Got: v.String(), Want: string(why)}
		return 0
	}
	return max(t, 1) // 0 means none
}

// extractRecord takes the current record through every metric that reads its source.
func (w *worker) extractRecord() {
	first, sizeBefore, skipped := len(w.chunk.Items), w.chunk.Size(), false
	w.fieldBytes = 0
	for i, t := range w.feed.taps {
		w.out.Evidence, w.out.Fields = &w.evidence[i], t.watched
		w.extractFor(t)
		if !t.watched.AllSeen() && w.batch.Scrape == nil && w.record.Reason == "" {
			t.watched.Look(&w.record)
		}
		if w.out.Pending && w.feed.pipeline.live && len(w.out.Observations) > 1 {
			w.limitStoredElements()
		}
		w.addItems(i, first, sizeBefore)
		switch {
		case w.out.Fault.Reason != "":
			w.note(i, w.out.Fault.Reason)
			skipped = true
		case w.out.Filtered:
			w.filtered[i]++
		}
		if trace := w.feed.pipeline.trace; trace != nil && !w.out.Pending {
			trace(t.metric, &w.out)
		}
	}
	if len(w.chunk.Items) == first {
		item := w.chunk.Add(&order.Strings{}, flagIf(w.in.Timed, order.Timed))
		item.Time, item.Tap = w.in.Time, order.NoTap
	}
	w.chunk.Items[first].Flags |= flagIf(skipped, order.Skipped)
	if !w.in.Timed && w.timeFault.Reason != "" {
		w.noteUndated(first)
	}
}

// addItem copies one of a tap's observations of the current record into the chunk.
func (w *worker) addItem(tap, observation int, continues bool) {
	o := &w.out.Observations[observation]
	if o.Time > w.latest { // a plugin gave it
		o.Time, o.Timed = w.in.Time, w.in.Timed
	}
	strings := order.Strings{Fraction: o.Fraction, Confidence: o.Confidence, Labels: o.Labels, Key: o.Key, Values: o.Values}
	if !w.out.Pending && slices.ContainsFunc(o.Labels, isLong) {
		strings.Labels = w.shorten(tap, o.Labels)
	}
	flags := flagIf(o.Timed, order.Timed) | flagIf(w.out.Pending, order.Pending) | flagIf(continues, order.Continues)
	flags |= flagIf(o.Fraction != 0, order.Fractional) | flagIf(o.HasConfidence, order.Confident)
	if w.feed.taps[tap].fields != nil && w.fieldBytes < extract.MaxFieldBytes && w.isPicked(tap, o) {
		strings.Fields = w.fieldsOf(tap, observation)
		flags |= order.Sampled
		w.fieldBytes += len(strings.Fields)
	}
	item := w.chunk.Add(&strings, flags)
	item.Time, item.Counts = o.Time, o.Counts
	item.Line, item.Tap = w.record.Line, int16(tap)
}

// noteUndated lists the items from an index on that still need a time.
func (w *worker) noteUndated(first int) {
	for i := first; i < len(w.chunk.Items); i++ {
		if !w.chunk.Items[i].Is(order.Timed) {
			w.undated = append(w.undated, i)
		}
	}
}

func (w *worker) extractFor(t *tap) {
	w.out.Reset()
	if w.record.Reason != "" {
		w.out.Fault = record.Fault{Reason: w.record.Reason}
		return
	}
	w.in.Side, w.out.KeepsElements = t.side, t.fields != nil
	w.record.TakeDoubt() // about fields that this metric may not read
	t.metric.extractor.Extract(&w.in, &w.out)
	if doubt := w.record.TakeDoubt(); doubt != "" && w.out.Evidence != nil {
		w.out.Evidence.NearMiss(doubt, &w.record, value.Value{}, value.Value{})
	}
}

func flagIf(set bool, flag order.Flags) order.Flags {
	if set {
		return flag
	}
	return 0
}
