package pipeline

import (
	"context"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// maxUnsaved is how many bytes of new state bring the next checkpoint forward.
const maxUnsaved = 4 << 20

// A feed takes one source's batches to the metrics that read it. It is that source's [source.Sink].
type feed struct {
	pipeline *Pipeline
	cfg      *config.Source
	source   source.Source // nil in a replay
	key      string        // of its state
	wired    time.Time
	taps     []*tap
	want     source.Want
	*feedCounts

	extraction // used by the source's goroutine alone

	// whole is held from the first to the last part of a batch, and by a checkpoint.
	whole   sync.Mutex
	inParts bool // the source's goroutine holds whole

	// mu is held while a batch is taken, and by a checkpoint.
	mu     sync.Mutex
	merger *order.Merger
	queues state.Space // where the merger is saved
	opened bool        // it has delivered a batch, if only an empty one
	onSave []func(error)

	// One batch can be counted while the next is read and extracted.
	counting sync.WaitGroup
	runs     []order.Run // being counted, or just counted

	caughtUp bool // under the pipeline's lock
}

// Take implements [source.Sink].
func (f *feed) Take(ctx context.Context, batch source.Batch) error {
	if f.inParts { // a reload or a shutdown lets the whole be finished
		ctx = context.WithoutCancel(ctx)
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
	f.enqueue(&batch, f.extract(&batch, 0, size(&batch)))
	return nil
}

// beginParts holds checkpoints back until endParts.
func (f *feed) beginParts() {
	if !f.inParts {
		f.whole.Lock()
		f.inParts = true
	}
}

func (f *feed) endParts() {
	if f.inParts {
		f.inParts = false
		f.whole.Unlock()
	}
}

// size returns how many records a batch has. A scrape counts as one.
func size(batch *source.Batch) int {
	if batch.Scrape != nil {
		return 1
	}
	return len(batch.Records)
}

// prepare does whatever can fail, so that nothing of a batch counts unless all of it will.
func (f *feed) prepare(ctx context.Context, batch *source.Batch) error {
	if size(batch) == 0 {
		return nil
	}
	for _, t := range f.taps {
		if err := t.metric.extractor.Prepare(ctx, batch); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// enqueue commits a batch, and counts whatever its items let through.
func (f *feed) enqueue(batch *source.Batch, chunks []*order.Chunk) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.merger.Push(batch.Stream, chunks)
	if batch.Commit != nil {
		batch.Commit()
	}
	if batch.Saved != nil {
		f.onSave = append(f.onSave, batch.Saved)
	}
	f.opened = true
	// A large batch from a stream is part of a backlog, so the next one is ready to be read.
	f.dispatch(batch.CaughtUp, batch.Stream != "" && len(chunks) > 1)
	if batch.Urgent || f.pipeline.store.Unsaved() > maxUnsaved {
		f.pipeline.hurry()
	}
}

// Behind implements [source.Sink].
func (f *feed) Behind(streams []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.merger.Behind(streams)
	if f.merger.Queued() {
		f.dispatch(false, len(streams) > 0)
	}
}

// Wants implements [source.Sink]. It needs no lock, since only the source's own calls change the answer.
func (f *feed) Wants(stream string) bool { return f.merger.Wants(stream) }

// dispatch counts the items whose turn has come, after those before them.
func (f *feed) dispatch(caughtUp, inBackground bool) {
	f.counting.Wait()
	f.recycle(f.runs)
	f.runs = f.merger.Next(f.runs[:0])
	if inBackground {
		f.counting.Go(func() { f.count(caughtUp, time.Now()) })
	} else {
		f.count(caughtUp, time.Now())
	}
}

// pause stops the feed between two batches, with all counted that can be, until resume.
func (f *feed) pause() {
	f.mu.Lock()
	f.counting.Wait()
}

func (f *feed) resume() { f.mu.Unlock() }

// tapKeys names the taps in a way that outlives a change of the config.
func (f *feed) tapKeys() []string {
	keys := make([]string, len(f.taps))
	for i, t := range f.taps {
		keys[i] = config.Hash(t.metric.key, extractorKey(t.metric.cfg, t.metric.cfg.Meaning), string(rune('0'+t.side)))
	}
	return keys
}
