package tail

import (
	"bytes"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// minReplacedSize is how many equal bytes it takes to believe that a file which
// replaced another under the same name is a longer version of it. Fewer
// could be just a header or a start-up message.
const minReplacedSize = 256

// resumeSameInode recognises a file from before a restart or a failed read. The
// device is not compared, since its number can change at a reboot.
func (t *Tailer) resumeSameInode(_ time.Time, c *candidate) error {
	for _, p := range slices.Backward(t.ledger.retired) {
		// Any content would fit a position at offset 0, so that is left to the later
		// rules. They skip files outside the paths, which are judged here by their opening.
		if p.Inode != c.key.inode || p.Offset == 0 && (!c.outsidePaths || !p.Opening.begins(c.head)) {
			continue
		}
		// A rotated file may have a reused inode, which a generic head would not reveal.
		if c.genericHead && !c.outsidePaths && c.age.Rotated() && p.Packed != c.info.Size() {
			continue
		}
		var err error
		same := p.Packed == c.info.Size() && c.beginsAs(p) // this spares decompressing it
		if !same {
			same, err = c.holds(p, c.head)
		}
		switch {
		case err != nil:
			return err
		case same:
			t.start(c, p)
			if c.packed == nil && c.size < p.Offset && p.Offset <= c.info.Size() {
				c.examined = c.size
				return c.seek(c.size) // a position in format 1 may lie among the zeros at the end
			}
			return nil
		case p.Path == c.path && p.Retired.IsZero():
			t.noteTruncation(p)
		}
	}
	if c.outsidePaths {
		c.close()
		c.wait = true
	}
	return nil
}

// resumeReplaced recognises a file that stands for a deleted one that is still open:
// it was compressed, or replaced by a longer version, as rsync and editors do.
func (t *Tailer) resumeReplaced(_ time.Time, c *candidate) error {
	for _, f := range t.files {
		longer := !c.genericHead && c.size >= f.size && (c.packed != nil || c.path != f.Origin || f.size >= minReplacedSize)
		if f.handle == nil || !f.deleted || !c.opensLike(f) || !c.mayBeCopyOf(f.position) || !c.mayBePackedFormOf(f) && !longer {
			continue
		}
		if same, err := samePrefix(c.file, f, f.size); err != nil {
			return err
		} else if same {
			f.close()
			t.start(c, f.position)
			break
		}
	}
	return nil
}

// resumeMoved recognises content that was copied or compressed into another file. If
// several positions fit, it takes the furthest, which is least likely to fit by chance.
func (t *Tailer) resumeMoved(_ time.Time, c *candidate) error {
	var best *position
	for _, p := range slices.Backward(t.ledger.retired) {
		if p.Offset == 0 || best != nil && p.Offset <= best.Offset || !c.beginsAs(p) || !c.mayContinue(p) {
			continue
		}
		if same, err := c.holds(p, c.head); err != nil {
			return err
		} else if same {
			best = p
		}
	}
	if best != nil {
		t.start(c, best)
	}
	return nil
}

// postponeIfGrown postpones a short file that has grown since its head was read.
// It may be a copy that has just been finished, and whose original has been
// truncated. The later rules would take it for a new file.
func (t *Tailer) postponeIfGrown(now time.Time, c *candidate) error {
	if len(c.head) == markSize {
		return nil
	}
	grown, err := c.stat(now)
	if grown && slices.ContainsFunc(t.ledger.retired, func(p *position) bool { return p.Offset > int64(len(c.head)) && p.Path != c.path }) {
		t.postpone(c)
	}
	return err
}

// postpone leaves c to the next look.
func (t *Tailer) postpone(c *candidate) {
	c.wait = true
	t.recheck = true
	c.postponed = true
	t.changes.note(c.file)
}

// resumeShortCopy recognises a copy that ends before the offset, because lines were
// written, and read, between the copying and the truncation.
func (t *Tailer) resumeShortCopy(_ time.Time, c *candidate) error {
	for _, p := range t.ledger.retired {
		if p.truncated && c.size < p.Offset && c.path != p.Path &&
			(c.copyOf == p || c.beginsAs(p) && (c.inFamilyOf(p) || c.namedAfter(p))) {
			t.start(c, p)
			c.examined = c.size
			return c.seek(c.size)
		}
	}
	return nil
}

// checkOpenFiles compares a candidate with the files being read. If it repeats
// none of them, it is new.
func (t *Tailer) checkOpenFiles(now time.Time, c *candidate) error {
	// Its original may have been admitted since resumeReplaced first ran.
	if err := t.resumeReplaced(now, c); err != nil || c.position != nil {
		return err
	}
	for _, f := range t.files {
		if f.handle == nil || !c.opensLike(f) || !c.mayBeCopyOf(f.position) {
			continue
		}
		wasDeleted := f.deleted
		if err := c.waitIfCopy(now, f); err != nil {
			return err
		}
		// Had f been truncated or deleted since the search, its copy would look new.
		if intact, err := f.intact(); err != nil || !intact || f.deleted != wasDeleted {
			t.postpone(c) // an error is f's, and the next refresh reports it
		}
		if c.wait {
			return nil
		}
	}
	if c.redundant() {
		c.wait = true
		return nil // a backup that has outlived its original
	}
	t.start(c, t.ledger.unread(c.key.inode, c.head, c.logName))
	// A cut first line has no hashes, so its copy is recognised by its text.
	t.cutLines = slices.DeleteFunc(t.cutLines, func(cut cutLine) bool {
		return cut.position.Offset == 0 && c.path != cut.position.Path && (c.inFamilyOf(cut.position) || c.namedAfter(cut.position)) &&
			bytes.HasPrefix(c.head, cut.text[:min(len(cut.text), markSize)])
	})
	if t.cfg.FromEnd && !t.ledger.started {
		return t.skipToEnd(c.file)
	}
	return nil
}

// waitIfCopy makes c wait if it seems to be a copy of f.
func (c *candidate) waitIfCopy(now time.Time, f *file) error {
	if _, err := f.stat(now); err != nil {
		return err
	}
	isPackedOfOpen, isPlainOfOpen, named := c.mayBePackedFormOf(f), f.mayBePackedFormOf(c.file), c.namedAfter(f.position)
	switch {
	case c.genericHead && !isPackedOfOpen && !isPlainOfOpen && (f.rotated || f.gone() || f.packed != nil || now.Sub(c.quietSince) >= settleTime):
		// A generic head shows a copy only while a rotation is under way, and none is.
	case c.copyOf == f.position && c.confirmedCopySize == c.size:
		c.wait = true
	case c.size <= f.size && (c.path != f.Origin || f.packed != nil && source.IsCompressedName(f.path, c.path)) && (f.packed == nil || named || isPlainOfOpen):
		// A copy is only read once its original has been truncated or removed.
		// Unless its name says that it is a copy, it may be another writer's log that begins alike.
		same, err := samePrefix(c.file, f, c.size)
		if same && (isPlainOfOpen || named && !c.genericHead) {
			c.confirmedCopySize = c.size
		}
		if same {
			c.copyOf = f.position
			c.wait = isPackedOfOpen || c.confirmedCopySize == c.size || now.Sub(c.quietSince) < settleTime
		}
		return err
	}
	return nil
}
