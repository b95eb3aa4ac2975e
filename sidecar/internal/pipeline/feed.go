package pipeline

import (
	"context"
	"slices"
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
	metrics  []*metric // those of the taps
	want     source.Want
	*feedCounts

	workers

	// whole is held from the first to the last part of a batch, and by a checkpoint.
	whole   sync.Mutex
	inParts bool // the source's goroutine holds whole

	// mu is held while a batch is taken, and by a checkpoint.
	mu     sync.Mutex
	opened bool // it has delivered a batch, if only an empty one
	onSave []func(error)
	// These are what the source said last.
	behind       []string
	saidCaughtUp bool

	// merging guards the merger, which the source asks while a worker delivers.
	merging sync.Mutex
	merger  *order.Merger
	queues  state.Space // where the merger is saved
	runs    []order.Run // being counted

	// These are under the pipeline's lock.
	turn     turn
	caughtUp bool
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
	f.commit(&batch)
	f.awaitWorker()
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
		if process := t.metric.extractor.Process; process != nil {
			if err := process.Prepare(ctx, batch); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// commit stores the source's position, and sets the batch on its way. Nothing can
// fail from here on, and a checkpoint waits until the batch has been delivered.
func (f *feed) commit(batch *source.Batch) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if batch.Commit != nil {
		batch.Commit()
	}
	if batch.Saved != nil {
		f.onSave = append(f.onSave, batch.Saved)
	}
	f.opened = true
	if f.busy() && size(batch) == 0 && !batch.Urgent && batch.CaughtUp == f.saidCaughtUp {
		return // it brings no news, so it need not wait for the batches under way
	}
	f.saidCaughtUp = batch.CaughtUp
	f.announce(batch)
	f.submit(batch, func(batch *source.Batch, items *order.Chunk) {
		f.merge(batch, items)
		if batch.Urgent || f.pipeline.store.Unsaved() > maxUnsaved {
			f.pipeline.hurry()
		}
	})
}

// announce tells the merger of a batch that is yet to be delivered.
func (f *feed) announce(batch *source.Batch) {
	f.merging.Lock()
	defer f.merging.Unlock()
	f.merger.Expect(batch.Stream, size(batch))
}

// merge queues a batch's items, and counts whatever they let through.
func (f *feed) merge(batch *source.Batch, items *order.Chunk) {
	f.merging.Lock()
	f.merger.Expect(batch.Stream, -size(batch))
	f.merger.Push(batch.Stream, items)
	f.merging.Unlock()
	if len(items.Items) == 0 {
		f.recycle(items)
	}
	f.countDue(batch.CaughtUp)
}

// countDue counts the items whose turn has come.
func (f *feed) countDue(caughtUp bool) {
	f.merging.Lock()
	f.runs = f.merger.Next(f.runs[:0])
	f.merging.Unlock()
	f.count(caughtUp, time.Now())
	for _, run := range f.runs {
		if run.Exhausts() {
			f.recycle(run.Chunk)
		}
	}
	clear(f.runs)
}

// Behind implements [source.Sink].
func (f *feed) Behind(streams []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.busy() && slices.Equal(streams, f.behind) {
		return
	}
	f.behind = append(f.behind[:0], streams...)
	f.settle()
	f.merger.Behind(streams)
	if f.merger.Queued() {
		f.countDue(false)
	}
}

// Wants implements [source.Sink].
func (f *feed) Wants(stream string) bool {
	f.merging.Lock()
	defer f.merging.Unlock()
	if f.merger.Undecided(stream) {
		f.merging.Unlock()
		f.settle()
		f.merging.Lock()
	}
	return f.merger.Wants(stream)
}

// pause stops the feed between two batches, with all counted that can be, until resume.
func (f *feed) pause() {
	f.mu.Lock()
	f.settle()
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
