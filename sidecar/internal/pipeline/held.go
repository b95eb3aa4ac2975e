package pipeline

import (
	"sync"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// maxHeld bounds the memory of a replay that has very many events: about 50 MB.
const maxHeld = 50_000

// heldEvents keeps a replay's events until it is known that it will not start
// again. Once any has been shown, it cannot, and all are shown as they come.
type heldEvents struct {
	show      func(*alert.Event) // may be nil
	following func()             // may be nil

	mu       sync.Mutex
	held     []*alert.Event
	released bool
}

func (h *heldEvents) add(e *alert.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.held = append(h.held, e)
	if h.released || len(h.held) > maxHeld {
		h.showAll()
	}
}

// full reports whether one more event would have all of them shown.
func (h *heldEvents) full() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.held) >= maxHeld
}

// shown reports whether it is too late to start again.
func (h *heldEvents) shown() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.released
}

// inputPaused shows what is held, since someone may be piping in a log as it is written.
func (h *heldEvents) inputPaused() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.following != nil && (h.released || len(h.held) > 0) {
		h.following()
	}
	if len(h.held) > 0 {
		h.showAll()
	}
}

func (h *heldEvents) release() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.showAll()
}

func (h *heldEvents) showAll() {
	for _, e := range h.held {
		if h.show != nil {
			h.show(e)
		}
	}
	h.held, h.released = nil, true
}

// discard drops what is held, and reports whether nothing has been shown.
func (h *heldEvents) discard() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.held = nil
	return !h.released
}
