package replay

import (
	"io"
	"sync"
)

// aheadBlocks is enough for one block to be filled while another is read and a third waits.
const aheadBlocks = 3

// A readAhead reads in a goroutine of its own, so that decompressing has a core to itself.
type readAhead struct {
	filled  chan block
	empty   chan []byte
	stop    chan struct{}
	running sync.WaitGroup

	current block
	rest    []byte
}

type block struct {
	data []byte
	err  error
}

func newReadAhead(r io.Reader, blockSize int) *readAhead {
	a := &readAhead{filled: make(chan block, aheadBlocks), empty: make(chan []byte, aheadBlocks), stop: make(chan struct{})}
	for range aheadBlocks {
		a.empty <- make([]byte, blockSize)
	}
	a.running.Go(func() {
		for {
			select {
			case <-a.stop:
				return
			case buf := <-a.empty:
				b := fill(r, buf)
				a.filled <- b
				if b.err != nil {
					return
				}
			}
		}
	})
	return a
}

// fill is io.ReadFull, except that it leaves the reader's error as it is.
func fill(r io.Reader, buf []byte) (b block) {
	b.data = buf[:0]
	for len(b.data) < len(buf) && b.err == nil {
		var n int
		n, b.err = r.Read(buf[len(b.data):])
		b.data = buf[:len(b.data)+n]
	}
	return b
}

func (a *readAhead) Read(p []byte) (int, error) {
	for len(a.rest) == 0 {
		if a.current.err != nil {
			return 0, a.current.err
		}
		if a.current.data != nil {
			a.empty <- a.current.data[:cap(a.current.data)]
		}
		a.current = <-a.filled
		a.rest = a.current.data
	}
	n := copy(p, a.rest)
	a.rest = a.rest[n:]
	return n, nil
}

func (a *readAhead) Close() {
	close(a.stop)
	a.running.Wait()
}
