package record

import "slices"

// Lines from one logger mostly have one shape: they differ only in their scalar
// values. Such a line is valid if the text between those values equals that of
// the last line scanned. Comparing it is quicker than a scan, and each field
// leads to the same node as before.

// A span is where a value lies in the current line.
type span struct{ start, end int32 }

// matchShape reports whether the current line has the shape of the last one
// scanned, and if so notes where its scalars are.
func (o *outline) matchShape() bool {
	if len(o.nodes) == 0 {
		return false
	}
	o.spans = slices.Grow(o.spans[:0], len(o.nodes))[:len(o.nodes)]
	line, model := o.padded, o.scanned
	i, gapStart := 0, 0 // offsets into line and into model
	for index := range o.nodes {
		n := &o.nodes[index]
		if opensChildren(model[n.start]) {
			continue
		}
		gap := int(n.start) - gapStart
		start := i + gap
		if start >= len(o.text) {
			return false
		}
		// The gap is compared by whole words, and the shift drops what the last word has beyond it.
		for ; gap > wordSize; gap -= wordSize {
			if wordAt(line, i) != wordAt(model, gapStart) {
				return false
			}
			i += wordSize
			gapStart += wordSize
		}
		if (wordAt(line, i)^wordAt(model, gapStart))<<(uint(wordSize-gap)*8) != 0 {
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
		o.spans[index] = span{int32(start), int32(i)}
		gapStart = int(n.end)
	}
	return string(line[i:]) == string(model[gapStart:])
}

// opensChildren reports whether a value that begins with c is an object or a list.
func opensChildren(c byte) bool { return c == '{' || c == '[' }

// valueText returns a node's value as it is written in the current line.
func (o *outline) valueText(index int) string {
	if o.shapeReused {
		if !opensChildren(o.scanned[o.nodes[index].start]) {
			return o.text[o.spans[index].start:o.spans[index].end]
		}
		_ = o.scan() // only a scan notes where objects and lists end; the line is known to be valid
	}
	return o.text[o.nodes[index].start:o.nodes[index].end]
}
