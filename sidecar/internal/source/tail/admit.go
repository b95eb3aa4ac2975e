package tail

import (
	"cmp"
	"path/filepath"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

// A candidate is a pending file that has content.
type candidate struct {
	*file
	head        []byte // its first markSize bytes
	headSum     uint64
	genericHead bool // another file could have that head by chance
	alike       *alikeFiles
	wait        bool // it stays pending for now
}

// admit decides where each pending file should be read from. The rules with
// the strongest evidence come first. Each sees all files before the next does,
// so that a copy cannot take the position of its original.
func (t *Tailer) admit(now time.Time) {
	candidates := t.candidates(now)
	groupAlike(candidates, t.files)
	for _, rule := range []func(time.Time, *candidate) error{
		t.resumeSameInode, t.resumeReplaced, t.resumeMoved, t.postponeIfGrown, t.resumeShortCopy, t.checkOpenFiles,
	} {
		for _, c := range candidates {
			if c.position != nil || c.wait {
				continue
			}
			if err := rule(now, c); err != nil {
				t.reportError(now, c.path, err)
				c.close() // a failed read proves nothing, so try again with a new handle
				c.wait = true
			}
			if c.packed != nil {
				c.packed.release()
			}
		}
	}
	for _, f := range t.pending {
		if f.packed != nil {
			f.packed.release()
		}
	}
	t.pending = slices.DeleteFunc(t.pending, func(f *file) bool { return f.position != nil || f.handle == nil })
}

// candidates returns the pending files that can be judged. Shorter paths come
// first, since a copy is usually named by adding to its original's name.
func (t *Tailer) candidates(now time.Time) (all []*candidate) {
	for _, f := range t.pending {
		f.postponed = false
		c := &candidate{file: f}
		ready, err := t.detectPacking(now, f)
		if err == nil && ready {
			c.head, err = f.before(min(f.size, markSize)) // no more than was measured, though it may have grown since
		}
		if f.packed != nil {
			f.packed.release()
		}
		switch {
		case err != nil:
			t.reportError(now, f.path, err)
			f.close()
		case len(c.head) > 0:
			c.headSum = xxhash.Sum64(c.head)
			c.genericHead = isGeneric(c.head)
			all = append(all, c)
		case f.empty():
			t.noteEmptied(f)
		}
	}
	slices.SortStableFunc(all, func(a, b *candidate) int { return cmp.Compare(len(a.path), len(b.path)) })
	return all
}

// noteEmptied notices a file that was truncated while the process was down.
func (t *Tailer) noteEmptied(f *file) {
	for _, p := range t.ledger.retired {
		if p.Inode == f.key.inode && p.Offset > 0 && p.wasOpenAt(f.path) {
			t.noteTruncation(p)
		}
	}
}

// start admits a candidate, to be read from position p.
func (t *Tailer) start(c *candidate, p *position) {
	c.logName = p.Log
	c.position = p
	if !c.outsidePaths {
		p.foundAt(c.path)
	}
	p.Packed = 0
	p.Deleted = false
	if c.packed != nil && p.Offset >= c.size {
		p.Packed = c.packed.sizeOnDisk
	}
	p.Inode = c.key.inode
	c.examined = p.Offset
	c.tried = lines.Open
	c.copyOf = nil
	c.confirmedCopySize = 0
	c.opening = c.head
	c.placed = false
	c.zeros.gapsEnd = 0
	if p.Offset == 0 {
		p.Opening = digest{len(c.head), c.headSum}
	}
	t.awaitPlacement(c.file)
	t.ledger.reactivate(p)
	t.files = append(t.files, c.file)
	c.alike.admitted = append(c.alike.admitted, c.file)
}

// foundAt notes the name of p's content. If only its folder has changed, the origin moves along.
func (p *position) foundAt(path string) {
	p.Path = path
	if p.Origin != "" && filepath.Base(p.Origin) != filepath.Base(path) {
		return
	}
	p.Origin = path
	p.Target = path
	if target, err := filepath.EvalSymlinks(path); err == nil {
		p.Target = target
	}
}

// skipToEnd moves past the last whole record, after learning the format and any header.
func (t *Tailer) skipToEnd(now time.Time, f *file) error {
	if f.table() != nil {
		f.Packed = f.packed.sizeOnDisk
		return f.seek(f.size)
	}
	buf := make([]byte, lines.Window)
	head, err := f.readAt(buf[:t.decoder.Chunk], 0)
	if err != nil {
		return err
	}
	_, used := t.decoder.Follow(&f.Lines, f.path, head, lines.Open)
	if f.Lines.Document || len(head) < t.decoder.Chunk {
		return t.skipRecords(now, f, int64(used), buf)
	}
	// The read starts at a multiple of unit, so that it splits no character of UTF-16.
	const unit = 4
	from := max(0, f.size-int64(len(buf))+unit) / unit * unit
	tail, err := f.readAt(buf[:f.size-from], from)
	if err != nil {
		return err
	}
	return t.skipRecords(now, f, from+int64(f.Lines.SkipTo(tail)), buf)
}

// skipRecords moves past the records that follow an offset, by decoding them.
func (t *Tailer) skipRecords(now time.Time, f *file, offset int64, buf []byte) error {
	if f.packed != nil {
		f.Packed = f.packed.sizeOnDisk
		return f.seek(f.size) // its last line will never be longer
	}
	for offset < f.size {
		data, err := f.readAt(buf[:min(f.size-offset, int64(len(buf)))], offset)
		if err != nil {
			return err
		}
		_, used := t.decoder.Follow(&f.Lines, f.path, data, f.ending(now, offset+int64(len(data)), false))
		if used == 0 {
			break
		}
		offset += int64(used)
	}
	return f.seek(offset)
}
