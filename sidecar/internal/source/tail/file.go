package tail

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

// A handle is an open file. Tests supply ones that fail as NFS does.
type handle interface {
	io.ReaderAt
	io.Closer
	Stat() (fs.FileInfo, error)
}

// A file is an open file, either pending or admitted.
type file struct {
	*position // nil while pending

	handle *pooledFile   // nil once closed
	packed *packedReader // for a compressed or Parquet file; nil for a plain one
	info   fs.FileInfo
	key    fileKey

	path      string
	logName   string     // the log that it is part of, which a rename does not change
	family    string     // its name without numbers, for recognising copies
	age       source.Age // what its name says of its place in the log
	pathCount int        // how many paths led to it in the latest look
	// outsidePaths says that it was found by its inode, under a name that does not
	// match. Such a file is read only if it is recognised.
	outsidePaths bool
	rotated      bool      // it is no longer its log's live file
	quietSince   time.Time // when it last grew or moved

	zeros zeroState

	size        int64  // of the content, after decompression and without the zeros at its end
	sizeAtStart int64  // how much of it is in the backlog
	examined    int64  // Offset, plus the length of an unfinished last line
	partial     []byte // that line, kept in case the file is truncated
	opening     []byte // its first bytes, which show a truncation while Offset is 0

	tried lines.Ending // the ending with which the unfinished last line failed to count

	placed         bool  // its place among the log's files is settled
	searchesToWait int   // for at most how many more searches it waits for that, unread
	dueOffset      int64 // how far it must be read before the log's younger files are

	// These matter only while it is pending.
	postponed         bool      // it is to be judged again in the next look
	copyOf            *position // the content that it seems to be a copy of
	confirmedCopySize int64     // its size when both its name and its content showed it to be that copy
}

func (f *file) close() {
	if f.handle != nil {
		f.handle.close()
		f.handle = nil
	}
}

// empty reports whether the file has nothing in it but zeros.
func (f *file) empty() bool { return f.packed == nil && f.size == 0 }

// settled reports whether the file has been quiet for settleTime.
func (f *file) settled(now time.Time) bool { return now.Sub(f.quietSince) >= settleTime }

// superseded reports whether the file's writer has moved on to another, or soon will.
func (f *file) superseded() bool { return f.rotated || f.gone() }

// gone reports whether no path leads to the file any more.
func (f *file) gone() bool { return f.pathCount == 0 }

// deleted reports whether the file had no name at all when it was last measured.
func (f *file) deleted() bool { return unlinked(f.info) }

// stat measures the file, and reports whether it has changed since the last time.
func (f *file) stat(now time.Time) (changed bool, err error) {
	info, err := f.handle.stat()
	if err != nil {
		return false, err
	}
	resized, written := info.Size() != f.info.Size(), !info.ModTime().Equal(f.info.ModTime())
	sizeBefore := f.size
	f.info = info
	if f.packed == nil {
		err = f.measure(now, resized, written)
	} else if resized || written {
		f.packed.measured = false
	}
	changed = resized || written || f.size != sizeBefore
	if changed {
		f.quietSince = now
	}
	return changed, err
}

// readAt reads as much of p as the content has.
func (f *file) readAt(p []byte, offset int64) ([]byte, error) {
	var r io.ReaderAt = f.handle
	if f.packed != nil {
		r = f.packed
	}
	n, err := r.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return p[:n], err
}

// before returns the markSize bytes before an offset, or fewer if the file has fewer.
func (f *file) before(offset int64) ([]byte, error) {
	n := min(offset, markSize)
	return f.readAt(make([]byte, n), offset-n)
}

// startsLike reports whether head, a file's first bytes, is how p's content began.
func (p *position) startsLike(head []byte) bool {
	return p.Offset == 0 || digest{int(min(p.Offset, markSize)), p.Head}.begins(head)
}

// holds reports whether f has p's content up to p's offset.
func (f *file) holds(p *position, head []byte) (bool, error) {
	if p.Offset == 0 {
		return true, nil
	}
	if !p.startsLike(head) {
		return false, nil
	}
	tail, err := f.before(p.Offset)
	return xxhash.Sum64(tail) == p.Tail, err
}

// intact reports whether what has been read of f is still there.
func (f *file) intact() (bool, error) {
	if f.packed != nil {
		return true, nil
	}
	head, err := f.before(markSize)
	if err != nil || f.Offset == 0 {
		return bytes.HasPrefix(head, f.opening), err
	}
	return f.holds(f.position, head)
}

// openingIsOutgrown reports whether the opening is only part of a line, and head
// has more. Every line may begin like that part, so it cannot show whether the
// file has been truncated since, and must be replaced.
func (f *file) openingIsOutgrown(head []byte) bool {
	return min(len(head), markSize) > len(f.opening) && bytes.IndexByte(f.opening, '\n') < 0
}

// samePrefix reports whether f and g agree at both ends of their first n bytes.
func samePrefix(f, g *file, n int64) (bool, error) {
	for _, offset := range []int64{min(n, markSize), n} {
		a, errF := f.before(offset)
		b, errG := g.before(offset)
		if err := errors.Join(errF, errG); err != nil || len(a) == 0 || !bytes.Equal(a, b) {
			return false, err
		}
	}
	return true, nil
}

// seek moves to an offset without reading up to it.
func (f *file) seek(offset int64) error {
	head, errHead := f.before(min(offset, markSize))
	tail, errTail := f.before(offset)
	f.Offset = offset
	f.examined = offset
	f.Head = xxhash.Sum64(head)
	f.Tail = xxhash.Sum64(tail)
	return errors.Join(errHead, errTail)
}

// complete reports whether nothing more will be written.
func (f *file) complete(now time.Time) bool {
	if f.packed != nil {
		return f.packed.damage == nil || f.gone() // the rest may yet be uploaded
	}
	return f.superseded() && f.settled(now)
}

// unread reports whether the file has bytes that have not been looked at.
func (f *file) unread() bool { return f.handle != nil && f.examined < f.size }

// readable reports whether there is anything to decode: unread bytes, or an
// unfinished last record whose wait is over, or zeros that may have been filled in.
func (f *file) readable(now time.Time) bool {
	if f.unread() || f.zeros.atGap {
		return true
	}
	hasUnfinishedRecord := f.Offset < f.size || f.Lines.Row != nil
	return hasUnfinishedRecord && (f.complete(now) || f.stillness(now) > f.tried)
}

// finished reports whether the file can be closed.
func (f *file) finished(now time.Time) bool {
	allDelivered := f.Offset >= f.size && f.Lines.Fragments.IsZero()
	if !f.gone() || !allDelivered || !f.complete(now) {
		return false
	}
	return f.deleted() || now.Sub(f.quietSince) >= lingerTime
}

func (f *file) rename(path string, now time.Time) {
	f.path = path
	f.handle.path = path
	f.family = source.Family(path)
	f.age = source.AgeOf(path)
	f.quietSince = now
}

// useless reports whether a pending file will never have anything to read.
func (f *file) useless(now time.Time) bool {
	if !f.gone() || !f.settled(now) {
		return false
	}
	hasNoRows := f.table() != nil && f.size == 0
	return f.empty() || hasNoRows || f.redundant()
}

// redundant reports whether a pending file is known to be a copy of lines that have all been read.
func (f *file) redundant() bool {
	return f.copyOf != nil && f.confirmedCopySize == f.size && f.copyOf.Offset >= f.size
}
