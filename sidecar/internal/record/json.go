package record

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"
)

var errTooDeep = fmt.Errorf("it is nested more than %d levels deep; flatten it before logging", fastjson.MaxDepth)

// Python writes Infinity, which the parser only knows as inf.
var infinity = regexp.MustCompile(`([:,\[] ?-?)Infinity`)

func (r *Record) parseJSON() error {
	for _, s := range r.shapes {
		if r.fits(s) {
			r.shape, r.escapes = s, strings.IndexByte(r.Text, '\\') >= 0
			return nil
		}
	}
	err := r.parseTree()
	if err == nil {
		r.learn()
	}
	return err
}

// tree returns the parsed form of a JSON record that is known to be valid.
func (r *Record) tree() *fastjson.Value {
	if r.root == nil {
		_ = r.parseTree() // it fits a shape
	}
	return r.root
}

func (r *Record) parseTree() error {
	if !strings.HasPrefix(r.Text, "{") && !strings.HasPrefix(strings.TrimSpace(r.Text), "{") {
		return syntaxError(`it is not a JSON object; write one object on each line, or remove the format setting`)
	}
	root, err := r.json.Parse(r.Text)
	if err != nil && strings.Contains(r.Text, "Infinity") {
		root, err = r.json.Parse(infinity.ReplaceAllString(r.Text, "${1}inf"))
	}
	if err != nil {
		if strings.Contains(err.Error(), "too big depth") {
			return errTooDeep
		}
		return syntaxError("it is not valid JSON; it may be cut off, or mixed with another writer's line")
	}
	r.root = root
	return nil
}

func (r *Record) getJSON(node *fastjson.Value, steps []string) Value {
	if len(steps) == 0 {
		return r.jsonValue(node)
	}
	if next := node.Get(steps[0]); next != nil {
		if v := r.getJSON(next, steps[1:]); v.Kind != Missing {
			return v
		}
	}
	return r.guess(node, steps)
}

// guess looks for a key that is spelt a little differently, or that holds
// several steps joined by dots, as Zeek and ECS write them.
func (r *Record) guess(node *fastjson.Value, steps []string) Value {
	for n := 1; n <= len(steps); n++ {
		from := len(r.scratch)
		for _, step := range steps[:n] {
			r.scratch = append(append(r.scratch, step...), '.')
		}
		keys := r.keysOf(node)
		switch i := find(keys, View(r.scratch[from:len(r.scratch)-1])); {
		case i == doubtful:
			return Value{Kind: Ambiguous}
		case i != notFound && (n > 1 || keys[i] != steps[0]):
			if v := r.getJSON(node.Get(keys[i]), steps[n:]); v.Kind != Missing {
				return v
			}
		}
	}
	return Value{Kind: Missing}
}

func (r *Record) keysOf(node *fastjson.Value) []string {
	r.keys = r.keys[:0]
	if obj := node.GetObject(); obj != nil {
		obj.Visit(func(key []byte, _ *fastjson.Value) { r.keys = append(r.keys, View(key)) })
	}
	return r.keys
}

func (r *Record) jsonValue(node *fastjson.Value) Value {
	from := len(r.scratch)
	switch t := node.Type(); t {
	case fastjson.TypeString:
		return TextValue(View(node.GetStringBytes()))
	case fastjson.TypeTrue, fastjson.TypeFalse:
		return BoolValue(t == fastjson.TypeTrue)
	case fastjson.TypeNumber:
		// As text, so that long ids keep every digit.
		r.scratch = node.MarshalTo(r.scratch)
		if text := r.keep(from); !strings.EqualFold(text, "nan") {
			return TextValue(text)
		}
	case fastjson.TypeArray, fastjson.TypeObject:
		r.scratch = node.MarshalTo(r.scratch)
		return Value{Kind: Nested, Text: r.keep(from)}
	case fastjson.TypeNull:
	}
	return Value{Kind: Empty}
}

// A List reads the elements of [Nested] values.
type List struct {
	rec    Record
	values []Value
}

// Elements returns the elements of v if it is a list. They last until the next call.
func (l *List) Elements(v Value) ([]Value, bool) {
	if v.Kind != Nested {
		return nil, false
	}
	node, err := l.rec.json.Parse(v.Text)
	if err != nil || node.Type() != fastjson.TypeArray {
		return nil, false
	}
	l.values, l.rec.scratch = l.values[:0], l.rec.scratch[:0]
	for _, e := range node.GetArray() {
		l.values = append(l.values, l.rec.jsonValue(e))
	}
	return l.values, true
}

// leaves lists the dotted names of the first values below node, for messages.
func leaves(out []string, prefix string, node *fastjson.Value) []string {
	switch node.Type() {
	case fastjson.TypeObject:
		node.GetObject().Visit(func(key []byte, v *fastjson.Value) {
			if len(out) < 200 {
				out = leaves(out, Clip(prefix+View(key), 200)+".", v)
			}
		})
		return out
	case fastjson.TypeArray:
		return append(out, strings.TrimSuffix(prefix, ".")+"[list of "+strconv.Itoa(len(node.GetArray()))+"]")
	default:
		return append(out, strings.TrimSuffix(prefix, "."))
	}
}
