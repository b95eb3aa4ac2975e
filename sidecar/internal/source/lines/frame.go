package lines

import (
	"regexp"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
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
	if !jsonscan.IsObject(object) || d.givesWanted(object) {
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
		if evident == nil && unquoted(jsonscan.Member(first, "index")) == "0" {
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
	for key, value := range jsonscan.EachMember(object) {
		name := unquoted(key)
		if slices.ContainsFunc(d.wanted, func(f *record.Field) bool {
			switch {
			case !f.In([]string{name}):
				return false
			case !jsonscan.IsObject(value) && name != "index":
				return true
			}
			return f.Name() != name && d.has(object, f)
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
	for key := range jsonscan.EachMember(object) {
		name := jsonscan.AppendUnescaped(nil, strings.TrimSuffix(strings.TrimPrefix(key, `"`), `"`)) // pandas escapes all that is not ASCII
		names = append(names, string(name))
	}
	return d.hits(names) > 0
}

func tableRows(object string) rowReader {
	if !jsonscan.IsList(jsonscan.Member(jsonscan.Member(object, "schema"), "fields")) {
		return nil
	}
	data := jsonscan.MembersOf(jsonscan.Member(object, "data"))
	return func() string {
		_, row := data.Next()
		return withIndex(row, jsonscan.Member(row, "index"))
	}
}

func splitRows(object string) rowReader {
	var names []string
	for _, name := range jsonscan.EachMember(jsonscan.Member(object, "columns")) {
		names = append(names, quoted(name))
	}
	rows := jsonscan.Member(object, "data")
	if len(names) == 0 || !jsonscan.IsList(rows) {
		return nil
	}
	data, index := jsonscan.MembersOf(rows), jsonscan.MembersOf(jsonscan.Member(object, "index"))
	return func() string {
		_, cells := data.Next()
		_, label := index.Next()
		row, n := []byte{'{'}, 0
		for _, cell := range jsonscan.EachMember(cells) {
			if n < len(names) {
				row = jsonscan.AppendMember(row, names[n], cell)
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
	var columns []jsonscan.Members
	for name, column := range jsonscan.EachMember(object) {
		names, columns = append(names, name), append(columns, jsonscan.MembersOf(column))
	}
	return func() string {
		row, label := []byte{'{'}, ""
		for i := range columns {
			var cell string
			label, cell = columns[i].Next()
			if cell == "" {
				return ""
			}
			row = jsonscan.AppendMember(row, names[i], cell)
		}
		return withIndex(string(append(row, '}')), label)
	}
}

func indexRows(object string) rowReader {
	if !isGrid(object) {
		return nil
	}
	rows := jsonscan.MembersOf(object)
	return func() string {
		label, row := rows.Next()
		return withIndex(row, label)
	}
}

// isGrid reports whether object holds only objects, all with the same keys in the same order.
func isGrid(object string) bool {
	var first []string
	for _, inner := range jsonscan.EachMember(object) {
		var keys []string
		for key := range jsonscan.EachMember(inner) {
			keys = append(keys, key)
		}
		if first == nil {
			first = keys
		}
		if !jsonscan.IsObject(inner) || len(keys) == 0 || !slices.Equal(keys, first) {
			return false
		}
	}
	return first != nil
}

// withIndex adds a row's label as the field index, and also as timestamp if it is a time. A column of either name stays.
func withIndex(row, label string) string {
	if label == "" || !jsonscan.IsObject(row) {
		return row
	}
	text := []byte(strings.TrimSpace(row[:len(row)-1]))
	if jsonscan.Member(row, "index") == "" {
		text = jsonscan.AppendMember(text, `"index"`, label)
	}
	if timeIndex.MatchString(label) && jsonscan.Member(row, "timestamp") == "" {
		text = jsonscan.AppendMember(text, `"timestamp"`, label)
	}
	return string(append(text, '}'))
}

// unquoted takes the quotes off a JSON string, and leaves its escapes as they are.
func unquoted(text string) string { return strings.Trim(text, `"`) }

// quoted makes a JSON string of a number, so that it can be a key.
func quoted(text string) string {
	if strings.HasPrefix(text, `"`) {
		return text
	}
	return string(jsonscan.AppendQuoted(nil, text))
}
