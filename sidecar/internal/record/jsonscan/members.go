package jsonscan

import (
	"iter"
	"strings"
)

// A Nesting follows the quotes and brackets of a text that it is given byte by byte.
type Nesting struct {
	Depth    int  `json:"depth,omitempty"`
	InString bool `json:"in_string,omitempty"`
	Escaped  bool `json:"escaped,omitempty"`
}

// AtTop reports whether every string and bracket so far has been closed.
func (n *Nesting) AtTop() bool { return n.Depth == 0 && !n.InString }

// InBrackets reports whether an object or a list is open.
func (n *Nesting) InBrackets() bool { return n.Depth > 0 }

// Step takes the next byte.
func (n *Nesting) Step(c byte) {
	switch {
	case n.Escaped:
		n.Escaped = false
	case c == '"':
		n.InString = !n.InString
	case n.InString:
		n.Escaped = c == '\\'
	case c == '{', c == '[':
		n.Depth++
	case c == '}', c == ']':
		n.Depth = max(n.Depth-1, 0)
	}
}

// Inert returns how many bytes at the start of text need no step, as they are within a string and cannot end it.
func (n *Nesting) Inert(text string) int {
	if !n.InString || n.Escaped || strings.HasPrefix(text, `\`) {
		return 0
	}
	if quote := strings.IndexByte(text, '"'); quote >= 0 {
		text = text[:quote]
	}
	return len(strings.TrimRight(text, `\`)) // only the escapes just before a quote matter
}

// AppendCompact appends text without the space between its tokens.
func AppendCompact(out []byte, text string) []byte {
	var n Nesting
	for i := range len(text) {
		n.Step(text[i])
		if n.InString || !isSpace(text[i]) {
			out = append(out, text[i])
		}
	}
	return out
}

// Members goes through an object or a list, and copies nothing.
type Members struct{ rest string }

// Next returns the next member's key, still in its quotes, and its value. In a
// list the key is empty. After the last member the value is empty.
func (m *Members) Next() (key, value string) {
	var n Nesting
	start := 0
	for i := 0; i < len(m.rest); i++ {
		c := m.rest[i]
		if n.AtTop() {
			switch c {
			case ':':
				key, start = strings.TrimSpace(m.rest[:i]), i+1
			case ',', '}', ']':
				value = strings.TrimSpace(m.rest[start:i])
				m.rest = m.rest[i+1:]
				return key, value
			}
		}
		n.Step(c)
		i += n.Inert(m.rest[i+1:])
	}
	m.rest = ""
	return "", ""
}

// MembersOf returns the members of text, which are none unless it is an object or a list.
func MembersOf(text string) Members {
	if !IsObject(text) && !IsList(text) {
		return Members{}
	}
	return Members{text[1:]}
}

// IsObject reports whether text has the brackets of an object.
func IsObject(text string) bool { return strings.HasPrefix(text, "{") && strings.HasSuffix(text, "}") }

// IsList reports whether text has the brackets of a list.
func IsList(text string) bool { return strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") }

// EachMember yields the keys and values of an object or a list.
func EachMember(text string) iter.Seq2[string, string] {
	return func(yield func(key, value string) bool) {
		m := MembersOf(text)
		for key, value := m.Next(); value != ""; key, value = m.Next() {
			if !yield(key, value) {
				return
			}
		}
	}
}

// Member returns the value of an object's key, or "".
func Member(object, name string) string {
	for key, value := range EachMember(object) {
		if strings.Trim(key, `"`) == name {
			return value
		}
	}
	return ""
}
