// Package push is the source that takes records which are posted to it over HTTP.
//
// Each request's own goroutine checks the sender and reads the body (handler.go).
// Run takes the bodies one at a time, decodes each (decode.go) and offers it to
// the sink as a single batch, so a request counts whole or not at all. The
// request is answered when a checkpoint holds that batch. Run does not wait for
// this, so many requests share one checkpoint.
//
// The server outlives Run. While the config is reloaded, requests wait for the next Run.
package push

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/dedup"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

// takeTimeout ends the wait for a plugin that does not come back. It leaves a slow one time for a large request.
const takeTimeout = 2 * time.Minute

// Spec is the settings of a push source.
type Spec struct {
	lines.Options
	// Records leads to the list of records in a JSON document.
	Records []string
	// ID, if not nil, tells which records have been counted before.
	ID *expr.Expr

	Address string
	Token   string // "" if senders need none
	TLS     TLS

	// BodyLimit bounds one body in bytes, both as sent and unpacked. BufferLimit,
	// which must be larger, bounds all the bodies in flight.
	BodyLimit, BufferLimit int
	// ReadTimeout is the time that a sender has for a whole request.
	ReadTimeout time.Duration
}

// Traits implements [source.Spec].
func (s *Spec) Traits() source.Traits { return source.Traits{Deduplicates: s.ID != nil} }

// Open implements [source.Spec]. It starts to listen, so that an address in use is an error of the config.
func (s *Spec) Open(space state.Space, log *slog.Logger) (source.Source, error) {
	seen, err := dedup.Load(space)
	if err != nil {
		return nil, err
	}
	r := &receiver{
		spec: s, log: log, seen: seen, buffers: budget{free: s.BufferLimit},
		requests: make(chan *request), closed: make(chan struct{}),
	}
	r.server = r.newServer()
	if err := r.listen(); err != nil {
		return nil, err
	}
	return r, nil
}

// A receiver is an open push source. It implements [source.Listener].
type receiver struct {
	spec *Spec
	log  *slog.Logger
	seen *dedup.Set // used by Run alone

	server   *http.Server
	listener net.Listener // nil while the address is released
	serving  sync.WaitGroup
	buffers  budget
	requests chan *request
	closed   chan struct{}

	mu     sync.Mutex
	status source.Status
	warn   throttle.Problems
}

// A request is a body that has arrived whole.
type request struct {
	header http.Header
	otlp   bool // it was posted to OTLP's path
	body   []byte
	// taken is told whether the records were counted. If so, saved is told the outcome of their checkpoint.
	taken, saved chan error
}

// errInterrupted says that Run ended before a request was counted, so it can be offered to the next Run.
var errInterrupted = errors.New("interrupted")

// Run implements [source.Source].
func (r *receiver) Run(ctx context.Context, want source.Want, sink source.Sink) {
	// There is no backlog, so alerts are live from the first record. An empty batch is never refused.
	_ = sink.Take(ctx, source.Batch{CaughtUp: true})
	r.listenAgain(ctx)
	want.Fields = slices.Concat(want.Fields, r.spec.ID.Fields(expr.Record))
	decoder := newDecoder(r.spec, want)
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case req := <-r.requests:
			req.taken <- r.take(ctx, req, decoder, sink)
		}
	}
}

// take counts all of a request's new records, or none.
func (r *receiver) take(ctx context.Context, req *request, decoder *decoder, sink source.Sink) error {
	records, err := decoder.decode(req)
	if err != nil {
		return err
	}
	fresh, commit := r.keepNew(records)
	limited, cancel := context.WithTimeout(ctx, takeTimeout)
	defer cancel()
	// Even a request of duplicates waits for a checkpoint, since the first copies may not be in one yet.
	err = sink.Take(limited, source.Batch{
		Records: fresh, Origin: "request", Commit: commit, Urgent: true, CaughtUp: true,
		Saved: func(err error) { req.saved <- err },
	})
	switch {
	case err != nil && ctx.Err() != nil:
		return errInterrupted
	case err != nil:
		return refuse(http.StatusServiceUnavailable, "an extractor cannot take records now; send them again later")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.status.Duplicates += uint64(len(records) - len(fresh))
	return nil
}

// Status implements [source.Source].
func (r *receiver) Status() source.Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status
}
