package otlp

import (
	"bytes"
	"encoding/json"
	"iter"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// Key is the one key of a batch in JSON.
const Key = "resourceLogs"

// These are the brackets of a batch, from the outside in:
//
//	{"resourceLogs": [{"resource": ..., "scopeLogs": [{"scope": ..., "logRecords": [...]}]}]}
const (
	outside = iota
	inBatch
	inResources
	inResource
	inScopes
	inScope
	inRecords
)

const space = " \t\r\n"

// A Cursor is a place in a batch of JSON, from which reading can go on with the
// rest of the text alone. Its zero value is before a batch, or after one.
type Cursor struct {
	Depth int `json:"depth,omitempty"`
	// Resource and Scope are the attributes of those that the cursor is in.
	Resource string `json:"resource,omitempty"`
	Scope    string `json:"scope,omitempty"`
	// Skipping says that it is in a value that is too long, and Nesting where.
	Skipping bool             `json:"skipping,omitempty"`
	Nesting  jsonscan.Nesting `json:"nesting,omitzero"`
}

// InBatch reports whether a batch has begun and not ended.
func (c *Cursor) InBatch() bool { return c.Depth > outside }

// Next moves past one bracket or value at the start of text, and returns how many bytes that
// took. It takes none if it needs more text, and never needs more than a record's length.
//
// If the value is a log record, found is its record. A value that is invalid or too long is found as it is.
func (c *Cursor) Next(w *Writer, text string) (found string, used int) {
	if c.Skipping {
		length, whole := valueLength(text, &c.Nesting)
		c.Skipping = !whole
		if length > 0 || !whole {
			return "", length
		}
	}
	if rest := strings.TrimLeft(text, space+",:"); len(rest) < len(text) || text == "" {
		return "", len(text) - len(rest)
	}
	switch {
	case text[0] == '}', text[0] == ']':
		c.Depth = max(c.Depth-1, outside)
		if !c.InBatch() {
			*c = Cursor{}
		}
		return "", 1
	case c.Depth == inBatch, c.Depth == inResource, c.Depth == inScope:
		return c.member(text)
	case text[0] == '{' && c.Depth != inRecords:
		c.Depth++
		c.lookAhead(text[1:])
		return "", 1
	}
	length, whole := valueLength(text, new(jsonscan.Nesting))
	value := text[:length]
	switch {
	case !whole:
		return c.awaitOrSkip(text)
	case c.Depth != inRecords:
		return "", length
	case length > maxEncoded || !json.Valid([]byte(value)):
		return value, length
	}
	return w.fromJSON(value, c.Scope, c.Resource), length
}

// keys returns the keys that matter in the current object: that of its list, and that of what has its attributes.
func (c *Cursor) keys() (list, owner string) {
	switch c.Depth {
	case inResource:
		return `"scopeLogs"`, `"resource"`
	case inScope:
		return `"logRecords"`, `"scope"`
	}
	return `"` + Key + `"`, ""
}

// member enters the current object's list, or else takes a key with its value.
func (c *Cursor) member(text string) (found string, used int) {
	list, owner := c.keys()
	key, rest := cutKey(text)
	used = len(text) - len(rest)
	if key == list && strings.HasPrefix(rest, "[") {
		c.Depth++
		return "", used + 1
	}
	length, whole := valueLength(rest, new(jsonscan.Nesting))
	switch {
	case !whole:
		return c.awaitOrSkip(text)
	case key != owner:
	case length > maxEncoded:
		found = rest[:length]
	default:
		c.setAttributes(rest[:length])
	}
	return found, used + length
}

// lookAhead finds the attributes of the object whose members begin text, since they may follow its records.
func (c *Cursor) lookAhead(text string) {
	_, owner := c.keys()
	if owner == "" {
		return
	}
	c.setAttributes("")
	for text = strings.TrimLeft(text, space); strings.HasPrefix(text, `"`); {
		key, rest := cutKey(text)
		length, whole := valueLength(rest, new(jsonscan.Nesting))
		if !whole {
			return
		}
		if key == owner && length <= maxEncoded {
			c.setAttributes(rest[:length])
			return
		}
		text = strings.TrimLeft(rest[length:], space+",")
	}
}

func (c *Cursor) setAttributes(owner string) {
	attributes := jsonAttributes(jsonscan.Member(owner, "attributes"), 0)
	if c.Depth == inResource {
		c.Resource = attributes
	} else {
		c.Scope = attributes
	}
}

// awaitOrSkip deals with a value that goes on beyond text.
func (c *Cursor) awaitOrSkip(text string) (found string, used int) {
	if len(text) <= record.MaxLength {
		return "", 0
	}
	c.Skipping = true
	for i := range len(text) {
		c.Nesting.Step(text[i])
	}
	return text, len(text)
}

// cutKey returns the key that text begins with, in its quotes, and the text from its value on.
func cutKey(text string) (key, rest string) {
	length, _ := valueLength(text, new(jsonscan.Nesting))
	return strings.TrimRight(text[:length], space), strings.TrimLeft(text[length:], space+":")
}

// valueLength returns how much of text belongs to the key or value that it begins with or is in, and whether that ends there.
func valueLength(text string, nesting *jsonscan.Nesting) (length int, whole bool) {
	for i := 0; i < len(text); i++ {
		c := text[i]
		isCloser := c == '}' || c == ']'
		if nesting.AtTop() && (isCloser || c == ',' || c == ':') {
			return i, true
		}
		nesting.Step(c)
		if isCloser && nesting.AtTop() {
			return i + 1, true
		}
		i += nesting.Inert(text[i+1:])
	}
	return len(text), false
}

// Begins reports whether text begins as a batch does.
func Begins(text string) bool {
	if len(text) <= len(Key) || text[0] != '{' {
		return false
	}
	if text[2] != Key[0] && text[1] > ' ' { // a quick test that rules out most lines
		return false
	}
	rest, ok := strings.CutPrefix(strings.TrimLeft(text[1:], space), `"`+Key+`"`)
	return ok && strings.HasPrefix(strings.TrimLeft(rest, space+":"), "[")
}

// JSONRecords yields the records of a whole batch, which must be valid JSON.
func JSONRecords(batch []byte) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		var c Cursor
		var w Writer
		for text := record.View(bytes.TrimSpace(batch)); ; {
			found, used := c.Next(&w, text)
			text = text[used:]
			if used == 0 || (found != "" && !yield(found, nil)) {
				return
			}
		}
	}
}
