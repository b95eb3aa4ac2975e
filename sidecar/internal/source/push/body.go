package push

import (
	"errors"
	"io"
	"net/http"
	"os"
	"sync"
)

const (
	// firstBuffer is all that a sender holds before it has sent any of its body.
	firstBuffer = 16 << 10
	// bufferGrowth keeps the copying of a growing body to a third of its size.
	bufferGrowth = 4
)

var errBusy = errors.New("the budget is used up")

// A budget is the memory that is left for bodies. It counts bytes and not
// requests, so that a stalled sender does not take another's place.
type budget struct {
	mu   sync.Mutex
	free int
}

func (b *budget) reserve(bytes int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if bytes > b.free {
		return false
	}
	b.free -= bytes
	return true
}

func (b *budget) release(bytes int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.free += bytes
}

func tooLarge(limit int) error {
	return refuse(http.StatusRequestEntityTooLarge, "the body, as sent or unpacked, is over %d bytes; send smaller batches, or raise body_limit", limit)
}

// readBody returns a body whose capacity is reserved in the budget, for the caller to release.
func (r *receiver) readBody(req *http.Request) ([]byte, error) {
	// The extra byte gives room for the read that finds the end, or finds too much.
	largest := r.spec.BodyLimit + 1
	if req.ContentLength >= 0 {
		largest = int(req.ContentLength) + 1
	}
	var body []byte
	var err error
	for err == nil && len(body) < largest {
		if len(body) == cap(body) {
			size := min(max(firstBuffer, bufferGrowth*cap(body)), largest)
			if !r.buffers.reserve(size - cap(body)) {
				r.buffers.release(cap(body))
				return nil, errBusy
			}
			body = append(make([]byte, 0, size), body...)
		}
		var n int
		n, err = req.Body.Read(body[len(body):cap(body)])
		body = body[:len(body)+n]
	}
	if errors.Is(err, io.EOF) && len(body) <= r.spec.BodyLimit {
		return body, nil
	}
	r.buffers.release(cap(body))
	switch {
	case len(body) > r.spec.BodyLimit:
		return nil, tooLarge(r.spec.BodyLimit)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, refuse(http.StatusRequestTimeout, "the body did not arrive within %v; send it again, or raise read_timeout", r.spec.ReadTimeout)
	default:
		return nil, errors.New("the body broke off; send it again")
	}
}
