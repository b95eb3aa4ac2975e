package pipeline

import (
	"context"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

const (
	// maxWorkers is about as many as one goroutine can read lines for.
	maxWorkers = 8
	// smallBatch is the number of records below which a goroutine is not worth its cost.
	smallBatch = 256
	// maxUnsaved is how many bytes of new state bring the next checkpoint forward.
	maxUnsaved = 4 << 20
)

// Take implements [source.Sink].
func (f *feed) Take(ctx context.Context, batch source.Batch) error {
	if f.inParts { // a reload or a shutdown lets the whole be finished
		ctx = context.WithoutCancel(ctx)
	} else if batch.Len() > 0 {
		f.awaitRoom(ctx)
	}
	if err := f.prepare(ctx, &batch); err != nil {
		f.endParts() // a plugin that is down must not hold back other sources' alerts
		return err
	}
	if batch.More {
		f.beginParts()
	} else {
		defer f.endParts()
	}
	f.mu.Lock() // no checkpoint may fall between the commit and the start
	if isNews := f.commit(&batch); isNews {
		f.start(&batch)
	}
	f.mu.Unlock()
	if f.next == nil { // the source reads on only when a worker is free
		f.next = f.workers.Worker()
	}
	f.next.dropBatch()
	return nil
}

// prepare does whatever can fail, so that nothing of a batch counts unless all of it will.
func (f *feed) prepare(ctx context.Context, batch *source.Batch) error {
	if batch.Len() == 0 {
		return nil
	}
	for _, t := range f.taps {
		if process := t.metric.extractor.Process; process != nil {
			if err := process.Prepare(ctx, batch); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// commit stores the source's position. It reports whether the batch is to be
// delivered: one that says nothing new need not wait for those under way.
func (f *feed) commit(batch *source.Batch) (isNews bool) {
	if batch.Commit != nil {
		batch.Commit()
	}
	if batch.Saved != nil {
		f.onSave = append(f.onSave, batch.Saved)
	}
	f.opened = true
	isNews = batch.Len() > 0 || batch.Urgent || batch.CaughtUp != f.saidCaughtUp
	f.saidCaughtUp = batch.CaughtUp
	return isNews || !f.workers.Busy()
}

// start has a batch extracted and delivered: in the background if it can be, and else at once.
func (f *feed) start(batch *source.Batch) {
	f.expect(batch.Stream, batch.Len())
	switch {
	case f.pipeline.trace != nil: // each record goes all the way before the next
		for i := range batch.Len() {
			f.runNow(batch, i, i+1)
		}
	case f.want.Bulk: // a plugin holds only the answers for the batch that was prepared last
		f.runNow(batch, 0, batch.Len())
	case f.want.Small: // one worker keeps count of what all of a batch's parts store
		f.runNow(batch, 0, batch.Len())
	case batch.Keep == nil || batch.Len() < smallBatch:
		f.runNow(batch, 0, batch.Len())
	default:
		f.next.assign(batch, 0, batch.Len())
		f.next.release = batch.Keep()
		f.workers.Go(f.next, (*worker).extractAhead, f.deliverAndShrink)
		f.next = nil
	}
}

// runNow extracts and delivers some of a batch's records before it returns.
func (f *feed) runNow(batch *source.Batch, from, to int) {
	f.workers.Wait()
	f.next.assign(batch, from, to)
	f.next.learned = f.times.learned
	f.next.extract()
	f.deliver(f.next)
}

// deliver takes a worker's items the rest of the way. All earlier batches have been delivered.
func (f *feed) deliver(w *worker) {
	f.deliverPiece(w)
	for w.extractNextPiece() {
		f.deliverPiece(w)
	}
}

func (f *feed) deliverPiece(w *worker) {
	f.times.complete(w)
	f.account(w)
	w.learned = f.times.learned // its best guess for its next batch
	if f.inspect != nil {
		f.inspect(w.batch.Stream, w.chunk)
	}
	f.enqueue(w)
	after := &w.batch
	if w.to < w.end { // what the batch says holds only after its last piece
		after = &source.Batch{}
	}
	f.countDue(after)
	if after.Urgent {
		f.saveSoon()
	}
	if f.pipeline.store.Unsaved() > maxUnsaved {
		f.pipeline.save()
	}
}

// enqueue hands a worker's chunk over to the merger.
func (f *feed) enqueue(w *worker) {
	f.merging.Lock()
	defer f.merging.Unlock()
	f.merger.Expect(w.batch.Stream, -(w.to - w.from))
	if len(w.chunk.Items) > 0 {
		f.merger.Push(w.batch.Stream, w.chunk)
		w.chunk = nil
	}
	if f.merger.Overfull() && f.overfull.Open(w.now) {
		f.pipeline.log.Warn("Over 32 MiB of observations wait to be merged by time, so some count out of order; follow fewer logs in one source", sourceKey, f.cfg.Name)
	}
}

// countDue counts the items whose turn has come after a batch.
func (f *feed) countDue(after *source.Batch) {
	f.merging.Lock()
	f.runs = f.merger.Next(f.runs[:0])
	f.merging.Unlock()
	now := time.Now()
	if f.journal != nil {
		f.journal.add(f.runs, now)
	}
	f.count(f.runs, after, now)
	for _, run := range f.runs {
		if run.Exhausts() {
			f.chunks.Put(run.Chunk)
		}
	}
	clear(f.runs)
}
