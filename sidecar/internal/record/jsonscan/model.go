package jsonscan

import (
	"encoding/binary"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// Most lines of one logger differ only in their scalars. Such a line is valid if the gaps between
// those equal the gaps of the model, which is the last line scanned, and it then has the same nodes.
// This halves the time for such a line, and adds a tenth where no two lines are alike.

// gapSize holds nearly any key with its quotes. Longer text is cut into several gaps.
const gapSize = 3 * 8

// A gap is text of the model that is not part of a scalar. Keeping it as words saves a tenth of a line's time.
type gap struct {
	words, masks [gapSize / 8]uint64 // the masks leave out what the words have beyond its length
	length       int
	next         *node // the value that begins where it ends, if one does
	isScalar     bool  // that value is
}

// matchesModel reports whether the text has the model's gaps, and notes how far its values are shifted.
// Gaps are found only as they are needed, since many a line is no model for the next.
func (o *Outline) matchesModel() bool {
	if len(o.nodes) == 0 {
		return false
	}
	i := matchGaps(o.padded, o.gaps, 0)
	for i != failed && (o.nextNode < len(o.nodes) || o.gapsEnd < o.modelLength()) {
		o.findGap()
		i = matchGaps(o.padded, o.gaps[len(o.gaps)-1:], i)
	}
	return i == len(o.text)
}

func (o *Outline) modelLength() int { return len(o.model) - len(padding) }

// findGap notes the model's next gap.
func (o *Outline) findGap() {
	from, end := o.gapsEnd, o.modelLength()
	if o.nextNode < len(o.nodes) {
		end = int(o.nodes[o.nextNode].start)
	}
	o.gaps = append(o.gaps, gap{})
	g := &o.gaps[len(o.gaps)-1]
	g.length = min(end-from, gapSize)
	for i := range g.words {
		g.words[i] = wordAt(o.model, from+8*i)
		g.masks[i] = 1<<(8*max(g.length-8*i, 0)) - 1
	}
	o.gapsEnd += g.length
	if o.gapsEnd == end && o.nextNode < len(o.nodes) {
		g.next, g.isScalar = &o.nodes[o.nextNode], !IsCollection(o.model[end])
		o.nextNode++
	}
	if g.isScalar {
		o.gapsEnd = int(g.next.end)
	}
}

// matchGaps steps over gaps and their scalars from offset i on, and returns the offset after them, or failed.
// It makes no calls, so that all it needs stays in registers. A rare scalar such as NaN is thus left to a scan.
func matchGaps(line []byte, gaps []gap, i int) int {
	for index := range gaps {
		g := &gaps[index]
		if i+g.length > len(line)-len(padding) || !g.begins((*[gapSize]byte)(line[i:i+gapSize])) {
			return failed
		}
		i += g.length
		n := g.next
		if n == nil {
			continue
		}
		n.startShift = int32(i) - n.start
		if !g.isScalar {
			n.endShift = n.startShift
			continue
		}
		switch c := line[i]; {
		case c == '"':
			i = nextQuote(line, i+1)
			if line[i-1] == '\\' {
				i = unescapedQuote(line, i)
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
		n.endShift = int32(i) - n.end
	}
	return i
}

// begins reports whether text begins with the gap.
func (g *gap) begins(text *[gapSize]byte) bool {
	first := (binary.LittleEndian.Uint64(text[:]) ^ g.words[0]) & g.masks[0]
	second := (binary.LittleEndian.Uint64(text[8:]) ^ g.words[1]) & g.masks[1]
	third := (binary.LittleEndian.Uint64(text[16:]) ^ g.words[2]) & g.masks[2]
	return first|second|third == 0
}
