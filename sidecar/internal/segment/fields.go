package segment

import (
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

const (
	// All stands for every field in a list of names.
	All = "*"
	// Key is the name under which a join's key travels with the fields. It is only ever given as an example.
	Key = ""
	// EachKey names the key or the index of an element of for_each.
	EachKey   = "each.key"
	eachValue = "each.value"
	// longestText is where names and values are cut, so that a length fits in a byte.
	longestText = 120
	// maxFieldBytes bounds what is kept of one record. That is some 50 fields.
	maxFieldBytes = 1024
)

// Config says which fields may be named. Its zero value names none.
type Config struct {
	// Names holds dotted names, or All.
	Names []string
	// Hidden holds the fields that the bit or the time is made from.
	Hidden []string
	// Actual is the true side of a bit that compares two values.
	Actual ActualSide
	// Layouts, if set, lets a sample put off listing a record's fields when all are wanted. It must then not be stored.
	Layouts *Layouts
}

// On reports whether any field may be named.
func (c *Config) On() bool { return len(c.Names) > 0 }

// Lists reports whether a field may be kept.
func (c *Config) Lists(name string) bool {
	return slices.Contains(c.Names, All) || slices.Contains(c.Names, name)
}

// offers reports whether a field may be given as the reason for a shift.
func (c *Config) offers(name string) bool {
	hides := func(hidden string) bool {
		return strings.EqualFold(name, hidden) || strings.HasPrefix(name, hidden+".")
	}
	isTime := timestamp.IsLikelyName(name) || endsIn(name, "year", "month", "week", "day", "weekday", "date", "hour", "minute", "timestamp", "at")
	isField := name != Key && name != leftName && name != rightName
	return isField && c.Lists(name) && !isTime && !slices.ContainsFunc(c.Hidden, hides)
}

// IsTrueClass reports whether a name is a usual one for the right answer to a prediction.
func IsTrueClass(name string) bool {
	words := wordsOf(name)
	has := func(some ...string) bool {
		return slices.ContainsFunc(words, func(w string) bool { return slices.Contains(some, w) })
	}
	return has("actual", "truth", "true", "label", "target", "expected", "gold") && !has("predicted", "prediction", "pred")
}

// endsIn reports whether the last word of a name is one of some.
func endsIn(name string, some ...string) bool {
	words := wordsOf(name)
	return len(words) > 0 && slices.Contains(some, words[len(words)-1])
}

// wordsOf splits a name such as user.requestId into words in lower case.
func wordsOf(name string) []string {
	var spaced []rune
	previous := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced = append(spaced, ' ')
		}
		spaced, previous = append(spaced, unicode.ToLower(r)), r
	}
	return strings.FieldsFunc(string(spaced), func(r rune) bool { return !unicode.IsLetter(r) })
}

// A Reader takes the listed fields out of records. Goroutines may share it.
type Reader struct {
	cfg    Config
	all    bool
	fields []*record.Field
}

// NewReader returns a reader, or nil if no field is listed.
func NewReader(c Config) *Reader {
	if !c.On() {
		return nil
	}
	r := &Reader{cfg: c, all: slices.Contains(c.Names, All)}
	for _, name := range c.Names {
		r.fields = append(r.fields, record.NewField(strings.Split(name, ".")...))
	}
	return r
}

// Append appends a record's fields to those in buf.
func (r *Reader) Append(buf []byte, rec *record.Record) []byte {
	if r.all && r.cfg.Layouts != nil {
		if deferred, ok := r.cfg.Layouts.appendText(buf, rec); ok {
			return deferred
		}
	}
	if r.all {
		return appendScalars(buf, rec)
	}
	for _, f := range r.fields {
		if v := rec.Get(f); v.OK() && v.Kind != value.Nested {
			buf = AppendField(buf, f.Name(), v.String())
		}
	}
	return buf
}

func appendScalars(buf []byte, rec *record.Record) []byte {
	rec.Scalars(func(name, text string) { buf = AppendField(buf, name, text) })
	return buf
}

// AppendElement appends the key of an element of for_each, and its value or that value's own fields.
func (r *Reader) AppendElement(buf []byte, key, v value.Value, scratch *value.Collections) []byte {
	add := func(name string, v value.Value) {
		if v.OK() && v.Kind != value.Nested && r.cfg.Lists(name) {
			buf = AppendField(buf, name, v.String())
		}
	}
	add(EachKey, key)
	add(eachValue, v)
	scratch.Reset()
	inner, _ := scratch.Open(v)
	for i, name := range inner.Keys {
		add(eachValue+"."+name, inner.Values[i])
	}
	return buf
}

// AppendField appends a name and a value, each after its length, to the fields in buf, if there is room.
func AppendField(buf []byte, name, value string) []byte {
	if len(buf) > maxFieldBytes || len(name) > longestText {
		return buf
	}
	if len(value) > longestText {
		value = record.Clip(value, longestText)
	}
	return appendPair(buf, name, value)
}

func appendPair(buf []byte, name, value string) []byte {
	buf = append(append(buf, byte(len(name))), name...)
	return append(append(buf, byte(len(value))), value...)
}

// pairs yields the names and values that AppendField wrote.
func pairs(fields string) iter.Seq2[string, string] {
	cut := func() (text string) {
		if fields != "" {
			end := min(1+int(fields[0]), len(fields))
			text, fields = fields[1:end], fields[end:]
		}
		return text
	}
	return func(yield func(string, string) bool) {
		for fields != "" {
			if !yield(cut(), cut()) {
				return
			}
		}
	}
}
