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
		if p.Inode != c.key.inode || !c.inodeIsEvidence(p) {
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
			amongZeros := c.size < p.Offset && p.Offset <= c.info.Size() // format 1 read those at the end
			if c.packed == nil && amongZeros {
				return c.seek(c.size)
			}
			return nil
		case p.wasOpenAt(c.path):
			t.noteTruncation(p)
		}
	}
	if c.outsidePaths {
		c.close()
		c.wait = true
	}
	return nil
}

// inodeIsEvidence reports whether an equal inode and matching content would show c to be p's file.
func (c *candidate) inodeIsEvidence(p *position) bool {
	if p.Offset == 0 {
		// Any content would fit, so this is left to the later rules. They skip
		// files outside the paths, which are judged here by their opening.
		return c.outsidePaths && p.Opening.begins(c.head)
	}
	if c.outsidePaths || p.Packed == c.info.Size() {
		return true
	}
	// A rotated file may have a reused inode, which a generic head would not reveal.
	return !c.genericHead || !c.age.Rotated()
}

// resumeReplaced recognises a file that stands for a deleted one that is still open:
// it was compressed, or replaced by a longer version, as rsync and editors do.
func (t *Tailer) resumeReplaced(_ time.Time, c *candidate) error {
	for _, f := range c.alike.admitted {
		if !f.deleted() || !c.resembles(f) {
			continue
		}
		if !c.mayBePackedFormOf(f) && !c.mayBeLongerFormOf(f) {
			continue
		}
		shared := f.size
		if f.Lines.InList && f.Offset > 0 {
			shared = f.Offset // a longer list has its closing bracket elsewhere
		}
		if same, err := samePrefix(c.file, f, shared); err != nil {
			return err
		} else if same {
			f.close()
			t.start(c, f.position)
			break
		}
	}
	return nil
}

// mayBeLongerFormOf reports whether it would be no chance if c began with all of f.
func (c *candidate) mayBeLongerFormOf(f *file) bool {
	byChance := c.genericHead && !f.Lines.InList // an indented list repeats lines, however its records differ
	if byChance || c.size < f.size {
		return false
	}
	tookItsName := c.packed == nil && c.path == f.Origin
	return !tookItsName || f.size >= minReplacedSize
}

// resumeMoved recognises content that was copied or compressed into another file. If
// several positions fit, it takes the furthest, which is least likely to fit by chance.
func (t *Tailer) resumeMoved(_ time.Time, c *candidate) error {
	var best *position
	var furthest int64
	for _, p := range slices.Backward(t.ledger.retired) {
		if p.Offset <= furthest || !c.beginsAs(p) || !c.mayContinue(p) {
			continue
		}
		if same, err := c.holds(p, c.head); err != nil {
			return err
		} else if same {
			best = p
			furthest = p.Offset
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
		if !p.truncated || c.size >= p.Offset || c.path == p.Path {
			continue
		}
		looksLikeCopy := c.beginsAs(p) && c.relatedTo(p)
		if c.copyOf == p || looksLikeCopy {
			t.start(c, p)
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
	for f := range c.possibleOriginals(c.alike.admitted) {
		wasDeleted := f.deleted()
		if err := c.waitIfCopy(now, f); err != nil {
			return err
		}
		// Had f been truncated or deleted since the search, its copy would look new.
		if intact, err := f.intact(); err != nil || !intact || f.deleted() != wasDeleted {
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
		if cut.position.Offset > 0 || c.path == cut.position.Path {
			return false
		}
		return c.relatedTo(cut.position) && bytes.HasPrefix(c.head, cut.text[:min(len(cut.text), markSize)])
	})
	if t.cfg.FromEnd && !t.ledger.started {
		return t.skipToEnd(now, c.file)
	}
	return nil
}

// waitIfCopy makes c wait if it seems to be a copy of f.
func (c *candidate) waitIfCopy(now time.Time, f *file) error {
	if _, err := f.stat(now); err != nil {
		return err
	}
	isPackedForm, isPlainForm := c.mayBePackedFormOf(f), f.mayBePackedFormOf(c.file)
	// A generic head shows a copy only while a rotation is under way.
	mayBeCopying := !f.superseded() && f.packed == nil && !c.settled(now)
	rotating := isPackedForm || isPlainForm || mayBeCopying
	if c.genericHead && !rotating {
		return nil
	}
	if c.copyOf == f.position && c.confirmedCopySize == c.size {
		c.wait = true
		return nil
	}
	if c.size > f.size || !c.nameAllowsCopyOf(f) {
		return nil
	}
	same, err := samePrefix(c.file, f, c.size)
	if !same {
		return err
	}
	// A copy is only read once its original has been truncated or removed.
	// Unless its name says that it is a copy, it may be another writer's log that begins alike.
	namedAsCopy := c.namedAfter(f.position) && !c.genericHead
	if isPlainForm || namedAsCopy {
		c.confirmedCopySize = c.size
	}
	c.copyOf = f.position
	c.wait = isPackedForm || c.confirmedCopySize == c.size || !c.settled(now)
	return nil
}

// nameAllowsCopyOf reports whether c could have its name as a copy of the open file f.
func (c *candidate) nameAllowsCopyOf(f *file) bool {
	if f.packed == nil {
		return c.path != f.Origin
	}
	if c.path == f.Origin && !source.IsCompressedName(f.path, c.path) {
		return false
	}
	return c.namedAfter(f.position) || f.mayBePackedFormOf(c.file)
}
