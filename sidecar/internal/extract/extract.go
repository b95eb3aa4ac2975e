// Package extract turns records into observations. It holds the contract that all
// extractors share, and the two that need no state: expr and counts.
//
// A stateless extractor is one [Func]. It sees each record alone, on any core. One that must
// remember things between records adds a [Memory]: its Func marks what it finds as pending,
// and the Memory gets that in time order. No extractor knows of series.
package extract

import (
	"context"
	"log/slog"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A Spec is an extractor as the config describes it.
type Spec interface {
	// Want says what it reads from the metric's source, side 0, or from a
	// join's truth source, side 1.
	Want(side int) source.Want
	// Open returns the extractor, with whatever it saved in space before.
	Open(space state.Space, log *slog.Logger) (*Extractor, error)
}

// Fed is the spec of a metric that gets its observations from another's extractor.
type Fed struct{ LabelNames []string }

// Want implements [Spec].
func (Fed) Want(int) source.Want { return source.Want{} }

// Open implements [Spec].
func (s Fed) Open(state.Space, *slog.Logger) (*Extractor, error) {
	return &Extractor{LabelNames: s.LabelNames}, nil
}

// A Func adds one record's observations to out. It must be safe for concurrent use, so its scratch space is in out too.
type Func func(in *Input, out *Output)

// An Extractor serves one metric.
type Extractor struct {
	LabelNames []string
	Extract    Func
	Memory     Memory  // nil if it is stateless
	Process    Process // nil if it is built in
	// ElementFields are the paths that it reads from each.
	ElementFields []*record.Field
}

// A Memory is what an extractor keeps between records. It runs under the pipeline's lock, so it must not wait.
type Memory interface {
	// Apply takes a pending observation, and adds to out those that follow from it.
	Apply(p *Pending, out *Output)
	// Release gives some observations that had been held back, and reports whether
	// there are more. It is called once all the metric's sources have caught up.
	Release(at Moment, out *Output) (more bool)
	Save()
	Status() Status
}

// A Process is a plugin, which is asked about a whole batch at once and may fail.
type Process interface {
	// Prepare gets the answers for the records that the Func is about to be given.
	// After an error, they are offered again later.
	Prepare(ctx context.Context, batch *source.Batch) error
	Status() PluginStatus
	Close()
}

// Pending is an observation on its way into a [Memory].
type Pending struct {
	Observation
	Scrape *source.Scrape
	Side   int
	Now    int64
	// Refusal returns why the metric has no room for some label values, or nil.
	// What could never be observed need not be remembered.
	Refusal func(labels []string) *record.Fault
}

// A Moment is when a [Memory] is asked for what it has held back.
type Moment struct {
	Now time.Time
	// ReadUpTo is the time by which all that the sources had has been read. Only before
	// it does a missing record mean anything. It is zero until each has been read to its end.
	ReadUpTo time.Time
	// Behind says that a source has yet to give its first backlog, being down or without a file.
	Behind bool
	// Final says that no more records will come.
	Final bool
}

// Status returns the extractor's health.
func (x *Extractor) Status() (s Status) {
	if x.Memory != nil {
		s = x.Memory.Status()
	}
	if x.Process != nil {
		s.Plugin = new(x.Process.Status())
	}
	return s
}

// Close ends the extractor's process, if it has one.
func (x *Extractor) Close() {
	if x.Process != nil {
		x.Process.Close()
	}
}
