package tail

import (
	"compress/gzip"
	"errors"
	"io"
	"math"
)

// A gzipReader reads a compressed file's content at any offset. Going back
// before the previous read starts it over, so it suits reading forward.
type gzipReader struct {
	file   io.ReaderAt
	stream io.Reader // nil before the first read
	start  int64     // the offset of window[0]
	window []byte

	packed int64 // the size on disk when it was measured
	damage error // why it does not end as gzip should
}

// measure returns the size of the content that can be recovered.
func (g *gzipReader) measure(packed int64) (size int64) {
	g.packed = packed
	if g.damage = g.rewind(); g.damage == nil {
		size, g.damage = io.Copy(io.Discard, g.stream)
	}
	g.release()
	return size
}

func (g *gzipReader) release() { g.stream, g.start, g.window = nil, 0, nil }

func (g *gzipReader) rewind() error {
	g.release()
	stream, err := gzip.NewReader(io.NewSectionReader(g.file, 0, math.MaxInt64))
	if err == nil {
		g.stream = stream
	}
	return err
}

func (g *gzipReader) ReadAt(p []byte, offset int64) (n int, err error) {
	if g.stream == nil || offset < g.start {
		err = g.rewind()
	}
	if err == nil {
		err = g.slide(offset, len(p))
		n = copy(p, g.window)
	}
	if err != nil && (g.damage != nil || errors.Is(err, io.ErrUnexpectedEOF)) {
		err = io.EOF // the content ends where the damage begins
	}
	return n, err
}

// slide makes the window start at offset and hold at least n bytes.
func (g *gzipReader) slide(offset int64, n int) error {
	drop := min(offset-g.start, int64(len(g.window)))
	g.window = g.window[:copy(g.window, g.window[drop:])]
	skipped, err := io.CopyN(io.Discard, g.stream, offset-g.start-drop)
	if g.start += drop + skipped; err != nil || len(g.window) >= n {
		return err
	}
	have := len(g.window)
	g.window = append(g.window, make([]byte, n-have)...)
	got, err := io.ReadFull(g.stream, g.window[have:])
	g.window = g.window[:have+got]
	return err
}
