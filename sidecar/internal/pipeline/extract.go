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
	workers := min(runtime.GOMAXPROCS(0), maxWorkers, len(f.parts)/2)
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
		f.workers = append(f.workers, &worker{feed: f, clock: f.cfg.Clock})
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
	feed   *feed
	clock  record.Clock
	record record.Record
	in     extract.Input
	out    extract.Output
}

func (w *worker) extract(batch *source.Batch, p *part, now time.Time) {
	p.chunk.Reset(batch.Origin)
	p.chunk.Scrape = batch.Scrape
	p.problems, p.undated, p.lastTime = p.problems[:0], p.undated[:0], 0
	p.filtered = append(p.filtered[:0], make([]uint64, len(w.feed.taps))...)
	for i := p.from; i < p.to; i++ {
		own, timeFault := w.load(batch, i)
		if own != 0 {
			p.lastTime = own
		} else if timeFault.Reason != "" {
			p.note(order.NoTap, timeFault.Reason, i)
			own = p.lastTime
		}
		w.in.Time, w.in.Timed = own, own != 0
		if own == 0 {
			w.in.Time = now.UnixNano()
		}
		first := len(p.chunk.Items)
		w.extractRecord(p, i)
		for j := first; own == 0 && timeFault.Reason != "" && j < len(p.chunk.Items); j++ {
			if !p.chunk.Items[j].Is(order.Timed) {
				p.undated = append(p.undated, j)
			}
		}
	}
}

// load makes a batch's record the current one, and returns its time, or 0.
func (w *worker) load(batch *source.Batch, i int) (int64, record.Fault) {
	w.in.Index = i
	if batch.Scrape != nil {
		return batch.Scrape.Time, record.Fault{}
	}
	w.record.Reset(&batch.Records[i])
	w.in.Reset(&w.record)
	t, fault := w.readTime()
	if t == 0 {
		t = w.record.Time
	}
	if fault.Reason == record.Malformed || fault.Reason == record.TooDeep {
		return t, record.Fault{} // the extractors will say so
	}
	return t, fault
}

func (w *worker) readTime() (int64, record.Fault) {
	expression := w.feed.cfg.Time
	switch {
	case w.record.Reason != "":
		return 0, record.Fault{}
	case expression == nil:
		return w.clock.Find(&w.record)
	}
	v := expression.Value(&w.in.Env)
	if !v.OK() {
		return 0, w.in.Fault
	}
	t, why := w.clock.Parse(v)
	if why != "" {
		return 0, record.Fault{Reason: record.BadValue, Field: expression.String(), Got: v.String(), Want: string(why)}
	}
	return max(t, 1), record.Fault{} // 0 means none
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
		for j := range w.out.Observations {
			o := &w.out.Observations[j]
			item := order.Item{Time: o.Time, Counts: o.Counts, Line: w.record.Line, Tap: int16(i)}
			item.Flags = flagIf(o.Timed, order.Timed) | flagIf(w.out.Pending, order.Pending) | flagIf(len(p.chunk.Items) > first, order.Continues)
			p.chunk.Add(item, o.Labels)
		}
		if trace := w.feed.pipeline.trace; trace != nil && !w.out.Pending {
			trace(t.metric, &w.out)
		}
	}
	if len(p.chunk.Items) == first {
		p.chunk.Add(order.Item{Time: w.in.Time, Tap: order.NoTap, Flags: flagIf(w.in.Timed, order.Timed)}, nil)
	}
	p.chunk.Items[first].Flags |= flagIf(skipped, order.Skipped)
}

func (w *worker) extractFor(t *tap) {
	w.out.Reset()
	if w.record.Reason != "" {
		w.out.Fault = record.Fault{Reason: w.record.Reason}
		return
	}
	w.in.Side = t.side
	t.metric.extractor.Extract(&w.in, &w.out)
}

func flagIf(set bool, flag order.Flags) order.Flags {
	if set {
		return flag
	}
	return 0
}
