// Package source is the contract between the pipeline and the things that feed
// it records. The sources themselves are in the packages below.
package source

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

// A Spec is a source as the config describes it.
type Spec interface {
	// Open returns the source, at the position that it saved in space before.
	Open(space state.Space, log *slog.Logger) (Source, error)
	Traits() Traits
}

// Traits is all that the rest of the program needs to know of a kind of source.
type Traits struct {
	// Samples says that it gives scrapes instead of records.
	Samples bool
	// Follows says that it holds files open and has a backlog. It is kept across a
	// reload if it can be, and the sidecar is not ready before its first batch.
	Follows bool
	// Rereadable says that, opened on an empty space, it gives its past records
	// again. Its status then has a Position.
	Rereadable bool
	// Deduplicates says that it leaves out records that it has seen before.
	Deduplicates bool
	// Target differs whenever cumulative counters would be another process's.
	Target string
}

// A FileSpec is the spec of a source whose files scan and check can read by themselves.
type FileSpec interface {
	Spec
	// Patterns returns the globs, and Match the files that they lead to now,
	// with the reasons why anything else that they lead to cannot be read.
	Patterns() []string
	Match() (paths []string, problems []error)
}

// A Source delivers records until its context ends. It can then be run again,
// and goes on where it stopped.
type Source interface {
	Run(ctx context.Context, want Want, sink Sink)
	// Status may be called at any time, and often. The caller must not change its files.
	Status() Status
	Close()
}

// A Listener is a source that holds a network address. It is kept across a reload
// if its settings are unchanged, so that senders notice nothing.
type Listener interface {
	Source
	// Release frees the address for another source. A later Run listens again.
	Release()
}

// A Sink is where a source delivers. The source calls one method at a time.
//
// A source may have several streams, such as the logs of four replicas. The sink
// merges them by their records' times. For that it must know which streams have
// more to come, and it says which of those it needs next. A source with one
// stream needs only Take.
type Sink interface {
	// Take takes a batch whole or not at all. After an error, the source offers
	// the same records again later.
	Take(context.Context, Batch) error
	// Behind names all the streams that have records ready but not yet delivered.
	// The others' records may be held back until it is called without them.
	Behind(streams []string)
	// Wants reports whether the sink has room for more of a stream. While any
	// stream is behind, it wants at least one of those.
	Wants(stream string) bool
	// Ended takes one stream out of those that are behind, and Awaited names one that the
	// others are waiting for, or none. Neither takes longer if there are many streams.
	Ended(stream string)
	Awaited() string
}

// A Batch is some records or a scrape, and the source's position after them.
type Batch struct {
	// Records are only valid until the sink returns.
	Records []record.Raw
	// Keep, if set, lets the sink go on with the records after it has returned, while the
	// source reads more. They then last until the sink calls release, which it does within a later Take.
	Keep   func() (release func())
	Scrape *Scrape
	// Stream names the log that they are the next records of. Origin is its file, for messages.
	Stream, Origin string
	// File is set by the sources that read files.
	File *record.File
	// Commit, if set, stores the position. The sink calls it as it takes the
	// records, so that no checkpoint can hold one without the other.
	Commit func()
	// More says that the batch is a part of a larger whole, whose next part follows
	// at once. Checkpoints wait for the last part, so a crash loses all parts or none.
	// They stop waiting if a part is refused or Run returns, so each part
	// needs its own Commit. The end of the context alone refuses no later part.
	More bool
	// Urgent asks for a checkpoint now, since the batch cannot be read again.
	Urgent bool
	// Saved, if set, is told the outcome of the first checkpoint that holds the batch.
	Saved func(error)
	// CaughtUp says that whatever was there at the start has been delivered.
	// A source that had nothing to read from then says so only once it has.
	CaughtUp bool
	// ReadUpTo, from a source that follows files, says that all they held at that time has been delivered.
	ReadUpTo time.Time
}

// Len returns how many records the batch has. A scrape counts as one.
func (b *Batch) Len() int {
	if b.Scrape != nil {
		return 1
	}
	return len(b.Records)
}

// Want is what a source's metrics will look for.
type Want struct {
	// Fields help to recognise a format, and a CSV file's header.
	Fields []*record.Field
	// Explain names more fields that are read if a record has them. "*" stands for all.
	Explain []string
	// Bulk asks for large batches, since each has a high fixed cost.
	Bulk bool
	// Small asks for small batches, since a record can add many times its size to the state.
	Small bool
	// Selectors say which samples of a scrape matter.
	Selectors [][]*labels.Matcher
}

// In returns what is wanted of a file's content. A field that its folders give need not be there.
func (w Want) In(file *record.File) Want {
	inContent := Want{Explain: slices.Clone(w.Explain), Bulk: w.Bulk}
	for _, f := range w.Fields {
		if file.Gives(f) {
			inContent.Explain = append(inContent.Explain, f.Name())
		} else {
			inContent.Fields = append(inContent.Fields, f)
		}
	}
	return inContent
}

// A Scrape is the wanted samples of an endpoint at one moment.
type Scrape struct {
	Time    int64 // in Unix nanoseconds
	Samples []Sample
	// Fleet says that they are from many processes, told apart by job and instance.
	Fleet bool
}

// StartTime is the sample by which a process shows that it has restarted. A
// scrape includes it unasked.
const StartTime = "process_start_time_seconds"

// A Sample is one value of a Prometheus series.
type Sample struct {
	Labels labels.Labels
	Value  float64
}

// Matches reports whether the sample satisfies a selector.
func (s Sample) Matches(selector []*labels.Matcher) bool {
	for _, m := range selector {
		if !m.Matches(s.Labels.Get(m.Name)) {
			return false
		}
	}
	return true
}

// Status is a source's health.
type Status struct {
	// Problem is why the source is not up, or "". It may quote what was read.
	Problem string
	// Cause is as much of the problem as an event may tell, which may be nothing.
	Cause               text.Fixed
	Files               []File
	Lag                 int64 // bytes not yet read
	Truncations, Errors uint64
	Duplicates          uint64
	LastPoll            time.Time
	// Position is equal in two sources of one spec when they have the same records
	// still to give. It is exact while the source is not running, and 0 if unknown.
	Position uint64
}

// File is the status of one file.
type File struct {
	Path         string
	Format       record.Format
	Offset, Size int64
}
