// Package push is the source that takes records which are posted to it over HTTP.
//
// Each request's own goroutine checks the sender and reads the body (handler.go).
// Run takes the bodies one at a time. It decodes each to its end (decode.go)
// before any of it counts, so a request counts whole or not at all (take.go). The
// request is answered when a checkpoint holds its records. Run does not wait for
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
	// rejected is the records that could not be passed on, while others were. It is set before taken is told.
	rejected rejections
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
	t := newTaker(r, want, sink)
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case req := <-r.requests:
			req.taken <- t.take(ctx, req)
		}
	}
}

// Status implements [source.Source].
func (r *receiver) Status() source.Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status
}
