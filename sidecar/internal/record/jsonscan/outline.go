// Package jsonscan finds the parts of a JSON text without decoding them. It has two scanners.
//
// An [Outline] is the fast one, for records. One pass checks the syntax and notes where each key and value lies.
//
// [Nesting] and [Members] are the general one, for documents that hold many records. It follows quotes and
// brackets alone, so it needs no memory for a text of any size, and one bad record spoils no other.
package jsonscan

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strconv"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// MaxDepth is how many levels deep a value may be. The whole text is the first.
const MaxDepth = 300

// The errors of [Outline.Read].
var (
	ErrTooDeep = fmt.Errorf("it is nested more than %d levels deep; flatten it before logging", MaxDepth)
	ErrSyntax  = errors.New("it is not valid JSON; it may be cut off, or mixed with another writer's line")
)

// An Outline says where each value of a JSON text lies. Values are numbered in the order in
// which they begin, from [Root]. It is meant to be reused, and then allocates nothing.
//
// It accepts more than the standard does, as loggers write more: NaN and inf, any
// escape, and any run of number characters as a number.
type Outline struct {
	text   string
	padded []byte // a copy of text with padding
	model  []byte // such a copy of the last text that was scanned in full
	nodes  []node // the model's values
	hashes []byte // of each node's key
	scans  int

	gaps     []gap // those of the model that have been found
	gapsEnd  int   // the offset up to which they have
	nextNode int   // the first that may come after that

	err error
}

// Root is the number of the value that is the whole text.
const Root = 0

// A node is one value of the model.
type node struct {
	keyStart, keyEnd int32 // without the quotes; a list's elements have no key
	start, end       int32
	parent           int32
	last             int32 // the number of the last value within it, or else its own
	// How much later the start of the value, and the end of a scalar, are in the text than in the model.
	startShift, endShift int32
}

// Reserve gives an unused outline buffers of at least size bytes each.
func (o *Outline) Reserve(size int) {
	o.padded, o.model, o.hashes = make([]byte, 0, size), make([]byte, 0, size), make([]byte, 0, size)
	o.nodes = make([]node, 0, size)
}

// Read outlines a text.
func (o *Outline) Read(text string) error {
	o.text, o.padded = text, appendPadded(o.padded[:0], text)
	if o.matchesModel() {
		return nil
	}
	o.model, o.padded = o.padded, o.model
	o.gaps, o.gapsEnd, o.nextNode = o.gaps[:0], 0, Root
	o.scans++
	o.err = ErrSyntax
	if !o.scan() {
		o.nodes = o.nodes[:0] // a bad text is no model for the next
		return o.err
	}
	return nil
}

// Scans counts the texts that were scanned in full. While it stays the same, so do the keys and the values' numbers.
func (o *Outline) Scans() int { return o.scans }

// scan reads the model in full, and reports whether it is valid.
func (o *Outline) scan() bool {
	o.nodes, o.hashes = append(o.nodes[:0], node{parent: -1}), append(o.hashes[:0], 0)
	start := skipSpace(o.model, 0)
	var end int
	switch c := o.model[start]; {
	case IsCollection(c):
		end = o.scanChildren(Root, start, 1)
	case c == '"':
		end = unescapedQuote(o.model, nextQuote(o.model, start+1)) + 1
	default:
		end = skipUnquoted(o.model, start)
	}
	root := &o.nodes[Root]
	root.start, root.end, root.last = int32(start), int32(end), int32(len(o.nodes)-1)
	return end != failed && skipSpace(o.model, end) == len(o.text)
}

// scanChildren reads the object or list that opens at offset i, and returns the offset after it, or failed.
// It steps over strings itself, since a call for each slows wide lines; see [wordAt].
func (o *Outline) scanChildren(parent, i, depth int) int {
	b := o.model
	closer := byte(']')
	if b[i] == '{' {
		closer = '}'
	}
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
			keyStart, keyEnd = i+1, nextQuote(b, i+1)
			if b[keyEnd-1] == '\\' {
				keyEnd = unescapedQuote(b, keyEnd)
			}
			hash = keyHash(b[keyStart:keyEnd])
			i = skipMark(b, keyEnd+1, ':')
			if i == failed {
				return failed
			}
			i = skipSpace(b, i)
		}
		if depth >= MaxDepth && i < len(o.text) {
			o.err = ErrTooDeep
			return failed
		}

		index := len(o.nodes)
		o.nodes, o.hashes = append(o.nodes, node{}), append(o.hashes, hash)
		n := &o.nodes[index]
		n.keyStart, n.keyEnd, n.start, n.parent = int32(keyStart), int32(keyEnd), int32(i), int32(parent)
		switch c := b[i]; {
		case c == '"':
			i = nextQuote(b, i+1)
			if b[i-1] == '\\' {
				i = unescapedQuote(b, i)
			}
			i++
		case ascii.IsDigit(c):
			i = skipNumber(b, i+1)
		case IsCollection(c):
			i = o.scanChildren(index, i, depth+1)
			n = &o.nodes[index] // the children may have moved the slice
		default:
			i = skipUnquoted(b, i)
		}
		if i == failed {
			return failed
		}
		n.end, n.last = int32(i), int32(len(o.nodes)-1)

		next := skipMark(b, i, ',')
		if next == failed {
			return skipMark(b, i, closer)
		}
		i = skipSpace(b, next)
	}
}

// Text returns a value as it is written.
func (o *Outline) Text(index int) string {
	n := &o.nodes[index]
	if int(n.last) != index {
		return o.text[n.start+n.startShift : n.end+o.nodes[n.last].endShift]
	}
	return o.text[n.start+n.startShift : n.end+n.endShift]
}

// Key returns the key of an object's child as it is written, without its quotes.
func (o *Outline) Key(child int) string {
	n := &o.nodes[child]
	return o.text[n.keyStart+n.startShift : n.keyEnd+n.startShift]
}

// IsObject reports whether a value is an object.
func (o *Outline) IsObject(index int) bool { return o.model[o.nodes[index].start] == '{' }

// Children yields the position and the number of each value directly within an object or a list.
func (o *Outline) Children(parent int) iter.Seq2[int, int] {
	return func(yield func(position, child int) bool) {
		position, last := 0, int(o.nodes[parent].last)
		for child := parent + 1; child <= last; child = int(o.nodes[child].last) + 1 {
			if !yield(position, child) {
				return
			}
			position++
		}
	}
}

// ChildAt returns the child at a position counted from 0.
func (o *Outline) ChildAt(parent, position int) (child int, ok bool) {
	for at, child := range o.Children(parent) {
		if at == position {
			return child, true
		}
	}
	return 0, false
}

// Child returns the child whose key is written just so, or in a list the one with that index.
// Of keys that repeat, the last one counts.
func (o *Outline) Child(parent int, key string) (found int, ok bool) {
	if o.model[o.nodes[parent].start] == '[' {
		position, err := strconv.Atoi(key)
		if err != nil {
			return 0, false
		}
		return o.ChildAt(parent, position)
	}
	hash, hashes := keyHash(key), o.hashes[:o.nodes[parent].last+1]
	for i := parent + 1; ; i++ {
		skipped := bytes.IndexByte(hashes[i:], hash)
		if skipped < 0 {
			return found, ok
		}
		i += skipped
		if int(o.nodes[i].parent) == parent && o.Key(i) == key {
			found, ok = i, true
		}
	}
}

// keyHash tells most keys of a record apart by their ends, so that a search compares few.
// The factors are arbitrary odd numbers. It saves 30% on wide lines.
func keyHash[T string | []byte](key T) byte {
	if len(key) == 0 {
		return 0
	}
	return byte(len(key))*37 + key[0]*11 + key[len(key)-1]
}
