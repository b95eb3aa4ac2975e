// Package extract turns records into observations. It holds the interface that
// built-in extractors and plugins share, and the simpler built-in ones.
package extract

import (
	"context"
	"log/slog"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A Spec is an extractor as the config describes it.
type Spec interface {
	// Want says what it reads from the metric's source, side 0, or from a
	// join's truth source, side 1.
	Want(side int) source.Want
	// Open returns the extractor, with whatever it saved in space before.
	Open(space state.Space, log *slog.Logger) (Extractor, error)
}

// An Extractor serves one metric, in two steps. Extract reads each record on its
// own, outside the pipeline's lock and on all cores at once. An extractor that
// must remember things between records marks what it finds as pending. Apply
// then gets those findings in time order, under the lock.
type Extractor interface {
	// Labels returns the label names.
	Labels() []string
	// Prepare does the slow work for a batch whose records Extract is about to
	// get. After an error, the records are offered again later.
	Prepare(ctx context.Context, batch *source.Batch) error
	// Extract must be safe for concurrent use. Its scratch space is in out.
	Extract(in *Input, out *Output)

	// The rest run under the lock, so they must not wait.

	Apply(f *Finding, out *Output)
	// Release gives some observations that had been held back, and reports whether
	// there are more. It is called once all the metric's sources have caught up.
	// With final, no more records will come.
	Release(now time.Time, final bool, out *Output) (more bool)
	// Save stores what the extractor remembers between records.
	Save()
	Status() Status
	Close()
}

// Input is one record, or else a scrape.
type Input struct {
	expr.Env
	Side  int
	Index int // in its batch
	// Time is the record's, in Unix nanoseconds. Unless Timed, that is the time of reading.
	Time  int64
	Timed bool
}

// A Finding is a pending observation. What its labels and counts mean is up to the extractor.
type Finding struct {
	series.Observation
	Scrape *source.Scrape
	Side   int
	Now    int64
	// Table, if set, is where the metric's observations go.
	Table *series.Table
}

// refusal returns why the metric has no room for a series, or nil.
func (f *Finding) refusal(labels []string) *record.Fault {
	if f.Table == nil {
		return nil
	}
	return f.Table.Refusal(labels)
}

// Output is what an extractor made of one record or finding. Its strings
// are valid only until the next one is processed.
type Output struct {
	Observations []series.Observation
	// Pending says that the observations are findings for Apply.
	Pending bool
	// Fault is set if the record is skipped. After Extract, it is explained with the record at hand.
	Fault record.Fault
	// Hint is set if the record counts, but its result is suspect.
	Hint record.Fault
	// Filtered is set if the record was not meant to count.
	Filtered bool
	// Urgent is set by Apply if its state should be stored without delay.
	Urgent bool

	// With Tracing, Compared holds the comparisons behind each observation's bit.
	Tracing  bool
	Compared []string

	// With KeepsElements, Elements holds the element of for_each behind each observation.
	KeepsElements bool
	Elements      []expr.Element

	// Scratch space.
	Labels []string
	Bytes  []byte
}

// Reset empties the output.
func (o *Output) Reset() {
	o.Observations = o.Observations[:0]
	o.Labels = o.Labels[:0]
	o.Elements = o.Elements[:0]
	o.Fault.Reason = ""
	o.Hint.Reason = ""
	o.Compared = o.Compared[:0]
	o.Filtered = false
	o.Pending = false
	o.Urgent = false
}

// Add appends an observation at the time of a record.
func (o *Output) Add(in *Input, labels []string, c detector.Counts) {
	// It is filled in place. Building it first and then copying it stalls the processor.
	o.Observations = append(o.Observations, series.Observation{})
	added := &o.Observations[len(o.Observations)-1]
	added.Labels, added.Counts, added.Time, added.Timed = labels, c, in.Time, in.Timed
}

// Bit returns the counts of a single observation.
func Bit(bit bool) detector.Counts {
	if bit {
		return detector.Counts{Ones: 1, Total: 1}
	}
	return detector.Counts{Total: 1}
}

// Status is an extractor's health.
type Status struct {
	Plugin *PluginStatus
	Join   *JoinStatus
	// Advice, unless empty, says why the extractor seems to be set up wrongly.
	Advice string
	Resets uint64 // of cumulative counters
	Doubts uint64 // times that their growth was not counted
	// Backlog says that it still holds back observations from its sources' first backlog.
	Backlog bool
}

// PluginStatus is the health of a plugin process.
type PluginStatus struct {
	Name     string
	Problem  string // "" while it is up
	Restarts uint64
}

// JoinStatus says what became of a join's records.
type JoinStatus struct {
	// Waiting counts the records that are not yet observed, and Held those of
	// them that have their truth, but come after one that does not.
	Waiting, Held                      uint64
	Matched, Expired, Evicted          uint64
	Duplicates, Corrections, LateTruth uint64
	UnusedTruth                        uint64
	// Coverage is the share of the remembered records that have their truth.
	Coverage float64
}

// Defaults supplies the methods that most extractors have no use for.
type Defaults struct{}

// Prepare implements [Extractor].
func (Defaults) Prepare(context.Context, *source.Batch) error { return nil }

// Apply implements [Extractor].
func (Defaults) Apply(*Finding, *Output) {}

// Release implements [Extractor].
func (Defaults) Release(time.Time, bool, *Output) bool { return false }

// Save implements [Extractor].
func (Defaults) Save() {}

// Status implements [Extractor].
func (Defaults) Status() Status { return Status{} }

// Close implements [Extractor].
func (Defaults) Close() {}
