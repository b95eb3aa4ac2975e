package record

import (
	"slices"
	"strings"
	"unsafe"

	"github.com/valyala/fastjson"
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
		return NumberValue(float64(position))
	}
	return Value{Kind: Text, Text: c.Keys[position]}
}

// At returns the element with an index or a name. Names match as those of a record's fields do.
func (c *Collection) At(key Value) Value {
	if !c.IsList {
		name := key.String()
		position := findLast(c.Keys, name)
		if number, ok := key.Float(); ok && position == notFound { // pandas turns the class 1 into 1.0
			position = findLast(c.Keys, NumberValue(number).String())
		}
		if position < 0 {
			return noValue(position)
		}
		return c.Values[position]
	}
	index, ok := key.Float()
	if !ok || index < 0 || index >= float64(len(c.Values)) || index != float64(int(index)) {
		return Value{Kind: Missing}
	}
	return c.Values[int(index)]
}

// findLast is find for names that may repeat. The last one counts, as it does in most readers of JSON.
func findLast(names []string, name string) int {
	for i, n := range slices.Backward(names) {
		if n == name {
			return i
		}
	}
	return find(names, name)
}

// Collections takes lists and maps apart, whether they are nested values or text
// that holds JSON. Whatever it returns lasts until Reset.
type Collections struct {
	parser  fastjson.Parser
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
	if text == "" || text[0] != '[' && text[0] != '{' {
		return Collection{}, false
	}
	address := textAddress{unsafe.StringData(text), len(text)}
	if known, ok := c.opened[address]; ok {
		return known, true
	}
	node, ok := c.parseLoosely(text)
	if !ok {
		return Collection{}, false
	}
	firstValue, firstKey := len(c.values), len(c.keys)
	for _, element := range node.GetArray() {
		c.values = append(c.values, c.valueOf(element))
	}
	node.GetObject().Visit(func(key []byte, element *fastjson.Value) {
		c.keys = append(c.keys, c.keep(key))
		c.values = append(c.values, c.valueOf(element))
	})
	opened := Collection{Values: c.values[firstValue:], Keys: c.keys[firstKey:], IsList: text[0] == '['}
	if c.opened == nil {
		c.opened = map[textAddress]Collection{}
	}
	c.opened[address] = opened
	return opened, true
}

// parseLoosely also takes a list or a dict as Python prints it, which is what pandas puts in a cell.
func (c *Collections) parseLoosely(text string) (*fastjson.Value, bool) {
	node, err := c.parser.Parse(text)
	if err == nil {
		return node, true
	}
	converted, ok := dictToJSON(nil, text)
	if !ok {
		return nil, false
	}
	node, err = c.parser.ParseBytes(converted)
	return node, err == nil
}

// Decode returns the value that some JSON stands for, if it is valid.
func (c *Collections) Decode(text string) (Value, bool) {
	node, err := c.parser.Parse(text)
	if err != nil {
		return Value{}, false
	}
	return c.valueOf(node), true
}

// At returns an element of v. It is missing if v has no elements.
func (c *Collections) At(v, key Value) Value {
	elements, ok := c.Open(v)
	if !ok {
		return Value{Kind: Missing}
	}
	return elements.At(key)
}

func (c *Collections) valueOf(node *fastjson.Value) Value {
	from := len(c.scratch)
	switch t := node.Type(); t {
	case fastjson.TypeString:
		return TextValue(c.keep(node.GetStringBytes()))
	case fastjson.TypeTrue, fastjson.TypeFalse:
		return BoolValue(t == fastjson.TypeTrue)
	case fastjson.TypeNumber:
		// A number stays text, so that a long id keeps every digit.
		c.scratch = node.MarshalTo(c.scratch)
		if text := View(c.scratch[from:]); !strings.EqualFold(text, "nan") {
			return TextValue(text)
		}
	case fastjson.TypeArray, fastjson.TypeObject:
		c.scratch = node.MarshalTo(c.scratch)
		return Value{Kind: Nested, Text: View(c.scratch[from:])}
	case fastjson.TypeNull:
	}
	return Value{Kind: Empty}
}

// keep copies text out of the parser, which the next parse overwrites.
func (c *Collections) keep(text []byte) string {
	from := len(c.scratch)
	c.scratch = append(c.scratch, text...)
	return View(c.scratch[from:])
}

// getInside follows a path on into a string that holds JSON, for a field that the record itself lacks.
func (r *Record) getInside(f *Field) Value {
	outer := f.parent
	if r.isJSONCollection(outer) {
		return Value{Kind: Missing} // it has been searched already, and decoding it would be slow
	}
	v := r.Get(outer)
	if v.Kind == Ambiguous {
		return v
	}
	return r.collections.At(v, TextValue(f.steps[len(f.steps)-1].key))
}

// isJSONCollection reports whether f is one of the objects and lists of a JSON record.
func (r *Record) isJSONCollection(f *Field) bool {
	if r.Layout.Format != JSON {
		return false
	}
	index := r.nodeOf(f)
	return index >= 0 && opensChildren(r.outline.valueText(index)[0])
}
