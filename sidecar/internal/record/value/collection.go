package value

import (
	"strings"
	"unsafe"

	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// A Collection is the elements of a list or of a map.
type Collection struct {
	Values []Value
	Keys   []string // a map's, in the order in which they were written
	IsList bool
}

// Key returns the index or the name of the element at a position.
func (c *Collection) Key(position int) Value {
	if c.IsList {
		return OfNumber(float64(position))
	}
	return Value{Kind: Text, Text: c.Keys[position]}
}

// At returns the element with an index or a name. Names match as those of a record's fields do.
func (c *Collection) At(key Value) Value {
	if !c.IsList {
		name := key.String()
		position := FindLastName(c.Keys, name)
		if number, ok := key.Float(); ok && position == NotFound { // pandas turns the class 1 into 1.0
			position = FindLastName(c.Keys, OfNumber(number).String())
		}
		if position < 0 {
			return Absent(position)
		}
		return c.Values[position]
	}
	index, ok := key.Float()
	if !ok || index < 0 || index >= float64(len(c.Values)) || index != float64(int(index)) {
		return Value{Kind: Missing}
	}
	return c.Values[int(index)]
}

// Collections takes lists and maps apart, whether they are nested values or text
// that holds JSON. Whatever it returns lasts until Reset.
type Collections struct {
	outline jsonscan.Outline
	scratch []byte
	values  []Value
	keys    []string
	// opened spares a loop over one list from parsing another at every step.
	opened map[textAddress]Collection
}

// A textAddress tells texts apart without reading them, for as long as their buffers do not change.
type textAddress struct {
	start  *byte
	length int
}

// Reset must be called before the text of any value that was opened is overwritten.
func (c *Collections) Reset() {
	if len(c.scratch)+len(c.opened) > 0 {
		c.scratch, c.values, c.keys = c.scratch[:0], c.values[:0], c.keys[:0]
		clear(c.opened)
	}
}

// Open returns the elements of v, if it is a list or a map.
func (c *Collections) Open(v Value) (Collection, bool) {
	text := strings.TrimSpace(v.Text)
	if text == "" || !jsonscan.IsCollection(text[0]) {
		return Collection{}, false
	}
	address := textAddress{unsafe.StringData(text), len(text)}
	if known, ok := c.opened[address]; ok {
		return known, true
	}
	if !c.readLoosely(text) {
		return Collection{}, false
	}
	firstValue, firstKey := len(c.values), len(c.keys)
	for _, child := range c.outline.Children(jsonscan.Root) {
		c.values = append(c.values, OfJSON(c.outline.Text(child), &c.scratch))
		if text[0] == '{' {
			c.keys = append(c.keys, Unescaped(c.outline.Key(child), &c.scratch))
		}
	}
	opened := Collection{Values: c.values[firstValue:], Keys: c.keys[firstKey:], IsList: text[0] == '['}
	if c.opened == nil {
		c.opened = map[textAddress]Collection{}
	}
	c.opened[address] = opened
	return opened, true
}

// At returns an element of v. It is missing if v has no elements.
func (c *Collections) At(v, key Value) Value {
	elements, ok := c.Open(v)
	if !ok {
		return Value{Kind: Missing}
	}
	return elements.At(key)
}

// readLoosely also takes a list or a dict as Python prints it, which is what pandas puts in a cell.
func (c *Collections) readLoosely(text string) bool {
	if c.outline.Read(text) == nil {
		return true
	}
	converted, ok := PythonToJSON(nil, text)
	return ok && c.outline.Read(view(converted)) == nil
}

// Decode returns the value that some JSON stands for, if it is valid.
func (c *Collections) Decode(text string) (Value, bool) {
	if c.outline.Read(text) != nil {
		return Value{}, false
	}
	return OfJSON(c.outline.Text(jsonscan.Root), &c.scratch), true
}
