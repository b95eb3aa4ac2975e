package pipeline

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/parallel"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

// A feed takes one source's batches to the metrics that read it. It is that source's [source.Sink].
type feed struct {
	pipeline *Pipeline
	cfg      *config.Source
	source   source.Source // nil in a replay
	key      string        // of its state
	main     *feed         // the feed that it is to catch up with, if it is a rereader
	stop     func()        // ends run, and waits for that
	wired    time.Time
	taps     []*tap
	metrics  []*metric // those of the taps, each followed by its estimate
	want     source.Want
	// inspect, if set, sees each batch's items before they are merged, and may remove them.
	inspect func(stream string, items *order.Chunk)
	// chunks holds those that have been counted. Reusing them saves an eighth of the CPU time of a merge.
	chunks sync.Pool

	// These belong to the source's goroutine.
	workers *parallel.Map[*worker]
	next    *worker // takes the next batch
	// unsavedElements is the bytes that earlier batches' elements have added to joins since awaitRoom last waited.
	unsavedElements int
	inParts         bool // it holds whole
	// They are what the source said last.
	behind       []string // nil once one of them has ended
	saidCaughtUp bool

	// whole is held from the first to the last part of a batch, and by a checkpoint.
	whole sync.Mutex

	// mu is held while a batch is committed, and by a checkpoint.
	mu     sync.Mutex
	opened bool // it has committed a batch, if only an empty one
	onSave []func(error)

	// merging guards the merger, which the source asks while a worker delivers.
	merging  sync.Mutex
	merger   *order.Merger
	overfull throttle.Gate // for the warning that it is
	queues   state.Space   // where the merger is saved

	// These belong to the worker whose turn it is to deliver.
	times   timeHistory
	runs    []order.Run // being counted
	journal *journal    // nil unless its records cannot be read again

	// These are under the pipeline's lock.
	*feedCounts
	turn     turn
	caughtUp bool
	readUpTo time.Time
	late     lateFiles
}

// run has the source deliver to the feed, until stop.
func (f *feed) run() {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		defer f.workers.Wait()
		defer f.endParts()
		f.source.Run(ctx, f.want, f)
	})
	f.stop = func() {
		cancel()
		running.Wait()
	}
}

// Behind implements [source.Sink].
func (f *feed) Behind(streams []string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.workers.Busy() && f.behind != nil && slices.Equal(streams, f.behind) {
		return
	}
	f.behind = append([]string{}, streams...)
	f.workers.Wait()
	f.merger.Behind(streams)
	if f.merger.Queued() {
		f.countDue(&source.Batch{})
	}
}

// Ended implements [source.Sink].
func (f *feed) Ended(stream string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.workers.Wait()
	f.behind = nil
	f.merger.Ended(stream)
	if f.merger.Queued() {
		f.countDue(&source.Batch{})
	}
}

// Awaited implements [source.Sink].
func (f *feed) Awaited() string {
	f.workers.Wait()
	f.merging.Lock()
	defer f.merging.Unlock()
	return f.merger.Awaited()
}

// Wants implements [source.Sink].
func (f *feed) Wants(stream string) bool {
	f.merging.Lock()
	wants, undecided := f.merger.Wants(stream), f.merger.Undecided(stream)
	f.merging.Unlock()
	if !undecided {
		return wants
	}
	f.workers.Wait()
	return f.Wants(stream) // with no batch under way, it is decided
}

// expect tells the merger that so many more records of a stream are on their way.
func (f *feed) expect(stream string, records int) {
	f.merging.Lock()
	defer f.merging.Unlock()
	f.merger.Expect(stream, records)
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

// pause stops the feed between two batches, with all counted that can be, until resume.
func (f *feed) pause() {
	f.mu.Lock()
	f.workers.Wait()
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
