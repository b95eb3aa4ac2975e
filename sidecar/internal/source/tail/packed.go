package tail

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/source/parquet"
)

// A packedReader reads a compressed file's content at any offset. Going back
// before the previous read starts it over, so it suits reading forward.
type packedReader struct {
	file   io.ReaderAt
	kind   *source.Compression
	stream *source.Unpacker // nil before the first read
	start  int64            // the offset of window[0]
	window []byte

	table *table // for a Parquet file, this takes the place of the fields above

	measured   bool  // and not written to since
	sizeOnDisk int64 // when it was measured
	damage     error // why it does not end as it should
}

// measure returns the size of the content that can be recovered from so many bytes. Reading
// further, as the file grows, would store a size on disk that the whole archive does not have.
func (r *packedReader) measure(sizeOnDisk int64) (size int64) {
	r.measured, r.sizeOnDisk = true, sizeOnDisk
	r.damage = r.rewind(sizeOnDisk)
	if r.damage == nil {
		size, r.damage = io.Copy(io.Discard, lines.Content(r.stream))
	}
	r.release()
	return size
}

// release frees the decompressor, so that only files being read cost memory.
func (r *packedReader) release() {
	if r.stream != nil {
		r.stream.Release()
	}
	r.stream = nil
	r.start = 0
	r.window = nil
	if r.table != nil {
		r.table.reader = nil
	}
}

const (
	// maxUnpackers is how many files keep their decompressor between reads, if it is quick to start again.
	maxUnpackers = 64
	// quickRewind is the offset up to which it is.
	quickRewind = 256 << 10
)

// keepUnpacker notes a reader, which may be nil, that has just been used. A decompressor takes
// far more memory than a small file's content, so thousands of those must not each hold one.
func (t *Tailer) keepUnpacker(r *packedReader) {
	if r == nil || r.stream == nil {
		return
	}
	t.unpackers = slices.DeleteFunc(t.unpackers, func(other *packedReader) bool { return other == r || other.stream == nil })
	t.unpackers = append(t.unpackers, r)
	if len(t.unpackers) <= maxUnpackers {
		return
	}
	if oldest := t.unpackers[0]; oldest.start < quickRewind {
		oldest.release()
	}
	t.unpackers = slices.Delete(t.unpackers, 0, 1)
}

func (r *packedReader) rewind(limit int64) error {
	r.release()
	stream, err := r.kind.Open(io.NewSectionReader(r.file, 0, limit))
	if err == nil {
		r.stream = stream
	}
	return err
}

func (r *packedReader) ReadAt(p []byte, offset int64) (n int, err error) {
	if r.table != nil {
		return r.table.ReadAt(p, offset)
	}
	if r.stream == nil || offset < r.start {
		err = r.rewind(math.MaxInt64)
	}
	if err == nil {
		err = r.slide(offset, len(p))
		n = copy(p, r.window)
	}
	if err == nil || errors.Is(err, errMoved) {
		return n, err
	}
	if r.damage != nil || errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF // the content ends where the damage begins
	}
	return n, err
}

// slide makes the window start at offset and hold at least n bytes.
func (r *packedReader) slide(offset int64, n int) error {
	drop := min(offset-r.start, int64(len(r.window)))
	r.window = r.window[:copy(r.window, r.window[drop:])]
	skipped, err := io.CopyN(io.Discard, r.stream, offset-r.start-drop)
	r.start += drop + skipped
	if err != nil || len(r.window) >= n {
		return err
	}
	have := len(r.window)
	r.window = append(r.window, make([]byte, n-have)...)
	got, err := io.ReadFull(r.stream, r.window[have:])
	r.window = r.window[:have+got]
	return err
}

// detectPacking finds out whether a file is compressed or Parquet, and if so measures its
// content. It reports whether the file can be read yet.
func (t *Tailer) detectPacking(now time.Time, f *file) (bool, error) {
	magic := make([]byte, source.MagicSize)
	n, err := f.handle.ReadAt(magic, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	isTable, mayBeTable := parquet.Begins(magic[:n])
	if isTable {
		return t.measureTable(now, f)
	}
	kind, undecided := source.CompressionOf(magic[:n])
	if kind == nil {
		f.packed = nil
		if undecided || mayBeTable { // its few bytes may be the start of a magic number
			return n > 0 && f.settled(now), nil
		}
		return n > 0, nil
	}
	if !kind.Readable() {
		return false, fmt.Errorf("%s: it is compressed with %s, which cannot be read; use gzip, zstd, bzip2 or xz, or leave it out with exclude", f.path, kind.Name)
	}
	if f.packed == nil || f.packed.kind != kind {
		f.packed = &packedReader{file: f.handle, kind: kind}
	}
	return t.measureCompressed(now, f)
}

// measureCompressed measures a compressed file's content, and reports whether it can be read yet.
func (t *Tailer) measureCompressed(now time.Time, f *file) (bool, error) {
	if !f.packed.measured {
		if p := t.readBefore(f); p != nil {
			f.packed.measured, f.packed.sizeOnDisk = true, p.Packed
			f.size = p.Offset
			return true, nil
		}
		// Measuring decompresses the whole file, which is too dear to repeat while it grows.
		if f.packed.damage == nil || f.settled(now) || t.originalIsGone(f) {
			f.size = f.packed.measure(f.info.Size())
		}
	}
	switch {
	case f.packed.damage == nil:
		return true, nil
	case errors.Is(f.packed.damage, errMoved):
		return false, errMoved
	case !f.settled(now):
		return false, nil
	}
	if t.warn.Open(now, f.path+": damaged") {
		t.log.Warn("A compressed file is damaged; reading what can be recovered", "path", f.path, "err", f.packed.damage)
	}
	return true, nil
}

// readBefore returns the position of a compressed file that has been read to its end, or nil.
func (t *Tailer) readBefore(f *file) *position {
	for _, p := range t.ledger.retired {
		if p.Inode != f.key.inode || p.Packed != f.info.Size() {
			continue
		}
		if head, err := f.before(markSize); err == nil && p.startsLike(head) {
			return p
		}
	}
	return nil
}

// originalIsGone reports whether a plain file of f's family was deleted or lost, as happens when a compressor is done.
func (t *Tailer) originalIsGone(f *file) bool {
	deleted := func(g *file) bool { return g.deleted() && g.packed == nil && g.family == f.family }
	return t.lostFamilies[f.family] || slices.ContainsFunc(t.files, deleted) || slices.ContainsFunc(t.pending, deleted)
}
