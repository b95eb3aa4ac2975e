package tail

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

// magicSize is how many bytes it takes to tell the kinds of compression apart.
const magicSize = 6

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
	g.damage = g.rewind()
	if g.damage == nil {
		size, g.damage = io.Copy(io.Discard, lines.Content(g.stream))
	}
	g.release()
	return size
}

// release frees the decompressor, so that only files being read cost memory.
func (g *gzipReader) release() {
	g.stream = nil
	g.start = 0
	g.window = nil
}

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
	if err != nil && !errors.Is(err, errMoved) && (g.damage != nil || errors.Is(err, io.ErrUnexpectedEOF)) {
		err = io.EOF // the content ends where the damage begins
	}
	return n, err
}

// slide makes the window start at offset and hold at least n bytes.
func (g *gzipReader) slide(offset int64, n int) error {
	drop := min(offset-g.start, int64(len(g.window)))
	g.window = g.window[:copy(g.window, g.window[drop:])]
	skipped, err := io.CopyN(io.Discard, g.stream, offset-g.start-drop)
	g.start += drop + skipped
	if err != nil || len(g.window) >= n {
		return err
	}
	have := len(g.window)
	g.window = append(g.window, make([]byte, n-have)...)
	got, err := io.ReadFull(g.stream, g.window[have:])
	g.window = g.window[:have+got]
	return err
}

// detectGzip finds out whether a file is compressed, and if so measures its
// content. It reports whether the file can be read yet.
func (t *Tailer) detectGzip(now time.Time, f *file) (bool, error) {
	magic := make([]byte, magicSize)
	n, err := f.handle.ReadAt(magic, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	if name := source.ForeignCompression(magic[:n]); name != "" {
		return false, fmt.Errorf("%s: it is compressed with %s, but only gzip can be read; leave it out with exclude", f.path, name)
	}
	if !bytes.HasPrefix(magic, []byte(source.GzipMagic)) {
		// A single byte may yet turn out to be the first half of the gzip magic.
		return n > 1 || n == 1 && magic[0] != source.GzipMagic[0], nil
	}
	if f.gzip == nil {
		f.gzip = &gzipReader{file: f.handle}
	}
	if f.gzip.packed != f.info.Size() {
		for _, p := range t.ledger.retired {
			if p.Inode == f.key.inode && p.Packed == f.info.Size() {
				if head, err := f.before(markSize); err == nil && p.startsLike(head) {
					f.gzip.packed = p.Packed
					f.size = p.Offset
					return true, nil // it has been read to its end before, so its size is known
				}
			}
		}
		// Measuring decompresses the whole file, which is too dear to repeat while it
		// grows. So an incomplete file is measured again only when it is quiet, or when
		// an original has been deleted, as a compressor does when it is done.
		deleted := func(g *file) bool { return g.deleted && g.gzip == nil && g.family == f.family }
		if f.gzip.damage == nil || now.Sub(f.quietSince) >= settleTime || slices.ContainsFunc(t.files, deleted) || slices.ContainsFunc(t.pending, deleted) {
			f.size = f.gzip.measure(f.info.Size())
		}
	}
	if errors.Is(f.gzip.damage, errMoved) {
		return false, errMoved
	}
	if f.gzip.damage != nil && now.Sub(f.quietSince) >= settleTime && t.warn.Open(now, f.path+": damaged gzip") {
		t.log.Warn("A gzip file is damaged; reading what can be recovered", "path", f.path, "err", f.gzip.damage)
	}
	return f.gzip.damage == nil || now.Sub(f.quietSince) >= settleTime, nil
}
