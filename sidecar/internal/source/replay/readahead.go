package replay

import (
	"bufio"
	"io"
	"sync"
)

// readAhead reads r in a goroutine of its own, so that decompressing has a core to
// itself. One block is filled while the one before is read.
func readAhead(r io.Reader, blockSize int) (ahead io.Reader, stop func()) {
	from, to := io.Pipe()
	var running sync.WaitGroup
	running.Go(func() {
		blocks := bufio.NewWriterSize(to, blockSize)
		_, err := blocks.ReadFrom(r)
		_ = blocks.Flush() // it fails only after stop
		to.CloseWithError(err)
	})
	stop = func() {
		_ = from.Close()
		running.Wait()
	}
	// A pipe's writer waits until all of a block is taken, so this takes each at once.
	return bufio.NewReaderSize(from, blockSize), stop
}
