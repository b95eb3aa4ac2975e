package main

import (
	"context"
	"fmt"
	"net/http"

	"github.com/driftcar/driftcar/sidecar"
)

// open returns the sidecar, or neither it nor an error if ctx ends first. The
// process must then exit. That loses nothing, since nothing has been read, and
// plugins end with it.
func (f *serveFlags) open(ctx context.Context) (*sidecar.Sidecar, error) {
	var s *sidecar.Sidecar
	opened := make(chan error, 1)
	go func() {
		var err error
		s, err = sidecar.Open(f.Options)
		opened <- err
	}()
	select {
	case err := <-opened:
		return s, err
	case <-ctx.Done():
		return nil, nil
	}
}

// A startingHandler answers the probes while plugins start and state loads. Other
// requests wait, so that a client which comes early gets its answer and not an error.
type startingHandler struct {
	next           http.Handler // set before loaded is closed
	loaded         chan struct{}
	startAbandoned <-chan struct{}
}

func newStartingHandler(ctx context.Context) *startingHandler {
	return &startingHandler{loaded: make(chan struct{}), startAbandoned: ctx.Done()}
}

func (h *startingHandler) started(next http.Handler) {
	h.next = next
	close(h.loaded)
}

func (h *startingHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path != "/-/healthy" && r.URL.Path != "/-/ready" {
		select {
		case <-h.loaded:
		case <-h.startAbandoned:
		case <-r.Context().Done():
		}
	}
	select {
	case <-h.loaded:
		h.next.ServeHTTP(w, r)
	default:
		answerWhileStarting(w, r)
	}
}

func answerWhileStarting(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/-/healthy" {
		fmt.Fprintln(w, "driftcar is healthy.")
		return
	}
	w.Header().Set("Retry-After", "1")
	http.Error(w, "driftcar is starting.", http.StatusServiceUnavailable)
}
