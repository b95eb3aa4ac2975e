package tail

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

// distinctive is how many equal bytes it takes to believe that a file which
// replaced another under the same name is a longer version of it.
const distinctive = 256

// A newcomer is a pending file that has content.
type newcomer struct {
	*file
	head []byte
	wait bool // leave it pending
}

// admit decides where each pending file should be read from. The rules go from
// the surest to the least sure, and each sees all files before the next does,
// so that a copy cannot take the position of its original.
func (t *Tailer) admit(now time.Time) {
	newcomers, start := t.newcomers(now), len(t.files)
	for _, rule := range []func(time.Time, *newcomer) error{
		t.resumeSameInode, t.resumeMoved, t.resumeShortCopy, t.checkOpenFiles,
	} {
		for _, n := range newcomers {
			if n.position != nil || n.wait {
				continue
			}
			if err := rule(now, n); err != nil {
				t.complain(now, n.path, err)
				n.close() // a failed read proves nothing, so try again with a new handle
				n.wait = true
			}
		}
	}
	t.pending = slices.DeleteFunc(t.pending, func(f *file) bool {
		if f.gzip != nil {
			f.gzip.release()
		}
		return f.position != nil || f.handle == nil
	})

	slices.SortStableFunc(t.files[start:], func(a, b *file) int {
		return cmp.Or(source.CompareAge(a.path, b.path), a.info.ModTime().Compare(b.info.ModTime()), cmp.Compare(a.path, b.path))
	})
	grown := map[string]bool{}
	for _, f := range t.files[start:] {
		if grown[f.family] = true; !t.looked {
			f.backlog = f.size
		}
	}
	t.files = slices.DeleteFunc(t.files, func(f *file) bool { return f.handle == nil })
	for _, f := range t.files {
		if grown[f.family] {
			// The writer finished with the older file before it began the new one.
			_, _ = f.stat(now) // a failure shows at the next refresh
			f.due = f.size
		}
	}
}

// newcomers returns the pending files that can be judged, originals before copies.
func (t *Tailer) newcomers(now time.Time) (all []*newcomer) {
	for _, f := range t.pending {
		n := &newcomer{file: f}
		ready, err := t.unpack(now, f)
		if err == nil && ready {
			n.head, err = f.before(markSize)
		}
		switch {
		case err != nil:
			t.complain(now, f.path, err)
			f.close()
		case len(n.head) > 0:
			all = append(all, n)
		case f.info.Size() == 0:
			t.noteEmptied(f)
		}
	}
	slices.SortStableFunc(all, func(a, b *newcomer) int { return cmp.Compare(len(a.path), len(b.path)) })
	return all
}

// noteEmptied notices a file that was truncated while the process was down.
func (t *Tailer) noteEmptied(f *file) {
	for _, p := range t.ledger.retired {
		if p.Inode == f.key.inode && p.Offset > 0 && p.Path == f.path && p.Retired.IsZero() {
			t.noteTruncation(p)
		}
	}
}

func (t *Tailer) start(n *newcomer, p *position) {
	if n.position = p; !n.stray {
		p.Path = n.path
	}
	if !n.stray && (p.Origin == "" || filepath.Base(p.Origin) == filepath.Base(n.path)) {
		p.Origin, p.Target = n.path, n.path
		if target, err := filepath.EvalSymlinks(n.path); err == nil {
			p.Target = target
		}
	}
	p.Inode, n.examined, n.renamed = n.key.inode, p.Offset, n.renamed || n.path != p.Origin
	t.ledger.revive(p)
	t.files = append(t.files, n.file)
}

// resumeSameInode knows a file from before a restart or a failed read. The
// device is not compared, since its number can change at a reboot.
func (t *Tailer) resumeSameInode(_ time.Time, n *newcomer) error {
	for _, p := range slices.Backward(t.ledger.retired) {
		if p.Inode != n.key.inode {
			continue
		}
		same, err := p.Packed == n.info.Size() && p.startsLike(n.head), error(nil)
		if !same {
			same, err = n.holds(p, n.head)
		}
		switch {
		case err != nil:
			return err
		case same:
			t.start(n, p)
			return nil
		case p.Path == n.path && p.Retired.IsZero():
			t.noteTruncation(p)
		}
	}
	if n.stray {
		n.close()
		n.wait = true
	}
	return nil
}

// resumeMoved knows content that was copied or compressed into another file.
func (t *Tailer) resumeMoved(_ time.Time, n *newcomer) error {
	for _, p := range slices.Backward(t.ledger.retired) {
		plausible := p.Offset >= markSize || n.gzip != nil || n.family == source.Family(p.Path)
		if n.path == p.Origin && n.gzip == nil {
			plausible = false // under the writer's own name, equal lines are new lines
		}
		// Its folder may have been restored, or moved, while the process was down.
		plausible = plausible || p.Retired.IsZero() && p.Inode != 0 && filepath.Base(p.Path) == filepath.Base(n.path)
		if p.Offset == 0 || !plausible {
			continue
		}
		if same, err := n.holds(p, n.head); err != nil {
			return err
		} else if same {
			t.start(n, p)
			return nil
		}
	}
	return nil
}

// resumeShortCopy knows a copy that ends before the offset, because lines were
// written, and read, between the copying and the truncation.
func (t *Tailer) resumeShortCopy(_ time.Time, n *newcomer) error {
	for _, p := range t.ledger.retired {
		if p.truncated && n.size < p.Offset && n.path != p.Path && n.family == source.Family(p.Path) &&
			(n.copyOf == p || p.startsLike(n.head)) {
			t.start(n, p)
			n.examined = n.size
			return n.seek(n.size)
		}
	}
	return nil
}

// checkOpenFiles compares a newcomer with the files being read. If it repeats
// none of them, it is new.
func (t *Tailer) checkOpenFiles(now time.Time, n *newcomer) error {
	for _, f := range t.files {
		if f.family != n.family || f.handle == nil || f.gzip != nil || !f.startsLike(n.head) && len(n.head) == markSize {
			continue
		}
		if err := t.compare(now, n, f); err != nil || n.wait || n.position != nil {
			return err
		}
		// Had f been truncated since the search, its copy would look new.
		if intact, err := f.intact(); err != nil || !intact {
			n.wait, t.recheck = true, true
			return nil //nolint:nilerr // the error is f's, and the next refresh reports it
		}
	}
	p := &position{}
	t.ledger.add(p)
	t.start(n, p)
	if t.cfg.FromEnd && !t.ledger.started {
		return t.skipToEnd(n.file)
	}
	return nil
}

func (t *Tailer) compare(now time.Time, n *newcomer, f *file) error {
	if _, err := f.stat(now); err != nil {
		return err
	}
	switch {
	case f.deleted && n.size >= f.size && (n.gzip != nil || n.path != f.Origin || f.size >= distinctive):
		// Compressed, or replaced by a longer version, as rsync and editors do.
		same, err := samePrefix(n.file, f, f.size)
		if same {
			f.close()
			t.start(n, f.position)
		}
		return err
	case n.size <= f.size && n.path != f.Origin:
		// A copy is only read once its original has been truncated or removed.
		// Without a telling name it may be another writer's log that begins alike.
		same, err := samePrefix(n.file, f, n.size)
		if same {
			named := n.gzip != nil || !f.renamed && strings.HasPrefix(n.path, f.path)
			n.copyOf, n.wait = f.position, named || now.Sub(n.quiet) < settle
		}
		return err
	}
	return nil
}

// skipToEnd moves past the last whole line, after learning the format and any header.
func (t *Tailer) skipToEnd(f *file) error {
	buf := make([]byte, lines.Window)
	head, err := f.readAt(buf[:t.decoder.Chunk], 0)
	if err != nil {
		return err
	}
	if _, used := t.decoder.Decode(&f.Lines, f.path, head, false); used == 0 && len(head) < t.decoder.Chunk {
		return nil
	}
	from := max(0, f.size-int64(len(buf))+4) &^ 3
	tail, err := f.readAt(buf[:f.size-from], from)
	if err != nil {
		return err
	}
	f.examined = from + int64(f.Lines.SkipTo(tail))
	if f.gzip != nil {
		f.examined, f.Packed = f.size, f.gzip.packed
	}
	return f.seek(f.examined)
}
