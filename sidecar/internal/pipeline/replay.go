package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/replay"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// Replay describes one pass over some files. It sends nothing and keeps no state.
//
// Whether the files need sorting is known only as they are read, and so is whether
// there is an alert, for whose segments all of a table's columns are needed. So a
// replay holds its events back, and starts again if it finds either.
type Replay struct {
	// Following, if set, is called before events are shown because the input has paused.
	Following func()

	// Files holds each source's files, by its name.
	Files map[string][]string
	Stdin io.Reader
	Log   *slog.Logger

	// These are optional.
	Progress io.Writer // is written the bytes as they are read
	Event    func(*alert.Event)
	// With Trace or Limit, the files are read one after another, as they are.
	Trace func(Trace)
	Limit uint64 // of records from each source
}

var (
	errEnough       = errors.New("enough records")
	errNeedsColumns = errors.New("an alert needs the columns that were left out")
)

// An unsortedError ends an attempt that has found a source to be out of order.
type unsortedError struct {
	source      string
	newestFirst map[string]bool // by stream
}

func (e *unsortedError) Error() string { return "the records are not in time order" }

// Run replays the files, and returns the pipeline for a look at the result.
func (r *Replay) Run(ctx context.Context, cfg *config.Config) (*Pipeline, error) {
	events := &heldEvents{show: r.Event, following: r.Following}
	inputs := replay.NewInputs(r.Stdin, events.inputPaused)
	defer inputs.Close()
	for _, m := range cfg.Metrics {
		if !m.Joins() { // a join stores its records' fields
			m.Explain.Layouts = new(segment.Layouts)
		}
	}
	unsorted := map[string]*unsortedError{}
	for allColumns := !r.readsOnlyFiles(); ; inputs.Rewind() {
		a := &attempt{Replay: r, inputs: inputs, events: events, unsorted: unsorted, allColumns: allColumns}
		p, err := a.run(ctx, cfg)
		if found, ok := errors.AsType[*unsortedError](err); ok {
			unsorted[found.source] = found
		} else if a.needsColumns.Load() {
			allColumns = true
			events.discard()
		} else {
			events.release()
			return p, err
		}
	}
}

// readsOnlyFiles reports whether there is no pipe, whose pauses would have events shown early.
func (r *Replay) readsOnlyFiles() bool {
	for _, paths := range r.Files {
		for _, path := range paths {
			if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || path == replay.Stdin {
				return false
			}
		}
	}
	return true
}

// An attempt is one reading of all the files.
type attempt struct {
	*Replay
	inputs   *replay.Inputs
	events   *heldEvents
	unsorted map[string]*unsortedError // by source
	tracer   tracer

	allColumns                   bool // tables are read whole if all fields may explain an alert
	leftOutColumns, needsColumns atomic.Bool
}

// publish holds an event back, unless it shows that the attempt is in vain.
func (a *attempt) publish(_ *metricInfo, e *alert.Event) {
	if a.leftOutColumns.Load() && (e.Type == alert.Firing || a.events.full()) && !a.events.shown() {
		a.needsColumns.Store(true)
	}
	if !a.needsColumns.Load() {
		a.events.add(e)
	}
}

func (a *attempt) run(ctx context.Context, cfg *config.Config) (*Pipeline, error) {
	// A join can outgrow memory. Nothing else writes enough to reach the folder.
	dir := filepath.Join(os.TempDir(), fmt.Sprintf("driftcar-scan-%d-%d", os.Getpid(), time.Now().UnixNano()))
	defer os.RemoveAll(dir)
	p := &Pipeline{log: a.Log, store: state.Scratch(dir), wiring: &wiring{}}
	defer p.store.Close()
	p.mode = mode{skipLog: slog.New(slog.DiscardHandler), publish: a.publish}
	if a.Trace != nil {
		a.tracer.show, p.trace = a.Trace, a.tracer.trace
	}
	w, err := p.wire(cfg)
	if err != nil {
		return nil, err
	}
	p.adopt(w)
	defer w.close(&wiring{})
	for _, f := range w.feeds {
		if err := a.read(ctx, f); err != nil && !errors.Is(err, errEnough) {
			return nil, err
		}
	}
	a.tracer.worker = nil
	var t turn
	t.begin(p, time.Now())
	defer t.end()
	for _, m := range w.metrics {
		t.release(m, true)
	}
	return p, nil
}

// read replays one source's files.
func (a *attempt) read(ctx context.Context, f *feed) (err error) {
	paths := a.Files[f.cfg.Name]
	reader := replay.Reader{Options: f.cfg.Lines, Want: f.want, Records: f.cfg.Records, Inputs: a.inputs}
	if len(a.unsorted) == 0 {
		reader.Progress = a.Progress // the bar cannot go back
	}
	if !a.allColumns && a.Trace == nil && !a.events.shown() {
		reader.LeftOutColumns = &a.leftOutColumns
	}
	switch unsorted := a.unsorted[f.cfg.Name]; {
	case a.Trace != nil || a.Limit > 0:
		f.files, err = reader.Read(ctx, paths, &samplingSink{feed: f, attempt: a})
	case unsorted != nil || replay.TooManyLogs(paths):
		sink := &sortingSink{}
		sink.open(f, sink.deliver)
		defer sink.sorter.Close()
		if unsorted != nil {
			f.ordering, sink.newestFirst = Sorted, unsorted.newestFirst
		}
		f.files, err = reader.Read(ctx, paths, sink)
		f.settle()
		if err == nil {
			err = sink.finish()
		}
	default:
		sink := &mergingSink{attempt: a, disorder: map[string]*order.Disorder{}}
		sink.open(f, sink.deliver)
		f.files, err = reader.Read(ctx, paths, sink)
		f.settle()
		if err == nil {
			err = sink.finish()
		}
	}
	return err
}

// pass gives a batch's items to a feed, and keeps what a join stores from piling up in memory.
func (f *feed) pass(batch *source.Batch, items *order.Chunk) error {
	f.merge(batch, items)
	store := f.pipeline.store
	if store.Unsaved() < maxUnsaved {
		return nil
	}
	store.Seal()
	return store.Flush()
}
