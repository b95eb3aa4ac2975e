package record

import (
	"bytes"
	"slices"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// An outline says where each key and value of a JSON object lies in its text.
// One pass checks the syntax and notes the positions. Nothing is decoded until
// a field is asked for, since a metric reads only a few.
//
// It accepts exactly what fastjson does, which is more than the standard allows:
// NaN and inf, any escape, and any run of number characters as a number.
type outline struct {
	text       string // the current line
	hasEscapes bool
	padded     []byte // a copy of text with padding, until a scan takes it over

	// These describe the last line that was scanned in full. Later lines of the same shape share them.
	scanned []byte       // its padded copy
	nodes   []node       // in the order in which they begin; the first is the object itself
	hashes  []byte       // of each node's key, kept apart so that bytes.IndexByte can search them
	fields  fieldIndexes // the nodes that fields have led to
	err     error
	scans   int // how many there have been

	gaps       []gap // those of its gaps that have been found
	gapsEnd    int   // the offset up to which they have
	nextScalar int   // the first node that may come after that

	shapeReused bool   // text is such a later line
	spans       []span // if so, where its scalars are, by node
}

// A node is one value. Its positions are offsets into the scanned line.
type node struct {
	keyStart, keyEnd int32 // without the quotes; a list's elements have no key
	start, end       int32
	parent           int32 // the index of the object or list that holds it
}

const (
	rootNode = 0
	// failed is returned in place of an offset after a syntax error.
	failed = -1
	// Padding spares the scanner all tests for the end of the text. It is all zeros, which are an
	// error outside a string, except that its second byte is a quote, which stops a string
	// that is never closed. A whole gap can be read after that.
	paddingSize = gapSize + wordSize
)

// keyHash tells most keys of a record apart. It reads the ends of a key, as
// these are at hand without a loop. The factors are arbitrary odd numbers.
func keyHash(length int, first, last byte) byte { return byte(length)*37 + first*11 + last }

// read outlines text, which should hold one object.
func (o *outline) read(text string) error {
	o.text, o.hasEscapes = text, strings.IndexByte(text, '\\') >= 0
	o.padded = slices.Grow(o.padded[:0], len(text)+paddingSize)[:len(text)+paddingSize]
	copy(o.padded, text)
	*(*[paddingSize]byte)(o.padded[len(text):]) = [paddingSize]byte{1: '"'}
	o.shapeReused = o.matchShape()
	if o.shapeReused {
		return nil
	}
	return o.scan()
}

// scan reads the current line in full.
func (o *outline) scan() error {
	o.scans++
	o.scanned, o.padded = o.padded, o.scanned
	o.shapeReused, o.fields, o.err = false, o.fields[:0], errNotJSON
	o.gaps, o.gapsEnd, o.nextScalar = o.gaps[:0], 0, rootNode
	start := skipSpace(o.scanned, 0)
	o.nodes = append(o.nodes[:0], node{start: int32(start), parent: value.NotFound})
	o.hashes = append(o.hashes[:0], 0)
	if o.scanned[start] == '{' {
		end := o.scanChildren(rootNode, start, 1)
		if end != failed && skipSpace(o.scanned, end) == len(o.text) {
			return nil
		}
	}
	o.nodes = o.nodes[:0] // a bad line is no model for the next
	return o.err
}

// scanChildren reads the object or list that opens at offset i, and returns the offset after it.
func (o *outline) scanChildren(parent int32, i, depth int) int {
	b := o.scanned
	closer := b[i] + ('}' - '{') // ']' is as far from '['
	i = skipSpace(b, i+1)
	if b[i] == closer {
		return i + 1
	}
	for {
		keyStart, keyEnd, hash := 0, 0, byte(0)
		if closer == '}' {
			if b[i] != '"' {
				return failed
			}
			keyStart = i + 1
			keyEnd = nextQuote(b, keyStart)
			if b[keyEnd-1] == '\\' {
				keyEnd = unescapedQuote(b, keyEnd)
			}
			hash = keyHash(keyEnd-keyStart, b[keyStart], b[keyEnd-1])
			i = keyEnd + 1
			if b[i] != ':' {
				i = skipSpace(b, i)
				if b[i] != ':' {
					return failed
				}
			}
			i = skipSpace(b, i+1)
		}
		if depth >= fastjson.MaxDepth && i < len(o.text) {
			o.err = errTooDeep
			return failed
		}

		// The node is filled in place. Building it first and then copying it stalls the processor.
		index := len(o.nodes)
		o.nodes = append(o.nodes, node{})
		o.hashes = append(o.hashes, hash)
		n := &o.nodes[index]
		n.keyStart, n.keyEnd, n.start, n.parent = int32(keyStart), int32(keyEnd), int32(i), parent
		switch c := b[i]; {
		case c == '"':
			i = nextQuote(b, i+1)
			if b[i-1] == '\\' {
				i = unescapedQuote(b, i)
			}
			i++
		case c-'0' <= 9:
			i = skipNumber(b, i+1)
		default:
			if opensChildren(c) {
				i = o.scanChildren(int32(index), i, depth+1)
			} else {
				i = skipLiteral(b, i)
			}
			if i == failed {
				return failed
			}
			n = &o.nodes[index] // the children may have moved the slice
		}
		n.end = int32(i)

		if b[i] != ',' {
			i = skipSpace(b, i)
			if b[i] == closer {
				return i + 1
			}
			if b[i] != ',' {
				return failed
			}
		}
		i = skipSpace(b, i+1)
	}
}

// child returns the node that a step leads to from parent, if the key is spelt exactly so, or notFound.
// Of keys that repeat, the last one counts.
func (o *outline) child(parent int, s *step) int {
	found := value.NotFound
	switch o.scanned[o.nodes[parent].start] {
	case '{':
		for i := parent + 1; !s.hasBackslash; i++ {
			skipped := bytes.IndexByte(o.hashes[i:], s.hash)
			if skipped < 0 {
				break
			}
			i += skipped
			if n := &o.nodes[i]; int(n.parent) == parent && string(o.scanned[n.keyStart:n.keyEnd]) == s.key {
				found = i
			}
		}
	case '[':
		if s.index >= 0 {
			return o.nthChild(parent, s.index)
		}
	}
	return found
}

// nthChild returns the child of parent at a position counted from 0, or notFound.
func (o *outline) nthChild(parent, position int) int {
	// A node's descendants follow it, and end at the first node with an earlier parent.
	for i := parent + 1; i < len(o.nodes) && int(o.nodes[i].parent) >= parent; i++ {
		if int(o.nodes[i].parent) != parent {
			continue
		}
		if position == 0 {
			return i
		}
		position--
	}
	return value.NotFound
}
