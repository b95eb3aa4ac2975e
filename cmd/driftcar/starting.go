package main

import (
	"context"
	"fmt"
	"net/http"
	"sync/atomic"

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

// A startingHandler answers while plugins start and state loads, and then passes all requests on.
type startingHandler struct{ next atomic.Pointer[http.Handler] }

func (h *startingHandler) started(next http.Handler) { h.next.Store(&next) }

func (h *startingHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch next := h.next.Load(); {
	case next != nil:
		(*next).ServeHTTP(w, r)
	case r.URL.Path == "/-/healthy":
		fmt.Fprintln(w, "driftcar is healthy.")
	default:
		w.Header().Set("Retry-After", "1")
		http.Error(w, "driftcar is starting.", http.StatusServiceUnavailable)
	}
}
