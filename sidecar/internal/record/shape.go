package record

import (
	"encoding/binary"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// Lines from one logger mostly have one shape: they differ only in their scalar
// values. Such a line is valid if the text between those values equals that of
// the last line scanned. Comparing it is quicker than a scan, and each field
// leads to the same node as before.

// A span is where a scalar lies in the current line. It is empty for an object or a list.
type span struct{ start, end int32 }

// gapSize is the longest gap, in bytes. It holds nearly any key with its quotes. Longer text is cut into several.
const gapSize = 3 * wordSize

// A gap is text of the scanned line that is not part of a scalar.
type gap struct {
	// The masks leave out what the words have beyond its length.
	words, masks [gapSize / wordSize]uint64
	length       int
	scalar       *span // where to note the scalar that follows it, if one does
}

// findGap notes the next gap. Gaps are found only as they are needed, since many a line is no model for the next.
func (o *outline) findGap() {
	for o.nextScalar < len(o.nodes) && opensChildren(o.scanned[o.nodes[o.nextScalar].start]) {
		o.nextScalar++
	}
	from, end := o.gapsEnd, len(o.scanned)-paddingSize
	if o.nextScalar < len(o.nodes) {
		end = int(o.nodes[o.nextScalar].start)
	}
	o.gaps = append(o.gaps, gap{length: min(end-from, gapSize)})
	g := &o.gaps[len(o.gaps)-1]
	for i := range g.words {
		g.words[i] = wordAt(o.scanned, from+i*wordSize)
		g.masks[i] = 1<<(8*max(g.length-i*wordSize, 0)) - 1
	}
	o.gapsEnd += g.length
	if o.gapsEnd == end && o.nextScalar < len(o.nodes) {
		g.scalar, o.gapsEnd = &o.spans[o.nextScalar], int(o.nodes[o.nextScalar].end)
		o.nextScalar++
	}
}

// matchShape reports whether the current line has the shape of the last one
// scanned, and if so notes where its scalars are.
func (o *outline) matchShape() bool {
	if len(o.nodes) == 0 {
		return false
	}
	if len(o.gaps) == 0 {
		o.spans = slices.Grow(o.spans[:0], len(o.nodes))[:len(o.nodes)]
		clear(o.spans)
	}
	i := matchGaps(o.padded, o.gaps, 0)
	for i != failed && o.gapsEnd < len(o.scanned)-paddingSize {
		o.findGap()
		i = matchGaps(o.padded, o.gaps[len(o.gaps)-1:], i)
	}
	return i == len(o.text)
}

// matchGaps steps over gaps and their scalars from offset i on, and returns the offset after them, or failed.
// It makes no calls, so that all it needs stays in registers. A rare scalar such as NaN is thus left to a scan.
func matchGaps(line []byte, gaps []gap, i int) int {
	for next := range gaps {
		g := &gaps[next]
		if !g.begins((*[gapSize]byte)(line[i : i+gapSize])) {
			return failed
		}
		i += g.length
		if g.scalar == nil {
			continue
		}
		g.scalar.start = int32(i)
		switch c := line[i]; {
		case c == '"':
			i = nextQuote(line, i+1)
			for line[i-1] == '\\' && isEscaped(line, i) {
				i = nextQuote(line, i+1)
			}
			i++
		case ascii.IsDigit(c), c == '-' && ascii.IsDigit(line[i+1]):
			i = skipNumber(line, i+1)
		default:
			i = skipKeyword(line, i)
			if i == failed {
				return failed
			}
		}
		g.scalar.end = int32(i)
	}
	return i
}

// begins reports whether text begins with the gap.
func (g *gap) begins(text *[gapSize]byte) bool {
	return (binary.LittleEndian.Uint64(text[:])^g.words[0])&g.masks[0]|
		(binary.LittleEndian.Uint64(text[wordSize:])^g.words[1])&g.masks[1]|
		(binary.LittleEndian.Uint64(text[2*wordSize:])^g.words[2])&g.masks[2] == 0
}

// opensChildren reports whether a value that begins with c is an object or a list.
func opensChildren(c byte) bool { return c == '{' || c == '[' }

// matched returns the text of a field that has been found before in a line of this shape, or "". It is inlined.
func (o *outline) matched(f *Field) string {
	if index, _ := o.fields.get(f); o.shapeReused && index > rootNode {
		s := o.spans[index]
		return o.text[s.start:s.end]
	}
	return ""
}

// valueText returns a node's value as it is written in the current line.
func (o *outline) valueText(index int) string {
	if o.shapeReused {
		if s := o.spans[index]; s.end > 0 {
			return o.text[s.start:s.end]
		}
		_ = o.scan() // only a scan notes where objects and lists end; the line is known to be valid
	}
	return o.text[o.nodes[index].start:o.nodes[index].end]
}
