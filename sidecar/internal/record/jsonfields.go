package record

import (
	"fmt"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

func (r *Record) getJSON(f *Field) value.Value {
	node := r.indexOf(f)
	if node < 0 {
		return value.Absent(node)
	}
	text := r.outline.Text(node)
	if text[0] == '"' && !r.hasEscapes { // one test for the whole line saves a tenth of its time
		return value.OfText(text[1 : len(text)-1])
	}
	return value.OfJSON(text, &r.scratch)
}

// locate returns the node that keys lead to from another, or NotFound, or SeveralAlike.
// path is the keys joined by dots.
func (r *Record) locate(from int, keys []string, path string) int {
	if len(keys) == 0 {
		return from
	}
	exact, ok := r.outline.Child(from, keys[0])
	if !ok || strings.Contains(keys[0], `\`) { // JSON has to escape a backslash, so the key is written otherwise
		return r.locateLoosely(from, keys, path, value.NotFound)
	}
	if node := r.locate(exact, keys[1:], pathAfter(path, len(keys[0]))); node != value.NotFound {
		return node
	}
	return r.locateLoosely(from, keys, path, exact)
}

// locateLoosely looks for a key that is spelt a little differently, or that holds
// several keys joined by dots, as Zeek and ECS write them. The node tried has
// already proved not to lead to the value.
func (r *Record) locateLoosely(from int, keys []string, path string, tried int) int {
	length := -len(".") // of the first n keys, joined by dots
	for n := 1; n <= len(keys); n++ {
		length += len(".") + len(keys[n-1])
		position := value.FindLastName(r.keysOf(from), path[:length])
		if position == value.SeveralAlike {
			return value.SeveralAlike
		}
		next, ok := r.outline.ChildAt(from, position)
		if !ok || (n == 1 && next == tried) {
			continue
		}
		if node := r.locate(next, keys[n:], pathAfter(path, length)); node != value.NotFound {
			return node
		}
	}
	return value.NotFound
}

// pathAfter returns what follows the first length bytes of a path, and the dot after them.
func pathAfter(path string, length int) string { return strings.TrimPrefix(path[length:], ".") }

// keysOf returns the decoded keys of a node, if it is an object. They last until the next call.
func (r *Record) keysOf(parent int) []string {
	r.keys = r.keys[:0]
	if !r.outline.IsObject(parent) {
		return nil
	}
	for _, child := range r.outline.Children(parent) {
		r.keys = append(r.keys, value.Unescaped(r.outline.Key(child), &r.scratch))
	}
	return r.keys
}

// isJSONCollection reports whether f is one of the objects and lists of a JSON record.
func (r *Record) isJSONCollection(f *Field) bool {
	if r.Layout.Format != JSON {
		return false
	}
	node := r.indexOf(f)
	return node >= 0 && jsonscan.IsCollection(r.outline.Text(node)[0])
}

// Walk calls visit for each value of a JSON record that is not in a list, with the keys that
// lead to it and its JSON, all as they are written. The keys last only until visit returns.
func (r *Record) Walk(visit func(keys []string, json string)) {
	if r.Err() == nil && r.Layout.Format == JSON {
		r.path = r.path[:0]
		r.walkObject(jsonscan.Root, visit)
	}
}

func (r *Record) walkObject(object int, visit func(keys []string, json string)) {
	depth := len(r.path)
	for _, child := range r.outline.Children(object) {
		r.path = append(r.path[:depth], r.outline.Key(child))
		visit(r.path, r.outline.Text(child))
		if r.outline.IsObject(child) {
			r.walkObject(child, visit)
		}
	}
}

// dottedName joins keys by dots. The result lasts until the next call.
func (r *Record) dottedName(keys []string) string {
	r.dotted = append(r.dotted[:0], keys[0]...)
	for _, key := range keys[1:] {
		r.dotted = append(append(r.dotted, '.'), key...)
	}
	return View(r.dotted)
}

// leafNames lists the dotted names of a JSON record's first scalars and lists, for messages.
func (r *Record) leafNames() (names []string) {
	r.Walk(func(keys []string, json string) {
		if json[0] == '{' || len(names) == maxNamesListed {
			return
		}
		name := Clip(value.Unescaped(r.dottedName(keys), new([]byte)), maxNameLength)
		if json[0] == '[' {
			list, _ := r.collections.Open(value.OfText(json))
			name += fmt.Sprintf("[list of %d]", len(list.Values))
		}
		names = append(names, name)
	})
	return names
}
