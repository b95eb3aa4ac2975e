package tail

import (
	"bytes"
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// maxAlike keeps thousands of files with the same first bytes from each being compared with all the others.
const maxAlike = 32

// isGeneric reports whether a file's first bytes are ones that another file
// could have by chance, as an access log of health checks within one second does.
// They are if a line repeats, or if they are no more than one short line.
func isGeneric(head []byte) bool {
	seen := map[string]bool{}
	for line := range bytes.Lines(head) {
		if seen[string(line)] && len(bytes.TrimSpace(line)) > 0 {
			return true
		}
		seen[string(line)] = true
	}
	return len(seen) < 2 && len(head) < markSize
}

// mayBeCopyOf reports whether equal content would show c to be a copy of p's. A
// few equal bytes in a file with an unrelated name show nothing.
func (c *candidate) mayBeCopyOf(p *position) bool {
	if source.AreParts(c.path, p.Path) {
		return false
	}
	if len(c.head) == markSize || c.packed != nil {
		return true
	}
	return filepath.Base(c.family) == filepath.Base(source.Family(p.Path)) && !c.replicaOf(p)
}

// inFamilyOf reports whether c has a name that rotation could give to p's content.
func (c *candidate) inFamilyOf(p *position) bool {
	if c.logName == p.Log {
		return true
	}
	return c.family == source.Family(p.Path) && !c.replicaOf(p)
}

// replicaOf reports whether the logs of c and p differ only in a number, as
// pod-1.log and pod-2.log do. Such logs often begin alike without being copies.
func (c *candidate) replicaOf(p *position) bool {
	a, b := filepath.Base(c.logName), filepath.Base(p.Log)
	family := source.Family(a)
	bothNumbered := a != family && b != family
	return a != b && bothNumbered && source.Family(b) == family
}

// beginsAs is [position.startsLike] without hashing the head for each of thousands of positions.
// In BenchmarkSearch, 2,000 files that replace as many others take a third less CPU time.
func (c *candidate) beginsAs(p *position) bool {
	if p.Offset >= markSize {
		return c.headSum == p.Head
	}
	return p.startsLike(c.head)
}

// resembles reports whether c may be a copy of f, if that is still open. It rules
// out most files without reading them.
func (c *candidate) resembles(f *file) bool {
	return f.handle != nil && c.opensLike(f) && c.mayBeCopyOf(f.position)
}

func (c *candidate) opensLike(f *file) bool {
	return bytes.HasPrefix(c.head, f.opening) || bytes.HasPrefix(f.opening, c.head)
}

// alikeFiles is a group of files. None opens like a file of another group.
type alikeFiles struct{ admitted []*file }

// groupAlike spares comparing each candidate with every file. In sorted order,
// the openings that extend a shorter one all come right after it.
func groupAlike(candidates []*candidate, admitted []*file) {
	if len(candidates) == 0 {
		return
	}
	openings := make([]string, 0, len(candidates)+len(admitted))
	for _, c := range candidates {
		openings = append(openings, record.View(c.head))
	}
	for _, f := range admitted {
		openings = append(openings, record.View(f.opening))
	}
	slices.Sort(openings)
	groups := map[string]*alikeFiles{}
	var shortest string
	for i, opening := range openings {
		if i == 0 || !strings.HasPrefix(opening, shortest) {
			shortest = opening
			groups[shortest] = &alikeFiles{}
		}
		groups[opening] = groups[shortest]
	}
	for _, c := range candidates {
		c.alike = groups[string(c.head)]
	}
	for _, f := range admitted {
		group := groups[string(f.opening)]
		group.admitted = append(group.admitted, f)
	}
}

// possibleOriginals yields the files that c resembles. Once more than maxAlike open like it, that
// is no sign of a copy, and it yields only a live log or a file that c's name or past points to.
func (c *candidate) possibleOriginals(files []*file) iter.Seq[*file] {
	return func(yield func(*file) bool) {
		alike := 0
		for _, f := range files {
			if !c.opensLike(f) {
				continue
			}
			alike++
			suspected := f.Grew || c.copyOf == f.position || c.path == f.Origin || c.namedAfter(f.position)
			if alike > maxAlike && !suspected {
				continue
			}
			if c.resembles(f) && !yield(f) {
				return
			}
		}
	}
}

// mayBePackedFormOf reports whether f has the size and the name to be the compressed form of plain.
func (f *file) mayBePackedFormOf(plain *file) bool {
	if f.packed == nil || plain.packed != nil || f.size != plain.size {
		return false
	}
	return plain.gone() || source.IsCompressedName(f.path, plain.path)
}

// mayContinue reports whether the names allow c to be where p's content went.
func (c *candidate) mayContinue(p *position) bool {
	if source.AreParts(c.path, p.Path) {
		return false
	}
	inAnotherArchive := p.Packed != 0 && p.Packed != c.info.Size()
	if c.genericHead && (p.Deleted || inAnotherArchive) {
		return false // the match is by chance
	}
	wasOpen := p.Retired.IsZero() && p.Inode != 0
	if wasOpen && filepath.Base(p.Path) == filepath.Base(c.path) {
		return true // its folder was restored, or moved, while the process was down
	}
	if hasLiveName := c.packed == nil && !c.age.Rotated(); hasLiveName {
		// The writer uses this name, so equal lines have been written again.
		if c.path == p.Origin {
			return false
		}
		if c.genericHead && source.AgeOf(p.Path).Rotated() {
			return false
		}
	}
	return p.Offset >= markSize || c.relatedTo(p)
}

// namedAfter reports whether c's name says that it is a copy, as app.log.1 does of app.log.
func (c *candidate) namedAfter(p *position) bool {
	name, original := filepath.Base(c.path), filepath.Base(p.Origin)
	extendsName := name != original && strings.HasPrefix(name, original)
	return c.packed != nil || extendsName || source.IsCompressedName(p.Path, c.path)
}

// relatedTo reports whether c's name is one that a copy of p's content is likely to have.
func (c *candidate) relatedTo(p *position) bool {
	return (c.inFamilyOf(p) || c.namedAfter(p)) && !source.AreParts(c.path, p.Path)
}
