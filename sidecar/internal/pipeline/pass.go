package pipeline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/replay"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A pass is one reading of all the files, into a new pipeline.
type pass struct {
	*Replay
	*plan
	inputs *replay.Inputs
	events *heldEvents
	tracer tracer

	leftOutColumns atomic.Bool

	// ctx ends when the pass is to stop, which it does at the next batch. Its cause is the first error.
	ctx    context.Context
	cancel context.CancelCauseFunc
}

func (ps *pass) run(ctx context.Context, cfg *config.Config) (*Pipeline, error) {
	ps.ctx, ps.cancel = context.WithCancelCause(ctx)
	defer ps.cancel(nil)
	// A join can outgrow memory. Nothing else writes enough to reach the folder.
	dir := filepath.Join(os.TempDir(), fmt.Sprintf("driftcar-scan-%d-%d", os.Getpid(), time.Now().UnixNano()))
	defer os.RemoveAll(dir)
	p := &Pipeline{log: ps.Log, store: state.Scratch(dir), wiring: &wiring{}}
	defer p.store.Close()
	p.mode = mode{skipLog: slog.New(slog.DiscardHandler), publish: ps.publish, save: func() {
		p.store.Seal()
		ps.stop(p.store.Flush())
	}}
	if ps.Trace != nil {
		ps.tracer.show, p.trace = ps.Trace, ps.tracer.trace
	}
	w, err := p.wire(cfg)
	if err != nil {
		return nil, err
	}
	p.adopt(w)
	defer w.close(&wiring{})
	for _, f := range w.feeds {
		ps.replay(f)
		if ps.ctx.Err() != nil {
			return nil, context.Cause(ps.ctx)
		}
	}
	ps.tracer.worker = nil
	var t turn
	t.begin(p, time.Now())
	defer t.end()
	for _, m := range w.metrics {
		t.release(m, extract.Moment{Now: t.now, ReadUpTo: t.now, Final: true})
	}
	return p, context.Cause(ps.ctx) // a join's last pairs may have stopped it
}

// stop ends the pass, unless err is nil.
func (ps *pass) stop(err error) {
	if err != nil {
		ps.cancel(err)
	}
}

// publish holds an event back, unless it shows that the pass is in vain.
func (ps *pass) publish(_ *metricInfo, e *alert.Event) {
	if errors.Is(context.Cause(ps.ctx), errStartAgain) {
		return
	}
	lastChance := e.Type == alert.Firing || ps.events.full()
	if ps.leftOutColumns.Load() && lastChance && ps.events.discard() {
		ps.allColumns = true
		ps.stop(errStartAgain)
		return
	}
	ps.events.add(e)
}

// replay takes one source's files through its feed.
func (ps *pass) replay(f *feed) {
	newestFirst, isUnsorted := ps.unsorted[f.cfg.Name]
	switch {
	case ps.Trace != nil || ps.Limit > 0:
		ps.tracer.worker = f.next
		ps.read(f, replay.OneByOne)
	case isUnsorted:
		f.ordering = Sorted
		ps.readSorted(f, newestFirst)
	case replay.TooManyLogs(ps.Files[f.cfg.Name]):
		ps.readSorted(f, nil)
	default:
		ps.readMerged(f)
	}
}

// readMerged takes each log to be in order, and watches whether it is.
func (ps *pass) readMerged(f *feed) {
	disorders := order.Disorders{}
	check := func(ended bool) {
		if f.ordering == Unsorted || ps.ctx.Err() != nil || !disorders.NeedSorting(ended) {
			return
		}
		if ps.inputs.CanRewind() && ps.events.discard() {
			ps.unsorted[f.cfg.Name] = disorders.NewestFirst()
			ps.stop(errStartAgain)
		} else {
			f.ordering = Unsorted
		}
	}
	f.inspect = func(stream string, items *order.Chunk) {
		disorders.Note(stream, items)
		check(false)
	}
	ps.read(f, replay.SideBySide)
	check(true)
}

// readSorted sets all items aside as they are extracted, and then counts them in time order.
func (ps *pass) readSorted(f *feed, newestFirst map[string]bool) {
	var sorter order.Sorter
	defer sorter.Close()
	f.inspect = func(stream string, items *order.Chunk) {
		ps.stop(sorter.Add(items, newestFirst[stream]))
		items.Items = items.Items[:0]
	}
	ps.read(f, replay.OneByOne)
	if ps.ctx.Err() != nil {
		return
	}
	ps.stop(sorter.Drain(func(items *order.Chunk) error {
		f.count([]order.Run{{Chunk: items, To: len(items.Items)}}, &source.Batch{}, time.Now())
		if f.pipeline.store.Unsaved() > maxUnsaved {
			f.pipeline.save()
		}
		return ps.ctx.Err()
	}))
}

// read runs the replay source until the files end or the pass is stopped.
func (ps *pass) read(f *feed, way replay.Way) {
	reader := replay.Reader{Options: f.cfg.Lines, Want: f.want, Records: f.cfg.Records, Inputs: ps.inputs, Way: way, Limit: ps.Limit}
	if len(ps.unsorted) == 0 {
		reader.Progress = ps.Progress // the bar cannot go back
	}
	if !ps.allColumns && !ps.events.shown() {
		reader.LeftOutColumns = &ps.leftOutColumns
	}
	files, err := reader.Read(ps.ctx, ps.Files[f.cfg.Name], f)
	f.workers.Wait()
	f.files = files
	ps.stop(err)
}
