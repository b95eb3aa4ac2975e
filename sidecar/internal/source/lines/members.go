package lines

import (
	"iter"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// members goes through a JSON object or list by its quotes and brackets alone. It
// copies nothing, so taking a large document apart needs no more memory than the document.
type members struct{ rest string }

// membersOf returns the members of text, which are none unless it is an object or a list.
func membersOf(text string) members {
	if !isObject(text) && !isList(text) {
		return members{}
	}
	return members{text[1:]}
}

func isObject(text string) bool { return strings.HasPrefix(text, "{") && strings.HasSuffix(text, "}") }
func isList(text string) bool   { return strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") }

// next returns the next member's key, still in its quotes, and its value. In a
// list the key is empty. After the last member the value is empty.
func (m *members) next() (key, value string) {
	start, depth, inString := 0, 0, false
	for i := 0; i < len(m.rest); i++ {
		switch c := m.rest[i]; {
		case inString && c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == '{' || c == '[':
			depth++
		case depth > 0:
			if c == '}' || c == ']' {
				depth--
			}
		case c == ':':
			key, start = strings.TrimSpace(m.rest[:i]), i+1
		case c == ',' || c == '}' || c == ']':
			value = strings.TrimSpace(m.rest[start:i])
			m.rest = m.rest[i+1:]
			return key, value
		}
	}
	m.rest = ""
	return "", ""
}

// eachMember yields the keys and values of an object or a list.
func eachMember(text string) iter.Seq2[string, string] {
	return func(yield func(key, value string) bool) {
		m := membersOf(text)
		for key, value := m.next(); value != ""; key, value = m.next() {
			if !yield(key, value) {
				return
			}
		}
	}
}

// member returns the value of an object's key, or "".
func member(object, name string) string {
	for key, value := range eachMember(object) {
		if unquoted(key) == name {
			return value
		}
	}
	return ""
}

// unquoted takes the quotes off a JSON string, and leaves its escapes as they are.
func unquoted(text string) string { return strings.Trim(text, `"`) }

// quoted makes a JSON string of a number, so that it can be a key.
func quoted(text string) string {
	if strings.HasPrefix(text, `"`) {
		return text
	}
	return string(record.AppendQuoted(nil, text))
}

// appendMember adds a key and a value to an object that is still open at the end of text.
func appendMember(text []byte, key, value string) []byte {
	if text[len(text)-1] != '{' {
		text = append(text, ',')
	}
	return append(append(append(text, key...), ':'), value...)
}
