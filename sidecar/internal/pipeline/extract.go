package pipeline

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

const (
	// partSize is how many records a worker takes at a time. That is some tens of
	// microseconds, so that the workers finish a batch together.
	partSize = 256
	// maxWorkers is about as many as one goroutine can read lines for.
	maxWorkers = 8
	// maxSpareChunks covers the batch being counted and the one being extracted.
	maxSpareChunks = 64
	// furthestAhead is how far in the future a record's time may be. A wrong time zone gives up to 26 hours.
	furthestAhead = int64(27 * time.Hour)
	// maxStreamTimes bounds the streams whose latest time is remembered, as logs come and go.
	maxStreamTimes = 10_000
)

// extraction is what a feed needs to turn records into items.
type extraction struct {
	workers []*worker
	// habits is what the times have shown so far, and habitsBefore what they had before the latest batch.
	habits, habitsBefore record.Habits
	// lastTime holds each stream's latest time, for a record whose own is unreadable.
	lastTime map[string]int64

	parts  []part
	chunks []*order.Chunk
	spare  []*order.Chunk
}

// A part is some of a batch's records, and what a worker made of them.
type part struct {
	from, to int
	chunk    *order.Chunk
	problems []problem
	filtered []uint64 // for each tap
	lastTime int64
	// undated lists the items whose time is that of a record before the part.
	undated []int
}

// extract returns the items of some of a batch's records. The slice lasts until the next call.
func (f *feed) extract(batch *source.Batch, from, to int) []*order.Chunk {
	f.parts = slices.Grow(f.parts[:0], (to-from)/partSize+1)
	f.chunks = f.chunks[:0]
	for ; from < to; from += partSize {
		f.parts = f.parts[:len(f.parts)+1]
		p := &f.parts[len(f.parts)-1]
		p.from, p.to, p.chunk = from, min(from+partSize, to), f.freshChunk()
		f.chunks = append(f.chunks, p.chunk)
	}
	now := time.Now()
	f.habitsBefore = f.habits
	if !f.extractSideBySide(batch, now) {
		w := f.worker(0)
		w.clock.Adopt(f.habits)
		for i := range f.parts {
			w.extract(batch, &f.parts[i], now)
		}
		f.habits = w.clock.Habits()
	}
	for i := range f.parts {
		f.fillInTimes(batch.Stream, &f.parts[i])
		f.account(batch, &f.parts[i], now)
	}
	return f.chunks
}

// extractSideBySide shares the parts among the cores, and reports whether that
// did it. It did not if a part taught its worker something about the times,
// which the later parts would have had to know.
func (f *feed) extractSideBySide(batch *source.Batch, now time.Time) bool {
	workers := min(runtime.GOMAXPROCS(0), maxWorkers, len(f.parts))
	if workers < 2 {
		return false
	}
	var taken atomic.Int64
	var learned atomic.Bool
	work := func(w *worker) {
		for i := int(taken.Add(1)) - 1; i < len(f.parts) && !learned.Load(); i = int(taken.Add(1)) - 1 {
			w.clock.Adopt(f.habits)
			w.extract(batch, &f.parts[i], now)
			if w.clock.Habits() != f.habits {
				learned.Store(true)
			}
		}
	}
	var others sync.WaitGroup
	for i := 1; i < workers; i++ {
		w := f.worker(i)
		others.Go(func() { work(w) })
	}
	work(f.worker(0))
	others.Wait()
	return !learned.Load()
}

func (f *feed) worker(i int) *worker {
	for len(f.workers) <= i {
		f.workers = append(f.workers, newWorker(f))
	}
	return f.workers[i]
}

// fillInTimes dates the records at a part's start whose own times were unreadable.
func (f *feed) fillInTimes(stream string, p *part) {
	if before := f.lastTime[stream]; before != 0 {
		for _, i := range p.undated {
			p.chunk.Items[i].Time = before
			p.chunk.Items[i].Flags |= order.Timed
		}
	}
	if p.lastTime != 0 {
		if len(f.lastTime) > maxStreamTimes {
			clear(f.lastTime)
		}
		f.lastTime[stream] = p.lastTime
	}
}

func (f *feed) freshChunk() *order.Chunk {
	if len(f.spare) == 0 {
		return &order.Chunk{}
	}
	c := f.spare[len(f.spare)-1]
	f.spare = f.spare[:len(f.spare)-1]
	return c
}

// recycle keeps the chunks that have been counted to their end.
func (f *feed) recycle(counted []order.Run) {
	for _, run := range counted {
		if run.Exhausts() {
			f.recycleChunk(run.Chunk)
		}
	}
	clear(counted)
}

func (f *feed) recycleChunk(c *order.Chunk) {
	c.Reset("")
	if len(f.spare) < maxSpareChunks {
		f.spare = append(f.spare, c)
	}
}

// A worker extracts records on one core.
type worker struct {
	feed    *feed
	clock   record.Clock
	record  record.Record
	in      extract.Input
	out     extract.Output
	part    part
	chunk   order.Chunk
	touched byte
	latest  int64 // the latest time that is believed
	// timeFault is why the current record's time could not be read, if its reason is set.
	timeFault record.Fault

	// For the fields that alerts may name.
	pickers  []segment.Picker // one for each tap
	fields   []byte
	labels   []string
	elements record.Collections
}

// newWorker gives the scratch space whole cache lines, for the same reason as below.
func newWorker(f *feed) *worker {
	w := &worker{feed: f, clock: f.cfg.Clock}
	w.out.Observations, w.out.Labels = make([]series.Observation, 0, 8), make([]string, 0, 8)
	w.out.Tracing = f.pipeline.trace != nil
	return w
}

// extract works on copies of a part and its chunk. The originals lie next to other
// workers', and two cores that write to one cache line slow each other down.
func (w *worker) extract(batch *source.Batch, p *part, now time.Time) {
	chunk := p.chunk
	w.part, w.chunk, w.latest = *p, *chunk, now.UnixNano()+furthestAhead
	w.part.chunk = &w.chunk
	if batch.Scrape == nil {
		w.touch(batch.Records[p.from:p.to])
		w.resetPickers(p, batch.Records[p.from].Line)
	}
	w.extractPart(batch, &w.part, now.UnixNano())
	*p, *chunk = w.part, w.chunk
	p.chunk = chunk
}

// touch brings records into this core's cache. Another core may have read them,
// and fetching them all at once is far quicker than waiting for each in turn.
func (w *worker) touch(records []record.Raw) {
	const cacheLine = 64
	var sum byte
	for i := range records {
		for text, at := records[i].Text, 0; at < len(text); at += cacheLine {
			sum += text[at]
		}
	}
	w.touched = sum // or the compiler would leave the reading out
}

func (w *worker) extractPart(batch *source.Batch, p *part, now int64) {
	p.chunk.Reset(batch.Origin)
	p.chunk.Scrape = batch.Scrape
	p.problems, p.undated, p.lastTime = p.problems[:0], p.undated[:0], 0
	p.filtered = append(p.filtered[:0], make([]uint64, len(w.feed.taps))...)
	for i := p.from; i < p.to; i++ {
		own := w.load(batch, i)
		if own != 0 {
			p.lastTime = own
		} else if w.timeFault.Reason != "" {
			p.note(order.NoTap, w.timeFault.Reason, i)
			own = p.lastTime
		}
		w.in.Time, w.in.Timed = own, own != 0
		if own == 0 {
			w.in.Time = now
		}
		first := len(p.chunk.Items)
		w.extractRecord(p, i)
		for j := first; own == 0 && w.timeFault.Reason != "" && j < len(p.chunk.Items); j++ {
			if !p.chunk.Items[j].Is(order.Timed) {
				p.undated = append(p.undated, j)
			}
		}
	}
}

// load makes a batch's record the current one, and returns its time, or 0.
func (w *worker) load(batch *source.Batch, i int) int64 {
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
func (w *worker) extractRecord(p *part, index int) {
	first, skipped := len(p.chunk.Items), false
	for i, t := range w.feed.taps {
		w.extractFor(t)
		switch {
		case w.out.Fault.Reason != "":
			p.note(i, w.out.Fault.Reason, index)
			skipped = true
		case w.out.Filtered:
			p.filtered[i]++
		}
		if w.out.Hint.Reason != "" {
			p.note(i, w.out.Hint.Reason, index)
		}
		for j := range w.out.Observations {
			o := &w.out.Observations[j]
			if o.Time > w.latest { // a plugin gave it
				o.Time, o.Timed = w.in.Time, w.in.Timed
			}
			var sampled order.Flags
			if t.fields != nil {
				sampled = w.sample(i, j)
			}
			item := p.chunk.Add(o.Labels)
			item.Time, item.Ones, item.Total, item.Line, item.Tap = o.Time, o.Ones, o.Total, w.record.Line, int16(i)
			item.Flags = sampled | flagIf(o.Timed, order.Timed) | flagIf(w.out.Pending, order.Pending) | flagIf(len(p.chunk.Items) > first+1, order.Continues)
		}
		if trace := w.feed.pipeline.trace; trace != nil && !w.out.Pending {
			trace(t.metric, &w.out)
		}
	}
	if len(p.chunk.Items) == first {
		item := p.chunk.Add(nil)
		item.Time, item.Tap, item.Flags = w.in.Time, order.NoTap, flagIf(w.in.Timed, order.Timed)
	}
	p.chunk.Items[first].Flags |= flagIf(skipped, order.Skipped)
}

func (w *worker) extractFor(t *tap) {
	w.out.Reset()
	if w.record.Reason != "" {
		w.out.Fault = record.Fault{Reason: w.record.Reason}
		return
	}
	w.in.Side, w.out.KeepsElements = t.side, t.fields != nil
	t.metric.extractor.Extract(&w.in, &w.out)
}

func flagIf(set bool, flag order.Flags) order.Flags {
	if set {
		return flag
	}
	return 0
}
