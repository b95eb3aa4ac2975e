package replay

import (
	"fmt"
	"io"
	"os"
	"time"
)

const (
	// Stdin is the file name that stands for standard input.
	Stdin = "-"
	// maxCopy is how much of a pipe is copied to a temporary file, in case it must be read again.
	maxCopy = 1 << 30
	// pauseCheck is how often a pipe that has nothing to give is reported as paused.
	pauseCheck = time.Second
)

// Inputs opens files, and can do so a second time even if they are pipes.
type Inputs struct {
	stdin  io.Reader
	paused func()
	pipes  map[string]*pipe
}

// NewInputs returns inputs that call paused while a pipe keeps them waiting.
func NewInputs(stdin io.Reader, paused func()) *Inputs {
	return &Inputs{stdin: stdin, paused: paused, pipes: map[string]*pipe{}}
}

func (in *Inputs) open(path string) (io.ReadCloser, error) {
	if p := in.pipes[path]; p != nil {
		return io.NopCloser(p), nil
	}
	from := in.stdin
	if path != Stdin {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		switch info, err := f.Stat(); {
		case err == nil && info.IsDir():
			_ = f.Close()
			return nil, fmt.Errorf("%s is a folder; name the files in it", path)
		case err == nil && info.Mode().IsRegular():
			return f, nil
		}
		from = f
	}
	in.pipes[path] = newPipe(from, in.paused)
	return io.NopCloser(in.pipes[path]), nil
}

// CanRewind reports whether all that has been read can be read again.
func (in *Inputs) CanRewind() bool {
	for _, p := range in.pipes {
		if p.copy == nil {
			return false
		}
	}
	return true
}

// Rewind makes the next reading of each input start from its beginning.
func (in *Inputs) Rewind() {
	for _, p := range in.pipes {
		p.offset = 0
	}
}

// Close releases the pipes and their copies.
func (in *Inputs) Close() {
	for path, p := range in.pipes {
		p.dropCopy()
		if f, ok := p.from.(*os.File); ok && path != Stdin {
			_ = f.Close() // only read from
		}
	}
}

// A pipe is an input that cannot be opened twice. Reads come from its copy until they have caught up with it.
type pipe struct {
	from   io.Reader
	paused func()

	copy           io.ReaderAt // nil once there is none
	spool          *os.File    // backs copy, unless the input can be read at any offset itself
	copied, offset int64
}

func newPipe(from io.Reader, paused func()) *pipe {
	p := &pipe{from: from, paused: paused}
	if file, ok := from.(interface {
		io.ReaderAt
		io.Seeker
	}); ok {
		if start, err := file.Seek(0, io.SeekCurrent); err == nil {
			p.copy = io.NewSectionReader(file, start, 1<<62)
			return p
		}
	}
	if spool, err := os.CreateTemp("", "driftcar-input-"); err == nil {
		_ = os.Remove(spool.Name()) // where an open file needs no name, a kill then leaves nothing
		p.copy, p.spool = spool, spool
	}
	return p
}

func (p *pipe) Read(buf []byte) (n int, err error) {
	if p.offset < p.copied {
		n, err = p.copy.ReadAt(buf[:min(int64(len(buf)), p.copied-p.offset)], p.offset)
		p.offset += int64(n)
		return n, err
	}
	n, err = p.wait(buf)
	p.copied += int64(n)
	p.offset = p.copied
	if p.spool != nil {
		if _, failed := p.spool.Write(buf[:n]); failed != nil || p.copied > maxCopy {
			p.dropCopy()
		}
	}
	return n, err
}

func (p *pipe) wait(buf []byte) (int, error) {
	timer := time.AfterFunc(pauseCheck, p.paused)
	defer timer.Stop()
	return p.from.Read(buf)
}

func (p *pipe) dropCopy() {
	if p.spool != nil {
		_ = p.spool.Close()
		_ = os.Remove(p.spool.Name())
	}
	p.copy, p.spool = nil, nil
}
