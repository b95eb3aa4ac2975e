// Package source is the contract between the pipeline and the things that feed
// it records. The sources themselves are in the packages below.
package source

import (
	"context"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A Batch is some records, and the source's position after them.
type Batch struct {
	// Records are only valid until the sink returns.
	Records []record.Raw
	// Scrape is set when the batch's single record stands for a scrape.
	Scrape *Scrape
	// Origin is the file that they came from, for messages.
	Origin string
	// Commit, if set, stores the position. The sink calls it in the same
	// critical section that counts the records, so no checkpoint can hold one
	// without the other.
	Commit func()
	// Urgent asks for a checkpoint now, since the batch cannot be read again.
	Urgent bool
	// CaughtUp says that whatever was there at the start has been delivered.
	CaughtUp bool
}

// A Sink takes a batch whole or not at all. After an error, the source offers
// the same records again later.
type Sink func(context.Context, Batch) error

// A Source delivers records until its context ends. It can then be run again,
// and goes on where it stopped.
type Source interface {
	Run(ctx context.Context, want Want, sink Sink)
	// Status may be called at any time.
	Status() Status
	Close()
}

// Want is what a source's metrics will look for.
type Want struct {
	// Fields help to recognise a format, and a CSV file's header.
	Fields []*record.Field
	// Bulk asks for large batches, since each has a high fixed cost.
	Bulk bool
	// Selectors say which samples of a scrape matter.
	Selectors [][]*labels.Matcher
}

// A Scrape is the wanted samples of an endpoint at one moment.
type Scrape struct {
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
	// Problem is why the source is not up, or "".
	Problem             string
	Files               []File
	Lag                 int64 // bytes not yet read
	Truncations, Errors uint64
	Duplicates          uint64
	LastPoll            time.Time
}

// File is the status of one file.
type File struct {
	Path         string
	Format       record.Format
	Offset, Size int64
}
