// Package pipeline joins the stages: records from each source go through its
// metrics' extractors into series, whose events go to the webhooks.
//
// Each source has a goroutine. One lock covers the counting of a batch together
// with the storing of its position, and a checkpoint takes the same lock, so
// what is on disk is always a state that the pipeline was really in. Whatever
// can wait (files, plugins, the network, the disk) happens outside that lock.
package pipeline

import (
	"log/slog"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

// A Pipeline runs one config at a time.
type Pipeline struct {
	log    *slog.Logger
	store  *state.Store
	replay *Replay       // nil when live
	urgent chan struct{} // asks for a checkpoint

	mu stateLock
	*wiring
	events eventLog
	health Health
	out    extract.Output
}

// A wiring is the stages that a config calls for.
type wiring struct {
	feeds   []*feed
	metrics []*metric
	outbox  *webhook.Outbox
}

// A feed is a source and the metrics that read it.
type feed struct {
	cfg    *config.Source
	source source.Source // nil in a replay
	key    string        // of its state
	taps   []*tap
	want   source.Want
	*feedCounts

	clock    record.Clock
	record   record.Record
	input    extract.Input
	lastTime int64 // the latest record's own
	opened   bool  // it has delivered a batch, if only an empty one
	caughtUp bool
}

// feedCounts outlives a reload.
type feedCounts struct {
	records, skipped uint64
	lastRead         time.Time
	badTimes         tally
	files            []source.File // in a replay
}

// A tap is one metric's use of one source.
type tap struct {
	metric *metric
	side   int
	*tapCounts
}

// tapCounts outlives a reload.
type tapCounts struct {
	filtered uint64
	skips    map[record.Reason]*tally
}

// A tally counts the records that had one problem, and keeps an example.
type tally struct {
	Skip
	gate throttle.Gate
}

type metric struct {
	cfg       *config.Metric
	extractor extract.Extractor
	table     *series.Table
	feeds     []*feed
	key       string // of its table's state
	info      metricInfo
	backlog   uint64 // see throughBacklog
}

// metricInfo is what must be known of a metric even after it has left the config.
type metricInfo struct {
	Name   string   `json:"name"`
	Labels []string `json:"labels"`
	Notify []string `json:"notify"`
	// Live is set once the metric has read the backlog that it found at its
	// very first start. Until then it learns, and notifies nobody.
	Live bool `json:"live"`
}

// emit records an event and queues it for the metric's webhooks.
func (p *Pipeline) emit(info *metricInfo, e *alert.Event) {
	if p.replay != nil {
		p.replay.emit(e)
		return
	}
	p.events.add(e)
	p.logEvent(e, info.Live)
	if info.Live {
		p.notify(info, e)
	}
}

func (p *Pipeline) notify(info *metricInfo, e *alert.Event) {
	if p.outbox.Add(info.Notify, e, time.Now()) {
		p.hurry()
	}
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
