package parquet

import (
	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// A shape is what a node is in JSON.
type shape int

const (
	object  shape = iota
	scalar        // a leaf column
	list          // its only child is repeated
	mapping       // its only child is repeated, and has a key and a value
	wrapper       // the group that Parquet puts around each element of a list
)

// A node is a field of the schema.
type node struct {
	key      string // its name as a JSON key, with the colon
	shape    shape
	children []*node
	cursors  []*cursor // of the leaves below it; the first shows how often it occurs

	repeated bool
	// A value with a lower definition level says that the field is null or empty.
	definition int
	// A value with this repetition level is a further element of the field.
	repetition int
}

func newNode(c *pq.Column) *node {
	n := &node{
		key:      string(jsonscan.AppendQuoted(nil, c.Name())) + ":",
		repeated: c.Repeated(), definition: c.MaxDefinitionLevel(), repetition: c.MaxRepetitionLevel(),
	}
	if c.Leaf() {
		n.shape = scalar
		n.cursors = []*cursor{{column: c, spell: spellerOf(c.Type())}}
		return n
	}
	for _, column := range c.Columns() {
		child := newNode(column)
		n.children = append(n.children, child)
		n.cursors = append(n.cursors, child.cursors...)
	}
	if len(n.children) != 1 || !n.children[0].repeated {
		return n
	}
	entry, name := n.children[0], c.Columns()[0].Name()
	switch annotation(c.Type()).(type) {
	case *format.MapType:
		n.shape = list
		if len(entry.children) == 2 && entry.children[0].shape == scalar {
			n.shape = mapping
		}
	case *format.ListType:
		n.shape = list
		// Older writers leave the wrapper out. The format's rules tell that by these names.
		if len(entry.children) == 1 && !entry.children[0].repeated && name != "array" && name != c.Name()+"_tuple" {
			entry.shape = wrapper
		}
	}
	return n
}

// A rowWriter appends one row to text as JSON.
type rowWriter struct {
	text  []byte
	limit int // text is cut just past this, since the row will be rejected as too long
	err   error
}

func (w *rowWriter) object(n *node) {
	w.text = append(w.text, '{')
	for i, child := range n.children {
		if i > 0 {
			w.text = append(w.text, ',')
		}
		w.text = append(w.text, child.key...)
		w.field(child)
	}
	w.text = append(w.text, '}')
}

func (w *rowWriter) field(n *node) {
	switch {
	case n.repeated:
		w.elements(n, '[', ']', (*rowWriter).value)
	case n.shape == scalar:
		w.scalar(n)
	case w.skipIfAbsent(n):
		w.text = append(w.text, "null"...)
	default:
		w.value(n)
	}
}

// skipIfAbsent reports whether n is null or empty, and then passes over the one value that says so in each column.
func (w *rowWriter) skipIfAbsent(n *node) bool {
	if len(n.cursors) > 0 {
		if v := n.cursors[0].peek(); v != nil && v.DefinitionLevel() >= n.definition {
			return false
		}
	}
	for _, c := range n.cursors {
		w.take(c)
	}
	return true
}

// take returns a column's next value. If there is none, it notes why and returns nil.
func (w *rowWriter) take(c *cursor) *pq.Value {
	v := c.peek()
	if v == nil {
		w.err = c.endedEarly()
		return nil
	}
	c.next++
	return v
}

func (w *rowWriter) value(n *node) {
	switch n.shape {
	case scalar:
		w.scalar(n)
	case object:
		w.object(n)
	case list:
		w.elements(n.children[0], '[', ']', (*rowWriter).value)
	case mapping:
		w.elements(n.children[0], '{', '}', (*rowWriter).entry)
	case wrapper:
		w.field(n.children[0])
	}
	w.text = w.text[:min(len(w.text), w.limit+1)]
}

func (w *rowWriter) scalar(n *node) {
	c := n.cursors[0]
	v := w.take(c)
	if v == nil || v.DefinitionLevel() < n.definition {
		w.text = append(w.text, "null"...)
		return
	}
	w.text = c.spell(w.text, v)
	w.text = w.text[:min(len(w.text), w.limit+1)]
}

// elements writes each occurrence of a repeated field.
func (w *rowWriter) elements(n *node, opening, closing byte, write func(*rowWriter, *node)) {
	w.text = append(w.text, opening)
	for more := !w.skipIfAbsent(n); more; {
		write(w, n)
		next := n.cursors[0].peek()
		more = w.err == nil && next != nil && next.RepetitionLevel() == n.repetition
		if more {
			w.text = append(w.text, ',')
		} else if next == nil && !n.cursors[0].ended() {
			w.take(n.cursors[0]) // the list may go on in the page that cannot be read
		}
	}
	w.text = append(w.text, closing)
}

// entry writes one key and value of a map. A key that is no string is quoted.
func (w *rowWriter) entry(n *node) {
	start := len(w.text)
	w.field(n.children[0])
	if start < len(w.text) && w.text[start] != '"' {
		w.text = jsonscan.AppendQuoted(w.text[:start], string(w.text[start:]))
	}
	w.text = append(w.text, ':')
	w.field(n.children[1])
}
