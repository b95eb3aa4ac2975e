package push

import (
	"errors"
	"io"
	"math/bits"
	"net/http"
	"os"
	"runtime/debug"
	"sync"
)

const (
	// firstBuffer is all that a sender holds before it has sent any of its body.
	firstBuffer = 16 << 10
	// bufferGrowth keeps the copying of a growing body to a third of its size.
	bufferGrowth = 4
	// largestSpare is the power of two up to which buffers are used again: 256 KiB, or some thousand records.
	largestSpare = 18
)

// A budget is the memory that is left for bodies. It counts bytes and not
// requests, so that a stalled sender does not take another's place.
type budget struct {
	mu   sync.Mutex
	free int
	// spare holds buffers whose size is 2 to the power of the index. That saves a quarter of a push source's CPU time.
	spare [largestSpare + 1]sync.Pool
}

// A buffer's capacity is reserved in a budget. Its zero value has none.
type buffer struct {
	data  []byte
	whole *[]byte // what data is part of, if that is to be used again
}

// grow gives a buffer a capacity of size, and reports whether the budget allows that.
func (b *budget) grow(buf *buffer, size int) bool {
	if !b.reserve(size - cap(buf.data)) {
		return false
	}
	old := *buf
	if power := bits.Len(uint(size - 1)); power > largestSpare {
		*buf = buffer{data: allocate(size)}
	} else {
		whole, _ := b.spare[power].Get().(*[]byte)
		if whole == nil {
			whole = new(make([]byte, 1<<power))
		}
		*buf = buffer{(*whole)[:0:size], whole}
	}
	buf.data = append(buf.data, old.data...)
	b.keep(old.whole)
	return true
}

// release ends the use of a buffer.
func (b *budget) release(buf buffer) {
	b.reserve(-cap(buf.data))
	b.keep(buf.whole)
}

func (b *budget) keep(whole *[]byte) {
	if whole != nil {
		b.spare[bits.Len(uint(len(*whole)-1))].Put(whole)
	}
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

func tooLarge(limit int) error {
	return refuse(http.StatusRequestEntityTooLarge, "the body, as sent or unpacked, is over %d bytes; send smaller batches, or raise body_limit", limit)
}

// readBody returns a body for the caller to release.
func (r *receiver) readBody(req *http.Request) (buffer, error) {
	// The extra byte gives room for the read that finds the end, or finds too much.
	largest := r.spec.BodyLimit + 1
	if req.ContentLength >= 0 {
		largest = int(req.ContentLength) + 1
	}
	var body buffer
	var err error
	for err == nil && len(body.data) < largest {
		full := len(body.data) == cap(body.data)
		if full && !r.buffers.grow(&body, min(max(firstBuffer, bufferGrowth*cap(body.data)), largest)) {
			r.buffers.release(body)
			// A sender that is cut off while it writes sees a broken connection, and not the status.
			_, _ = io.CopyN(io.Discard, req.Body, int64(r.spec.BodyLimit))
			return buffer{}, refuse(http.StatusTooManyRequests, "the requests in flight fill buffer_limit; send this one again later")
		}
		var n int
		n, err = req.Body.Read(body.data[len(body.data):cap(body.data)])
		body.data = body.data[:len(body.data)+n]
	}
	if errors.Is(err, io.EOF) && len(body.data) <= r.spec.BodyLimit {
		return body, nil
	}
	r.buffers.release(body)
	switch {
	case len(body.data) > r.spec.BodyLimit:
		return buffer{}, tooLarge(r.spec.BodyLimit)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return buffer{}, refuse(http.StatusRequestTimeout, "the body did not arrive within %v; send it again, or raise read_timeout", r.spec.ReadTimeout)
	default:
		return buffer{}, errors.New("the body broke off; send it again")
	}
}

// allocate returns an empty buffer of a capacity. Before a very large one it
// collects garbage, so that it takes the place of the last instead of adding to it.
func allocate(size int) []byte {
	const veryLarge = 16 << 20
	if size > veryLarge {
		debug.FreeOSMemory()
	}
	return make([]byte, 0, size)
}
