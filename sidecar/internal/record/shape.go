package record

import (
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"
)

const (
	maxShapes      = 4
	maxShapeLength = 4096
	// relearn is how many lines must fit no shape before another is learned, so
	// that a log without regular shapes does not pay for learning them.
	relearn = 1000
)

// A shape is a line of JSON that has parsed, with its scalar values cut out.
// Lines from one logger differ only in those, so the next one can be read by
// comparing the text between them, at about twice the speed of parsing it.
// Whatever does not fit, the parser decides.
type shape struct {
	gaps []string // the text before each value, and after the last

	// sketch is the line with each value replaced by its index. Looking a field
	// up in it tells, once for all lines of the shape, which value it is.
	sketch Record
	names  []string
	slots  []slot
}

type slot struct {
	field *Field
	kind  Kind // of the lookup in the sketch
	index int
}

// learn remembers the shape of the record, which has just parsed.
func (r *Record) learn() {
	if r.misfits++; r.lessons >= maxShapes && r.misfits < relearn || len(r.Text) > maxShapeLength {
		return
	}
	r.misfits, r.lessons = 0, r.lessons+1
	s, text := &shape{}, strings.Clone(r.Text)
	var sketch strings.Builder
	for at, from := 0, 0; ; {
		if at == len(text) {
			s.gaps = append(s.gaps, text[from:])
			break
		}
		n := scalarLength(text[at:])
		if n > 0 && !strings.HasPrefix(strings.TrimLeft(text[at+n:], " \t\r\n"), ":") {
			sketch.WriteString(text[from:at] + strconv.Itoa(len(s.gaps)))
			s.gaps, from = append(s.gaps, text[from:at]), at+n
		} else if n == 0 && strings.IndexByte("{}[],: \t\r\n", text[at]) < 0 {
			return // NaN, or something else that only the parser knows
		}
		at += max(n, 1)
	}
	s.sketch.Text = sketch.String() + s.gaps[len(s.gaps)-1]
	var err error
	if s.sketch.root, err = new(fastjson.Parser).Parse(s.sketch.Text); err == nil {
		s.names = slices.Clone(s.sketch.keysOf(s.sketch.root))
		r.shapes = slices.Insert(r.shapes[:min(len(r.shapes), maxShapes-1)], 0, s)
	}
}

// fits reports whether the record has the shape, and if so collects its values.
func (r *Record) fits(s *shape) bool {
	text, last := r.Text, len(s.gaps)-1
	r.values = r.values[:0]
	for _, gap := range s.gaps[:last] {
		if len(text) <= len(gap) || text[:len(gap)] != gap {
			return false
		}
		text = text[len(gap):]
		n := scalarLength(text)
		if n == 0 {
			return false
		}
		r.values, text = append(r.values, text[:n]), text[n:]
	}
	return text == s.gaps[last]
}

// scalarLength returns the length of the string, number or word that s starts with, or 0.
func scalarLength(s string) int {
	switch c := s[0]; {
	case c == '"':
		if end := closingQuote(s[1:]); end >= 0 {
			return end + 2
		}
	case c-'0' <= 9 || c == '-':
		n := 1
		for n < len(s) && (s[n]-'0' <= 9 || s[n] == '.' || s[n]|0x20 == 'e' || s[n] == '-' || s[n] == '+') {
			n++
		}
		if s[n-1]-'0' <= 9 {
			return n
		}
	case strings.HasPrefix(s, "true"), strings.HasPrefix(s, "null"):
		return 4
	case strings.HasPrefix(s, "false"):
		return 5
	}
	return 0
}

// getShaped returns a field of a record that fits r.shape, unless that needs the parser.
func (r *Record) getShaped(f *Field) (v Value, ok bool) {
	slot := r.shape.slot(f)
	if slot.kind != Text {
		return Value{Kind: slot.kind}, slot.kind != Nested
	}
	switch text := r.values[slot.index]; text[0] {
	case '"':
		return TextValue(text[1 : len(text)-1]), !r.escapes || strings.IndexByte(text, '\\') < 0
	case 't', 'f':
		return BoolValue(text[0] == 't'), true
	case 'n':
		return Value{Kind: Empty}, true
	default:
		return Value{Kind: Text, Text: text}, true
	}
}

func (s *shape) slot(f *Field) *slot {
	for i := range s.slots {
		if s.slots[i].field == f {
			return &s.slots[i]
		}
	}
	s.sketch.scratch = s.sketch.scratch[:0]
	v := s.sketch.getJSON(s.sketch.root, f.steps)
	index, _ := strconv.Atoi(v.Text) // unused unless it is a scalar
	s.slots = append(s.slots, slot{f, v.Kind, index})
	return &s.slots[len(s.slots)-1]
}
