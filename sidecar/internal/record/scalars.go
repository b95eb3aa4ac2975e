package record

import "github.com/driftcar/driftcar/sidecar/internal/record/value"

// Scalars calls yield with the dotted name and the text of each value that is not
// empty and not in a list. The name lasts only until yield returns.
func (r *Record) Scalars(yield func(name, text string)) {
	if r.Err() != nil {
		return
	}
	switch r.Layout.Format {
	case JSON:
		r.jsonScalars(yield)
	case Table:
		r.tableScalars(yield)
	default:
		r.flatScalars(yield)
	}
}

// tableScalars leaves out timestamps, which are slow to write and explain nothing.
func (r *Record) tableScalars(yield func(name, text string)) {
	for column, name := range r.Layout.Header {
		if _, _, isTime := r.Layout.Cells.Instant(column, r.Line); isTime {
			continue
		}
		if v := r.Layout.Cells.Value(column, r.Line, &r.scratch); v.OK() {
			yield(name, v.String())
		}
	}
}

func (r *Record) flatScalars(yield func(name, text string)) {
	for i, name := range r.Names() {
		if i == len(r.listed) {
			r.listed = append(r.listed, nil)
		}
		if r.listed[i] == nil || r.listed[i].name != name {
			r.listed[i] = NewField(string([]byte(name))) // a copy, since name is a view
		}
		if v := r.Get(r.listed[i]); v.OK() && v.Kind != value.Nested {
			yield(name, v.String())
		}
	}
}

func (r *Record) jsonScalars(yield func(name, text string)) {
	o := &r.outline
	for i := rootNode + 1; i < len(o.nodes); i++ {
		text := o.valueText(i)
		if opensChildren(text[0]) || text[0] == 'n' || text[0] == 'N' { // null or NaN
			continue
		}
		if text[0] == '"' {
			text = r.decodeString(text)
		}
		if name, ok := r.dottedName(i); ok && text != "" {
			yield(name, text)
		}
	}
}

// dottedName returns the keys that lead to a node, unless a list is on the way.
func (r *Record) dottedName(index int) (string, bool) {
	o := &r.outline
	n := &o.nodes[index]
	if o.scanned[o.nodes[n.parent].start] != '{' {
		return "", false
	}
	key := View(o.scanned[n.keyStart:n.keyEnd])
	if n.parent == rootNode {
		return key, true
	}
	outer, ok := r.dottedName(int(n.parent))
	r.dotted = append(append(append(r.dotted[:0], outer...), '.'), key...)
	return View(r.dotted), ok
}

// A Shape stands for the names in a record. Records of equal shape have the same names.
type Shape struct {
	reader *Record
	layout *Layout
	serial int
}

// Shape returns the shape of a record that has parsed.
func (r *Record) Shape() Shape {
	switch {
	case r.Layout.Format == JSON:
		return Shape{reader: r, serial: r.outline.scans}
	case r.Layout.Header != nil:
		return Shape{layout: r.Layout}
	}
	return Shape{reader: r, layout: r.Layout, serial: r.parses}
}

// NestedPaths calls yield with the keys that lead to each value within an object, unless
// a list is on the way or they are more than depth. They last only until yield returns.
func (r *Record) NestedPaths(depth int, yield func(keys []string)) {
	if r.Err() != nil || r.Layout.Format != JSON {
		return
	}
	for i := rootNode + 1; i < len(r.outline.nodes); i++ {
		if r.outline.nodes[i].parent == rootNode {
			continue
		}
		var ok bool
		r.keys, ok = r.outline.appendPath(r.keys[:0], i)
		if ok && len(r.keys) <= depth {
			yield(r.keys)
		}
	}
}

// appendPath appends the keys that lead to a node, unless a list is on the way.
func (o *outline) appendPath(keys []string, index int) ([]string, bool) {
	if index == rootNode {
		return keys, true
	}
	n := &o.nodes[index]
	if o.scanned[o.nodes[n.parent].start] != '{' {
		return keys, false
	}
	keys, ok := o.appendPath(keys, int(n.parent))
	return append(keys, View(o.scanned[n.keyStart:n.keyEnd])), ok
}
