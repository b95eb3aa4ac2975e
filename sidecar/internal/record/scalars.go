package record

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
		if v := r.Get(r.listed[i]); v.OK() && v.Kind != Nested {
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
