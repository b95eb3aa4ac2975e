package pipeline

import (
	"runtime"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// A backlog's batches are extracted side by side, each by one worker. The workers
// then deliver their items one after another, in the order of the batches.
//
// A batch stays on one core from its reading to its counting, because moving it
// to another core's cache costs nearly as much as parsing it. So it is the source
// that moves: it goes on reading on whichever core is free next.

const (
	// maxWorkers is about as many as one goroutine can read lines for.
	maxWorkers = 8
	// smallBatch is the number of records below which a goroutine is not worth its cost.
	smallBatch = 256
	// maxSpareChunks bounds what is kept once a merge of many logs is over.
	maxSpareChunks = 2 * maxWorkers
	// maxStreamTimes bounds the streams whose latest time is remembered, as logs come and go.
	maxStreamTimes = 10_000
)

// workers is the part of a feed that turns batches into chunks of items.
type workers struct {
	// These belong to the source's goroutine.
	next      *worker       // takes the next batch
	hired     int           // how many there are
	idle      chan *worker  // those that have delivered
	delivered chan struct{} // closed once the latest batch has been delivered

	// These belong to the worker whose turn it is to deliver.
	habits timestamp.Learned // what the times have shown so far
	// lastTime holds each stream's latest time, for a record whose own is unreadable.
	lastTime map[string]int64
	spare    []*order.Chunk
}

// A delivery takes a batch's items. Deliveries run one at a time, in order.
type delivery func(*source.Batch, *order.Chunk)

func (f *feed) startWorkers() {
	f.habits, f.lastTime = f.cfg.Clock.Learned(), map[string]int64{}
	f.next, f.hired, f.idle = newWorker(f), 1, make(chan *worker, maxWorkers)
	f.turn.strings.Labels = record.Scratch[string]()
	f.delivered = make(chan struct{})
	close(f.delivered)
}

// submit has a batch extracted and delivered. If that goes on after it returns,
// [feed.awaitWorker] must be called before the next batch.
func (f *feed) submit(batch *source.Batch, deliver delivery) {
	// A plugin's answers are those for the batch that was prepared last.
	if batch.Keep == nil || size(batch) < smallBatch || f.want.Bulk {
		f.extractNow(batch, 0, size(batch), deliver)
		return
	}
	w, before, delivered := f.next, f.delivered, make(chan struct{})
	w.batch, w.from, w.to, w.now, w.release = *batch, 0, size(batch), time.Now(), batch.Keep()
	f.next, f.delivered = nil, delivered
	go func() {
		w.extract()
		<-before
		if w.habits != f.habits { // an earlier batch has shown how to read this one's times
			w.habits = f.habits
			w.extract()
		}
		f.finish(w, deliver)
		close(delivered)
		f.idle <- w
	}()
}

// awaitWorker returns when a core is free for the source to read its next batch on.
func (f *feed) awaitWorker() {
	switch {
	case f.next != nil:
	case len(f.idle) == 0 && f.hired < min(runtime.GOMAXPROCS(0), maxWorkers):
		f.next = newWorker(f)
		f.hired++
	default:
		f.next = <-f.idle
		f.next.release()
		f.next.batch, f.next.release = source.Batch{}, nil
	}
}

// settle waits until all batches have been delivered.
func (f *feed) settle() { <-f.delivered }

// busy reports whether some batch is yet to be delivered.
func (f *feed) busy() bool {
	select {
	case <-f.delivered:
		return false
	default:
		return true
	}
}

// extractNow delivers the items of some of a batch's records before it returns.
func (f *feed) extractNow(batch *source.Batch, from, to int, deliver delivery) {
	f.settle()
	w := f.next
	w.batch, w.from, w.to, w.now, w.habits = *batch, from, to, time.Now(), f.habits
	w.extract()
	f.finish(w, deliver)
	w.batch = source.Batch{}
}

// finish does the steps that need all earlier batches to be finished.
func (f *feed) finish(w *worker, deliver delivery) {
	f.habits = w.clock.Learned()
	f.fillInTimes(w)
	f.account(w)
	*w.parcel = w.chunk
	deliver(&w.batch, w.parcel)
	w.parcel = f.freshChunk()
	w.chunk, w.habits = *w.parcel, f.habits
}

// fillInTimes dates the records at a batch's start whose own times were unreadable.
func (f *feed) fillInTimes(w *worker) {
	if before := f.lastTime[w.batch.Stream]; before != 0 {
		for _, i := range w.undated {
			w.chunk.Items[i].Time = before
			w.chunk.Items[i].Flags |= order.Timed
		}
	}
	if w.lastTime == 0 && f.lastTime[w.batch.Stream] == 0 && f.cfg.Time == nil {
		// A log without any times is no fault, even beside one that has them.
		w.problems = slices.DeleteFunc(w.problems, func(p problem) bool { return p.tap == order.NoTap && p.reason == record.MissingField })
	}
	if w.lastTime != 0 {
		if len(f.lastTime) > maxStreamTimes {
			clear(f.lastTime)
		}
		f.lastTime[w.batch.Stream] = w.lastTime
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

// recycle keeps a chunk whose items are of no further use.
func (f *feed) recycle(c *order.Chunk) {
	c.Reset("")
	if len(f.spare) < maxSpareChunks {
		f.spare = append(f.spare, c)
	}
}
