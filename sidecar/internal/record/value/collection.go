package value

import (
	"strings"
	"unsafe"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// A Collection is the elements of a list or of a map.
type Collection struct {
	Values []Value
	Keys   []string // a map's, in the order in which they were written
	IsList bool
	IsSet  bool // a list whose order means nothing
	// MayBeProse marks a list of words without quotes. Spark writes [cat], but a logger writes [INFO].
	MayBeProse bool
	// IsAbridged says why a list could not be opened: "..." stands for some of its elements.
	IsAbridged bool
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
// that spells one. Whatever it returns lasts until Reset.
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

// Size returns about how many bytes are in use since Reset.
func (c *Collections) Size() int { return len(c.scratch) + len(c.values)*int(unsafe.Sizeof(Value{})) }

// MayHaveElements is a quick test that rules out most values that are neither lists nor maps.
func (v Value) MayHaveElements() bool {
	if v.Text == "" {
		return false
	}
	last := v.Text[len(v.Text)-1]
	return last == ']' || last == '}' || last == ')' || !ascii.IsVisible(last)
}

// Open returns the elements of v, if it is a list or a map.
func (c *Collections) Open(v Value) (Collection, bool) {
	if !v.MayHaveElements() {
		return Collection{}, false
	}
	text := Trim(v.Text)
	if known, ok := c.opened[addressOf(text)]; ok {
		return known, true
	}
	opened, ok := c.read(text)
	if !ok {
		return opened, false
	}
	firstValue, firstKey := len(c.values), len(c.keys)
	opened.IsList = !c.outline.IsObject(jsonscan.Root)
	for _, child := range c.outline.Children(jsonscan.Root) {
		element := c.outline.Text(child)
		if element == ellipsis { // which the scanner takes for a number
			return Collection{IsAbridged: text != "[...]"}, false
		}
		c.values = append(c.values, OfJSON(element, &c.scratch))
		if !opened.IsList {
			c.keys = append(c.keys, Unescaped(c.outline.Key(child), &c.scratch))
		}
	}
	opened.Values, opened.Keys = c.values[firstValue:], c.keys[firstKey:]
	// PostgreSQL puts its arrays in braces too, but with no spaces.
	opened.IsSet = opened.IsList && text[0] == '{' && strings.Contains(text, ", ")
	c.remember(text, opened)
	return opened, true
}

func addressOf(text string) textAddress { return textAddress{unsafe.StringData(text), len(text)} }

func (c *Collections) remember(text string, opened Collection) {
	if c.opened == nil {
		c.opened = map[textAddress]Collection{}
	}
	c.opened[addressOf(text)] = opened
}

// read outlines a list or a map in any spelling, and returns what the spelling says of it.
func (c *Collections) read(text string) (Collection, bool) {
	if !beginsCollection(text) {
		return Collection{}, isEmptyVectorOfR(text) && c.outline.Read("[]") == nil
	}
	if c.outline.Read(text) == nil {
		return Collection{}, true
	}
	t := translator{rest: text, out: c.scratch}
	if !t.whole() {
		return Collection{}, false
	}
	json := view(t.out[len(c.scratch):])
	c.scratch = t.out
	if !jsonscan.IsCollection(json[0]) {
		if t.keptAsText {
			return Collection{IsAbridged: t.sawEllipsis && !t.sawBareWord}, false
		}
		json = "[" + json + "]" // tensor(1) is a list of one, as tensor([1]) is
	}
	return Collection{MayBeProse: t.sawBareWord}, c.outline.Read(json) == nil
}

func isEmptyVectorOfR(text string) bool {
	return text == "character(0)" || text == "integer(0)" || text == "numeric(0)"
}

// beginsCollection reports whether text starts with a bracket or a constructor.
func beginsCollection(text string) bool {
	switch {
	case text == "":
		return false
	case jsonscan.IsCollection(text[0]):
		return true
	case text[0] == '(': // (5) is no tuple
		return text == "()" || strings.Contains(text, ",")
	}
	name, _, isCall := strings.Cut(text, "(")
	return isCall && isConstructor(name)
}

// List returns a list of the given values, which it copies.
func (c *Collections) List(values []Value) Value { return c.build(nil, values, '[', ']') }

// Map returns a map with a key for each value. It copies the values.
func (c *Collections) Map(keys []string, values []Value) Value {
	return c.build(keys, values, '{', '}')
}

func (c *Collections) build(keys []string, values []Value, opener, closer byte) Value {
	from, firstValue := len(c.scratch), len(c.values)
	c.scratch = append(c.scratch, opener)
	for i, v := range values {
		if i > 0 {
			c.scratch = append(c.scratch, ',')
		}
		if keys != nil {
			c.scratch = append(jsonscan.AppendQuoted(c.scratch, keys[i]), ':')
		}
		c.scratch = appendJSON(c.scratch, v)
	}
	c.scratch = append(c.scratch, closer)
	c.values = append(c.values, values...)
	text := view(c.scratch[from:])
	c.remember(text, Collection{Values: c.values[firstValue:], Keys: keys, IsList: opener == '['})
	return Value{Kind: Nested, Text: text}
}

// At returns an element of v. It is missing if v has no elements.
func (c *Collections) At(v, key Value) Value {
	elements, ok := c.Open(v)
	if !ok {
		return Value{Kind: Missing}
	}
	return elements.At(key)
}

// Decode returns the value that some JSON stands for, if it is valid.
func (c *Collections) Decode(text string) (Value, bool) {
	if c.outline.Read(text) != nil {
		return Value{}, false
	}
	return OfJSON(c.outline.Text(jsonscan.Root), &c.scratch), true
}
