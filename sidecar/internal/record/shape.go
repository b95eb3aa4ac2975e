package record

import (
	"math"
	"slices"
)

// Lines from one logger mostly have one shape: they differ only in their scalar
// values. Such a line is valid if the text between those values equals that of
// the last line scanned. Comparing it is quicker than a scan, and each field
// leads to the same node as before.

// A span is where a scalar lies in the current line. It is empty for an object or a list.
type span struct{ start, end int32 }

// A gap is the text that comes before one scalar of the line that was scanned.
type gap struct {
	node, from, length int32
	// head and tail are its first and last word. The mask leaves out what head has beyond a short gap.
	head, mask, tail uint64
}

// findGap notes the gap before the next scalar, and reports whether there is one.
// Gaps are found only as they are needed, since many a line is no model for the next.
func (o *outline) findGap() bool {
	index, from := rootNode, int32(0)
	if n := len(o.gaps); n > 0 {
		index, from = int(o.gaps[n-1].node)+1, o.nodes[o.gaps[n-1].node].end
	}
	for index < len(o.nodes) && opensChildren(o.scanned[o.nodes[index].start]) {
		index++
	}
	if index == len(o.nodes) {
		o.ending = o.scanned[from:]
		return false
	}
	end := o.nodes[index].start
	g := gap{node: int32(index), from: from, length: end - from, head: wordAt(o.scanned, int(from)), mask: math.MaxUint64}
	if g.length < wordSize {
		g.mask = 1<<(8*g.length) - 1
	} else {
		g.tail = wordAt(o.scanned, int(end)-wordSize)
	}
	o.gaps = append(o.gaps, g)
	return true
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
	line, i := o.padded, 0
	for next := 0; next < len(o.gaps) || o.ending == nil && o.findGap(); next++ {
		g := &o.gaps[next]
		start := i + int(g.length)
		if start >= len(o.text) || (wordAt(line, i)^g.head)&g.mask != 0 {
			return false
		}
		if g.length > wordSize && wordAt(line, start-wordSize) != g.tail {
			return false
		}
		if g.length > 2*wordSize && string(line[i:start]) != string(o.scanned[g.from:g.from+g.length]) {
			return false
		}
		switch c := line[start]; {
		case c == '"':
			i = nextQuote(line, start+1)
			if line[i-1] == '\\' {
				i = unescapedQuote(line, i)
			}
			i++
		case c-'0' <= 9:
			i = skipNumber(line, start+1)
		default:
			i = skipLiteral(line, start)
			if i == failed {
				return false
			}
		}
		o.spans[g.node] = span{int32(start), int32(i)}
	}
	return string(line[i:]) == string(o.ending)
}

// opensChildren reports whether a value that begins with c is an object or a list.
func opensChildren(c byte) bool { return c == '{' || c == '[' }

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
