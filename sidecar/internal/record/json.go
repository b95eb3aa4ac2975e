package record

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

var errTooDeep = fmt.Errorf("it is nested more than %d levels deep; flatten it before logging", fastjson.MaxDepth)

const (
	errNotObject = syntaxError("it is not a JSON object; write one object on each line, or remove the format setting")
	errNotJSON   = syntaxError("it is not valid JSON; it may be cut off, or mixed with another writer's line")
)

// infinity matches Infinity as Python writes it. The parser only knows it as inf.
var infinity = regexp.MustCompile(`([:,\[] ?-?)Infinity`)

func (r *Record) parseJSON(text string) error {
	err := r.outline.read(text)
	if err != nil && strings.Contains(text, "Infinity") {
		return r.outline.read(infinity.ReplaceAllString(text, "${1}inf"))
	}
	return err
}

// nodeOf returns the node that a field leads to, or notFound, or severalAlike.
func (r *Record) nodeOf(f *Field) int {
	index, known := r.outline.fields.get(f)
	if !known {
		index = r.locate(rootNode, f.steps)
		r.outline.fields.add(f, index)
	}
	return index
}

func (r *Record) getJSON(f *Field) value.Value {
	text := r.outline.matched(f)
	if text == "" {
		index := r.nodeOf(f)
		if index < 0 {
			return value.Absent(index)
		}
		text = r.outline.valueText(index)
	}
	switch text[0] {
	case '"':
		return value.OfText(r.decodeString(text))
	case '{', '[':
		return r.nested(text)
	case 't', 'f':
		return value.OfBool(text[0] == 't')
	case 'n', 'N': // null or NaN
		return value.Value{Kind: value.Empty}
	default:
		return value.Value{Kind: value.Text, Text: text}
	}
}

// JSONScalar returns the value of a number, a null or a string that has no escapes.
func JSONScalar(text string) value.Value {
	switch text[0] {
	case '"':
		return value.OfText(text[1 : len(text)-1])
	case 'n':
		return value.Value{Kind: value.Empty}
	}
	return value.OfText(text)
}

// locate returns the node that steps lead to from another, or notFound, or severalAlike.
func (r *Record) locate(from int, steps []step) int {
	if len(steps) == 0 {
		return from
	}
	exact := r.outline.child(from, &steps[0])
	if exact != value.NotFound {
		if index := r.locate(exact, steps[1:]); index != value.NotFound {
			return index
		}
	}
	return r.locateLoosely(from, steps, exact)
}

// locateLoosely looks for a key that is spelt a little differently, or that holds
// several steps joined by dots, as Zeek and ECS write them. The node tried has
// already proved not to lead to the value.
func (r *Record) locateLoosely(from int, steps []step, tried int) int {
	keys := r.keysOf(from)
	length := -len(".") // of the first n steps, joined by dots
	for n := 1; n <= len(steps); n++ {
		length += len(".") + len(steps[n-1].key)
		position := value.FindLastName(keys, steps[0].path[:length])
		if position == value.SeveralAlike {
			return value.SeveralAlike
		}
		if position == value.NotFound {
			continue
		}
		next := r.outline.nthChild(from, position)
		if n == 1 && next == tried {
			continue
		}
		if index := r.locate(next, steps[n:]); index != value.NotFound {
			return index
		}
		keys = r.keysOf(from) // the search further down has overwritten them
	}
	return value.NotFound
}

// keysOf returns the decoded keys of a node, if it is an object. They last until the next call.
func (r *Record) keysOf(parent int) []string {
	o, keys := &r.outline, r.keys[:0]
	text := View(o.scanned)
	if text[o.nodes[parent].start] != '{' {
		return keys
	}
	for i := parent + 1; i < len(o.nodes) && int(o.nodes[i].parent) >= parent; i++ {
		n := &o.nodes[i]
		switch {
		case int(n.parent) != parent:
		case o.hasEscapes:
			keys = append(keys, r.decodeString(text[n.keyStart-1:n.keyEnd+1]))
		default:
			keys = append(keys, text[n.keyStart:n.keyEnd])
		}
	}
	r.keys = keys
	return keys
}

// decodeString returns the content of a JSON string, which is given with its quotes.
func (r *Record) decodeString(quoted string) string {
	if r.outline.hasEscapes {
		return r.decodeEscaped(quoted)
	}
	return quoted[1 : len(quoted)-1]
}

func (r *Record) decodeEscaped(quoted string) string {
	if strings.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	from := len(r.scratch)
	r.scratch = append(r.scratch, r.decode(quoted).GetStringBytes()...)
	return r.keep(from)
}

// decode parses a value of the outline in full. The result lasts until the next call.
func (r *Record) decode(text string) *fastjson.Value {
	value, _ := r.json.Parse(text) // the scan has shown it to be valid
	return value
}

// leaves lists the dotted names of the first values below node, for messages.
func leaves(out []string, prefix string, node *fastjson.Value) []string {
	switch node.Type() {
	case fastjson.TypeObject:
		node.GetObject().Visit(func(key []byte, v *fastjson.Value) {
			if len(out) < maxNamesListed {
				out = leaves(out, Clip(prefix+View(key), maxNameLength)+".", v)
			}
		})
		return out
	case fastjson.TypeArray:
		return append(out, strings.TrimSuffix(prefix, ".")+"[list of "+strconv.Itoa(len(node.GetArray()))+"]")
	default:
		return append(out, strings.TrimSuffix(prefix, "."))
	}
}

func (r *Record) nested(text string) value.Value {
	v, _ := r.collections.Decode(text) // the scan has shown it to be valid
	return v
}
