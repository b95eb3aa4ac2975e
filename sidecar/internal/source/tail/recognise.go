package tail

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// minReplacedSize is how many equal bytes it takes to believe that a file which
// replaced another under the same name is a longer version of it. Fewer
// could be just a header or a start-up message.
const distinctive = 256

// isGeneric reports whether a file's first bytes are ones that another file
// could have by chance, as an access log of health checks within one second does.
// They are if a line repeats, or if they are no more than one short line.
func monotonous(head []byte) bool {
	seen := map[string]bool{}
	for line := range bytes.Lines(head) {
		if seen[string(line)] && len(bytes.TrimSpace(line)) > 0 {
			return true
		}
		seen[string(line)] = true
	}
	return len(seen) < 2 && len(head) < markSize
}

// mayBeCopyOf reports whether equal content would show n to be a copy of p's. A
// few equal bytes in a file with an unrelated name show nothing.
func (n *newcomer) related(p *position) bool {
	return len(n.head) == markSize || n.gzip != nil || filepath.Base(n.family) == filepath.Base(source.Family(p.Path)) && !n.replicaOf(p)
}

// inFamilyOf reports whether n has a name that rotation could give to p's content.
func (n *newcomer) inFamilyOf(p *position) bool {
	return n.logName == p.Log || n.family == source.Family(p.Path) && !n.replicaOf(p)
}

// replicaOf reports whether the logs of n and p differ only in a number, as
// pod-1.log and pod-2.log do. Such logs often begin alike without being copies.
func (n *newcomer) replicaOf(p *position) bool {
	a, b := filepath.Base(n.logName), filepath.Base(p.Log)
	family := source.Family(a)
	return a != b && a != family && b != family && source.Family(b) == family
}

// beginsAs is [position.startsLike] without hashing the head for each of thousands of positions.
func (n *newcomer) beginsAs(p *position) bool {
	if p.Offset >= markSize {
		return n.headSum == p.Head
	}
	return p.startsLike(n.head)
}

// opensLike reports whether n and f begin alike. It rules out most open files
// without reading them.
func (n *newcomer) opensLike(f *file) bool {
	return bytes.HasPrefix(n.head, f.opening) || bytes.HasPrefix(f.opening, n.head)
}

// resumeSameInode recognises a file from before a restart or a failed read. The
// device is not compared, since its number can change at a reboot.
func (t *Tailer) resumeSameInode(_ time.Time, n *newcomer) error {
	for _, p := range slices.Backward(t.ledger.retired) {
		// Any content would fit a position at offset 0, so that is left to the later
		// rules. They skip files outside the paths, which are judged here by their opening.
		if p.Inode != n.key.inode || p.Offset == 0 && (!n.stray || !p.Opening.begins(n.head)) {
			continue
		}
		// A rotated file may have a reused inode, which a generic head would not reveal.
		if n.monotonous && !n.stray && n.age.Rotated() && p.Packed != n.info.Size() {
			continue
		}
		var err error
		same := p.Packed == n.info.Size() && n.beginsAs(p) // this spares decompressing it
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

// mayBeGzipOf reports whether f has the size and the name to be the compressed form of plain.
func (f *file) packs(plain *file) bool {
	return f.size == plain.size && f.gzip != nil && plain.gzip == nil && (plain.gone() || f.path == plain.path+".gz")
}

// resumeReplaced recognises a file that stands for a deleted one that is still open:
// it was compressed, or replaced by a longer version, as rsync and editors do.
func (t *Tailer) resumeReplaced(_ time.Time, n *newcomer) error {
	for _, f := range t.files {
		longer := !n.monotonous && n.size >= f.size && (n.gzip != nil || n.path != f.Origin || f.size >= distinctive)
		if f.handle == nil || !f.deleted || !n.opensLike(f) || !n.related(f.position) || !n.packs(f) && !longer {
			continue
		}
		if same, err := samePrefix(n.file, f, f.size); err != nil {
			return err
		} else if same {
			f.close()
			t.start(n, f.position)
			break
		}
	}
	return nil
}

// resumeMoved recognises content that was copied or compressed into another file. If
// several positions fit, it takes the furthest, which is least likely to fit by chance.
func (t *Tailer) resumeMoved(_ time.Time, n *newcomer) error {
	var best *position
	for _, p := range slices.Backward(t.ledger.retired) {
		if p.Offset == 0 || best != nil && p.Offset <= best.Offset || !n.beginsAs(p) || !n.mayContinue(p) {
			continue
		}
		if same, err := n.holds(p, n.head); err != nil {
			return err
		} else if same {
			best = p
		}
	}
	if best != nil {
		t.start(n, best)
	}
	return nil
}

// mayContinue reports whether the names allow n to be where p's content went.
func (n *newcomer) mayContinue(p *position) bool {
	switch {
	case n.monotonous && (p.Deleted || p.Packed != 0 && p.Packed != n.info.Size()):
		return false // that content was deleted or compressed, so the match is by chance
	case p.Retired.IsZero() && p.Inode != 0 && filepath.Base(p.Path) == filepath.Base(n.path):
		return true // its folder was restored, or moved, while the process was down
	case n.gzip == nil && !n.age.Rotated() && (n.path == p.Origin || n.monotonous && source.AgeOf(p.Path).Rotated()):
		return false // the writer uses this name, so equal lines have been written again
	}
	return p.Offset >= markSize || n.inFamilyOf(p) || n.namedAfter(p)
}

// namedAfter reports whether n's name says that it is a copy, as app.log.1 does of app.log.
func (n *newcomer) namedAfter(p *position) bool {
	name, original := filepath.Base(n.path), filepath.Base(p.Origin)
	return n.gzip != nil || name != original && strings.HasPrefix(name, original) || n.path+".gz" == p.Path
}

// postponeIfGrown postpones a short file that has grown since its head was read.
// It may be a copy that has just been finished, and whose original has been
// truncated. The later rules would take it for a new file.
func (t *Tailer) postponeIfGrown(now time.Time, n *newcomer) error {
	if len(n.head) == markSize {
		return nil
	}
	grown, err := n.stat(now)
	if grown && slices.ContainsFunc(t.ledger.retired, func(p *position) bool { return p.Offset > int64(len(n.head)) && p.Path != n.path }) {
		t.postpone(n)
	}
	return err
}

// postpone leaves n to the next look.
func (t *Tailer) postpone(n *newcomer) {
	n.wait = true
	t.recheck = true
	n.postponed = true
	t.unrest.note(n.file)
}

// resumeShortCopy recognises a copy that ends before the offset, because lines were
// written, and read, between the copying and the truncation.
func (t *Tailer) resumeShortCopy(_ time.Time, n *newcomer) error {
	for _, p := range t.ledger.retired {
		if p.truncated && n.size < p.Offset && n.path != p.Path &&
			(n.copyOf == p || n.beginsAs(p) && (n.inFamilyOf(p) || n.namedAfter(p))) {
			t.start(n, p)
			n.examined = n.size
			return n.seek(n.size)
		}
	}
	return nil
}

// checkOpenFiles compares a candidate with the files being read. If it repeats
// none of them, it is new.
func (t *Tailer) checkOpenFiles(now time.Time, n *newcomer) error {
	// Its original may have been admitted since resumeReplaced first ran.
	if err := t.resumeReplaced(now, n); err != nil || n.position != nil {
		return err
	}
	for _, f := range t.files {
		if f.handle == nil || !n.opensLike(f) || !n.related(f.position) {
			continue
		}
		wasDeleted := f.deleted
		if err := n.holdIfCopy(now, f); err != nil {
			return err
		}
		// Had f been truncated or deleted since the search, its copy would look new.
		if intact, err := f.intact(); err != nil || !intact || f.deleted != wasDeleted {
			t.postpone(n) // an error is f's, and the next refresh reports it
		}
		if n.wait {
			return nil
		}
	}
	if n.redundant() {
		n.wait = true
		return nil // a backup that has outlived its original
	}
	t.start(n, t.ledger.unread(n.key.inode, n.head, n.logName))
	// A cut first line has no hashes, so its copy is recognised by its text.
	t.orphans = slices.DeleteFunc(t.orphans, func(o orphan) bool {
		return o.of.Offset == 0 && n.path != o.of.Path && (n.inFamilyOf(o.of) || n.namedAfter(o.of)) &&
			bytes.HasPrefix(n.head, o.text[:min(len(o.text), markSize)])
	})
	if t.cfg.FromEnd && !t.ledger.started {
		return t.skipToEnd(n.file)
	}
	return nil
}

// waitIfCopy makes n wait if it seems to be a copy of f.
func (n *newcomer) holdIfCopy(now time.Time, f *file) error {
	if _, err := f.stat(now); err != nil {
		return err
	}
	packing, packed, named := n.packs(f), f.packs(n.file), n.namedAfter(f.position)
	switch {
	case n.monotonous && !packing && !packed && (f.renamed || f.gone() || f.gzip != nil || now.Sub(n.quiet) >= settle):
		// A generic head shows a copy only while a rotation is under way, and none is.
	case n.copyOf == f.position && n.mirrored == n.size:
		n.wait = true
	case n.size <= f.size && (n.path != f.Origin || f.gzip != nil && n.path+".gz" == f.path) && (f.gzip == nil || named || packed):
		// A copy is only read once its original has been truncated or removed.
		// Unless its name says that it is a copy, it may be another writer's log that begins alike.
		same, err := samePrefix(n.file, f, n.size)
		if same && (packed || named && !n.monotonous) {
			n.mirrored = n.size
		}
		if same {
			n.copyOf = f.position
			n.wait = packing || n.mirrored == n.size || now.Sub(n.quiet) < settle
		}
		return err
	}
	return nil
}
