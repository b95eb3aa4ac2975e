// Package pipeline joins the stages, for run and for scan alike:
//
//	source ─▶ extract ─▶ order by time ─▶ series ─▶ alert ─▶ outbox
//	└─ on all cores ─┘                    └─ short turns under the lock ─┘
//
// Each source has a goroutine and a feed, and hands its batches to [feed.Take].
// A batch's whole way is in batch.go:
//
//  1. Prepare. Plugins are asked about its records. Only this step can fail, and
//     then the source offers the batch again.
//  2. Commit. The source stores its position after the batch.
//  3. Extract (worker.go). A worker turns the records into items, while other
//     workers do the same for later batches.
//  4. Deliver, one batch after another in the order of reading. Its items are merged
//     by time with those of the source's other logs, and those whose turn has come
//     are counted into their series (count.go), which may publish events.
//
// A checkpoint waits for every committed batch to be delivered. It then holds each
// source's position together with all that came of the records before it, whether
// that is in a series yet or still queued for its turn. So what is on disk is always
// a state that the pipeline was really in. Between checkpoints, records that cannot be
// read again are saved in their feed's journal (journal.go).
//
// A metric that is added later has a feed of its own until it has caught up (reread.go).
//
// [Live] runs the configured sources. [Replay] gives the same feeds files to read.
package pipeline

import (
	"log/slog"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

// A Pipeline runs one config at a time.
type Pipeline struct {
	mode
	log    *slog.Logger
	store  *state.Store
	urgent chan struct{} // asks for a checkpoint
	// journalsDue asks for those journals to be saved that are due.
	journalsDue chan struct{}

	externalURL string // the base of the links in events, or ""

	mu stateLock
	*wiring
	events eventLog
	health Health
	holdUp holdUp // the latest
}

// A mode is all that differs between a live pipeline and a replay.
type mode struct {
	// live says that sources are opened, and that the time of reading means something.
	live bool
	// skipLog is where skipped records are reported as they come.
	skipLog *slog.Logger
	// publish is given each event, under the lock.
	publish func(*metricInfo, *alert.Event)
	// save is called between batches, when much is unsaved or a source without a journal asks for it.
	save func()
	// trace, if set, is told what each metric made of each record.
	trace func(*metric, *extract.Output)
}

// A wiring is the stages that a config calls for.
type wiring struct {
	feeds   []*feed // each source's main one, and then the rereaders
	metrics []*metric
	outbox  *webhook.Outbox
	// rereaderID is for the metrics that are new in this config.
	rereaderID string
}

// A tap is one metric's use of one source.
type tap struct {
	fields *segment.Reader // nil unless the metric explains its alerts
	metric *metric
	side   int
	*tapCounts
	tapGuard
}

type metric struct {
	cfg       *config.Metric
	extractor *extract.Extractor
	table     *series.Table
	estimate  *metric                      // nil unless it has a confidence and labels
	refusal   func([]string) *record.Fault // the table's, bound once
	feeds     []*feed
	taps      []*tap // one for each feed
	key       string // of its table's state
	info      metricInfo
	silence   *silence // nil without blind_after, and in a replay
	guard     metricGuard

	withheld     []*alert.Event // see late_backlog.go
	storedNotify []string       // info.Notify as it was before this config
}

// metricInfo is what must be known of a metric even after it has left the config.
type metricInfo struct {
	Name   string   `json:"name"`
	Labels []string `json:"labels"`
	Notify []string `json:"notify"`
	// Live is set once the metric has read the backlog that it found at its
	// very first start. Until then it learns, and notifies nobody.
	Live bool `json:"live"`
	// Rereader names the rereaders that were made for it, if any were and they still exist.
	Rereader string `json:"rereader,omitempty"`
}

// hurry asks for a checkpoint without waiting for it.
func (p *Pipeline) hurry() {
	select {
	case p.urgent <- struct{}{}:
	default:
	}
}

// sourceKey names a source in the log, where slog keeps "source" for the caller's file.
const sourceKey = "source_name"
