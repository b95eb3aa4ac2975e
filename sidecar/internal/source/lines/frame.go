package lines

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// pandas writes a data frame as one JSON object, in one of four orients:
//
//	columns  {"a": {"0": 1, "1": 2}, "b": {"0": 3, "1": 4}}
//	index    {"0": {"a": 1, "b": 3}, "1": {"a": 2, "b": 4}}
//	split    {"columns": ["a", "b"], "index": [0, 1], "data": [[1, 3], [2, 4]]}
//	table    {"schema": {"fields": [...]}, "data": [{"a": 1, "b": 3}, {"a": 2, "b": 4}]}
//
// An ordinary record can have any of these shapes. So an object is a frame only
// if it lacks the wanted fields, while the first of its rows has one.

// timeIndex matches how pandas writes an index of times: as Unix milliseconds, or in ISO 8601.
var timeIndex = regexp.MustCompile(`^"?(1\d{12}"?$|\d{4}-\d\d-\d\d)`)

// A rowReader returns a frame's next row as a JSON object, or "" after the last.
type rowReader func() string

// frameRows returns the rows of object if it is a data frame, or else nil.
func (d *Decoder) frameRows(object string) rowReader {
	if !isObject(object) || d.givesWanted(object) {
		return nil
	}
	// A name that is not found in any row may be misspelt. Then the frame's own signs
	// decide, so that a message can list the names of its columns.
	var evident func(string) rowReader
	for _, orient := range []func(string) rowReader{splitRows, tableRows, columnRows, indexRows} {
		rows := orient(object)
		if rows == nil {
			continue
		}
		first := rows()
		if d.namesWanted(first) {
			return orient(object)
		}
		if evident == nil && unquoted(member(first, "index")) == "0" {
			evident = orient
		}
	}
	if evident == nil || d.namesWanted(object) {
		return nil
	}
	return evident(object)
}

// givesWanted reports whether a wanted field leads to a value in object that could not be a whole column.
func (d *Decoder) givesWanted(object string) bool {
	for key, value := range eachMember(object) {
		name := unquoted(key)
		if slices.ContainsFunc(d.wanted, func(f *record.Field) bool {
			return f.In([]string{name}) && (!isObject(value) && name != "index" || f.Name() != name && d.has(object, f))
		}) {
			return true
		}
	}
	return false
}

func (d *Decoder) has(object string, f *record.Field) bool {
	if len(object) > record.MaxLength {
		return false // it could not be read as one record
	}
	d.parser.Reset(&record.Raw{Text: object, Layout: jsonLayout})
	return d.parser.Get(f).OK()
}

func (d *Decoder) namesWanted(object string) bool {
	var names []string
	for key := range eachMember(object) {
		name := unquoted(key)
		_ = json.Unmarshal([]byte(key), &name) // pandas escapes all that is not ASCII; a faulty key stays as it is
		names = append(names, name)
	}
	return slices.ContainsFunc(d.wanted, func(f *record.Field) bool { return f.In(names) })
}

func tableRows(object string) rowReader {
	if !isList(member(member(object, "schema"), "fields")) {
		return nil
	}
	data := membersOf(member(object, "data"))
	return func() string {
		_, row := data.next()
		return withIndex(row, member(row, "index"))
	}
}

func splitRows(object string) rowReader {
	var names []string
	for _, name := range eachMember(member(object, "columns")) {
		names = append(names, quoted(name))
	}
	data, index := membersOf(member(object, "data")), membersOf(member(object, "index"))
	if len(names) == 0 || data.rest == "" {
		return nil
	}
	return func() string {
		_, cells := data.next()
		_, label := index.next()
		row, n := []byte{'{'}, 0
		for _, cell := range eachMember(cells) {
			if n < len(names) {
				row = appendMember(row, names[n], cell)
			}
			n++
		}
		if n != len(names) {
			return cells // it is reported as a faulty record
		}
		return withIndex(string(append(row, '}')), label)
	}
}

func columnRows(object string) rowReader {
	if !isGrid(object) {
		return nil
	}
	var names []string
	var columns []members
	for name, column := range eachMember(object) {
		names, columns = append(names, name), append(columns, membersOf(column))
	}
	return func() string {
		row, label := []byte{'{'}, ""
		for i := range columns {
			var cell string
			label, cell = columns[i].next()
			if cell == "" {
				return ""
			}
			row = appendMember(row, names[i], cell)
		}
		return withIndex(string(append(row, '}')), label)
	}
}

func indexRows(object string) rowReader {
	if !isGrid(object) {
		return nil
	}
	rows := membersOf(object)
	return func() string {
		label, row := rows.next()
		return withIndex(row, label)
	}
}

// isGrid reports whether object holds only objects, all with the same keys in the same order.
func isGrid(object string) bool {
	var first []string
	for _, inner := range eachMember(object) {
		var keys []string
		for key := range eachMember(inner) {
			keys = append(keys, key)
		}
		if first == nil {
			first = keys
		}
		if !isObject(inner) || len(keys) == 0 || !slices.Equal(keys, first) {
			return false
		}
	}
	return first != nil
}

// withIndex adds a row's label as the field index, and also as timestamp if it is a time. A column of either name stays.
func withIndex(row, label string) string {
	if label == "" || !isObject(row) {
		return row
	}
	text := []byte(strings.TrimSpace(row[:len(row)-1]))
	if member(row, "index") == "" {
		text = appendMember(text, `"index"`, label)
	}
	if timeIndex.MatchString(label) && member(row, "timestamp") == "" {
		text = appendMember(text, `"timestamp"`, label)
	}
	return string(append(text, '}'))
}
