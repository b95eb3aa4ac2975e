package tail

import (
	"bytes"
	"context"
	"errors"
	"iter"
	"log/slog"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

// fragmentWait is how long a container's record waits for its last fragment. It
// is longer than settleTime, so that the next file has time to bring that fragment.
const fragmentWait = 2 * settleTime

// read delivers the next chunk of f, and reports whether there was one. The
// only error is the sink's.
func (t *Tailer) read(ctx context.Context, now time.Time, f *file, chunk int, sink source.Sink) (bool, error) {
	if !f.readable(now) {
		return false, t.flushFragments(ctx, now, f, sink)
	}
	t.inheritFragments(f)
	for want := range readSizes(chunk) {
		// One read takes both the new bytes and the hashed ones before them, so that
		// no truncation can come between checking the hash and using the bytes.
		mark := int(min(f.Offset, markSize))
		buf, err := f.readAt(t.decoder.Buffer(markSize + want)[:mark+want], f.Offset-int64(mark))
		if err != nil {
			t.failRead(now, f, err)
			return false, nil
		}
		if !f.continuesIn(buf, mark) {
			t.recheck = true
			return false, nil
		}
		buf = buf[:mark+len(f.ready(now, buf[mark:]))]
		if mark == 0 && f.openingIsOutgrown(buf) {
			f.opening = bytes.Clone(buf[:min(len(buf), markSize)])
			t.awaitPlacement(f)
			return true, nil
		}
		atEnd := len(buf) < mark+want
		next := *f.position
		ending := f.ending(now, f.Offset+int64(len(buf)-mark), atEnd)
		records, used, err := t.decode(f, &next.Lines, buf[mark:], want, ending)
		if err != nil {
			t.failRead(now, f, inFile(f.path, err))
			return false, nil
		}
		if used == 0 && !atEnd {
			continue // the line is longer than a chunk
		}
		next.advance(buf, mark, used)
		if f.packed != nil && next.Offset >= f.size {
			next.Packed = f.packed.sizeOnDisk
			f.packed.release()
		}
		t.keepUnpacker(f.packed)
		overran := next.Lines.Overruns > f.Lines.Overruns
		if err := t.deliver(ctx, f, &next, records, sink); err != nil {
			return false, err
		}
		if overran {
			t.reportOverrun(now, f)
		}
		before := f.examined
		f.examined = f.Offset
		f.partial = f.partial[:0]
		f.tried = lines.Open
		if used == 0 {
			f.tried = ending
			f.examined = max(f.size, f.Offset+int64(len(buf)-mark))
			f.partial = bytes.Clone(buf[mark:])
		}
		return used > 0 || f.examined > before, nil
	}
	return false, nil
}

// readSizes yields ever larger sizes, from a chunk up to one that holds any line.
func readSizes(chunk int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for size := chunk; size < lines.Window; size *= 4 {
			if !yield(size) {
				return
			}
		}
		yield(lines.Window)
	}
}

// continuesIn reports whether buf, which starts mark bytes before f's offset, is of the content that has been read.
func (f *file) continuesIn(buf []byte, mark int) bool {
	if mark == 0 {
		return bytes.HasPrefix(buf, f.opening)
	}
	return len(buf) >= mark && xxhash.Sum64(buf[:mark]) == f.Tail
}

// decode returns the records at the start of data, which was read at f's offset, and how many bytes they took.
func (t *Tailer) decode(f *file, st *lines.State, data []byte, chunk int, ending lines.Ending) ([]record.Raw, int, error) {
	if table := f.table(); table != nil {
		return table.decode(st, t.wanted.In(record.NewFile(f.path)), f.Offset, len(data), chunk)
	}
	records, used := t.decoder.Follow(st, f.path, data, ending)
	return records, used, nil
}

func (t *Tailer) failRead(now time.Time, f *file, err error) {
	t.reportError(now, f.path, err)
	if !errors.Is(err, errMoved) { // a file that has moved holds its log's place until the next refresh
		t.retire(f, now) // the next search reopens it
	}
}

// advance moves past used bytes, which follow the first mark bytes of buf.
func (p *position) advance(buf []byte, mark, used int) {
	end := mark + used
	if p.Offset < markSize { // buf starts where the file does
		p.Head = xxhash.Sum64(buf[:min(end, markSize)])
	}
	p.Tail = xxhash.Sum64(buf[max(0, end-markSize):end])
	p.Offset += int64(used)
	if p.Offset > 0 {
		p.Opening = digest{}
	}
}

// deliver moves f to next if the sink takes the records.
func (t *Tailer) deliver(ctx context.Context, f *file, next *position, records []record.Raw, sink source.Sink) error {
	was, keep := f.Lines.Format(), t.decoder.Keep
	if table := f.table(); table != nil && table.reader != nil {
		keep = table.reader.Keep
	}
	err := sink.Take(ctx, source.Batch{Records: records, Keep: keep, Stream: f.logName, Origin: f.path, File: record.NewFile(f.path), Commit: func() {
		*f.position = *next
		t.ledger.markChanged(f.position)
		t.ledger.commit()
	}})
	if format := f.Lines.Format(); format != was && t.cfg.Format == record.Auto {
		t.logFormat(ctx, f)
	}
	return err
}

// logFormat tells of a file's format. Thousands of such lines would bury all others.
func (t *Tailer) logFormat(ctx context.Context, f *file) {
	const mostShown = 100
	t.recognised++
	level := slog.LevelInfo
	if t.recognised > mostShown {
		level = slog.LevelDebug
	}
	t.log.Log(ctx, level, "Recognised a file's format", "path", f.path, "format", f.Lines.Format())
}

// inheritFragments takes over a record that rotation cut between two fragments.
func (t *Tailer) inheritFragments(f *file) {
	if f.Offset > 0 || t.ledger.logs[f.logName] == 1 {
		return
	}
	for _, older := range t.files {
		if older == f {
			return
		}
		if older.logName == f.logName && older.superseded() && !older.Lines.Fragments.IsZero() {
			f.Lines.Fragments = older.Lines.Fragments
			older.Lines.Fragments = lines.Fragments{}
			t.ledger.markChanged(f.position)
			t.ledger.markChanged(older.position)
		}
	}
}

// flushFragments gives up waiting for a last fragment, as a container that
// ends without a newline never sends one.
func (t *Tailer) flushFragments(ctx context.Context, now time.Time, f *file, sink source.Sink) error {
	if f.Lines.Fragments.IsZero() || now.Sub(f.quietSince) < fragmentWait {
		return nil
	}
	for _, other := range t.files {
		if other.logName == f.logName && other.Offset == 0 && other.examined < other.size {
			return nil // it may begin with that fragment
		}
	}
	next := *f.position
	return t.deliver(ctx, f, &next, t.decoder.Flush(&next.Lines, f.path), sink)
}

// A cutLine is an unfinished last line whose file was truncated. It counts as it
// is, unless a copy of the file turns up.
type cutLine struct {
	position       *position
	file           *file
	text           []byte
	searchesToWait int // for at most how many more searches a copy may yet be found
}

// flushCutLines delivers the cut lines for which no copy has been found.
func (t *Tailer) flushCutLines(ctx context.Context, sink source.Sink) (err error) {
	t.cutLines = slices.DeleteFunc(t.cutLines, func(cut cutLine) bool {
		if cut.position.Retired.IsZero() {
			return true // a copy has it after all
		}
		copyMayCome := cut.searchesToWait > 0 && t.changes.affects(cut.file)
		if err != nil || copyMayCome {
			return false
		}
		st := cut.position.Lines
		records, _ := t.decoder.Follow(&st, cut.position.Path, cut.text, lines.Final)
		path := cut.position.Path
		err = sink.Take(ctx, source.Batch{Records: records, Stream: cut.position.Log, Origin: path, File: record.NewFile(path), Commit: t.ledger.commit})
		return err == nil
	})
	return err
}
