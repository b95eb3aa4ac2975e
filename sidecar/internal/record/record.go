// Package record reads fields out of one line of a log, in any of the formats.
//
// Nothing is copied: every string here is a view into a buffer that the next
// record or batch overwrites. Whoever keeps one must clone it.
//
// A format is a row of the table in formats.go, and two functions. Values, prefixes, times
// and the scanning of JSON each have a package below this one. The gains that comments
// quote in all of them are from BenchmarkRead in source/lines.
package record

import (
	"regexp"
	"unsafe"

	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/record/prefix"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// MaxLength is the longest record in bytes, without its line ending.
const MaxLength = 1 << 20

// A Layout is what the records of one file have in common.
type Layout struct {
	Format    Format   `json:"format"`
	Header    []string `json:"header,omitempty"`    // CSV and Table
	Separator byte     `json:"separator,omitempty"` // CSV
	// Directives marks a table whose header is a line of directives, as in Zeek's and W3C logs. A dash there is no value.
	Directives bool `json:"directives,omitempty"`
	// AnyPrefix lets any words stand before a JSON object or a quoted request, and not only a known prefix.
	AnyPrefix bool `json:"any_prefix,omitempty"`

	Template *Template      `json:"-"` // Nginx
	Decimal  byte           `json:"-"` // CSV: '.', ',' or 0 to tell from each value
	Pattern  *regexp.Regexp `json:"-"` // Regex
	Cells    *Cells         `json:"-"` // Table
}

// Raw is a record as a source hands it over.
type Raw struct {
	Text   string
	Layout *Layout
	Line   int64  // where it ends in its file, from 1; 0 if unknown
	Time   int64  // Unix nanoseconds, if the source knows better than the time of reading
	Reason Reason // set if the source could not deliver it whole

	Wrapper *Wrapper // nil unless a container runtime wrapped it
}

// A Record parses a [Raw] once, when the first field is asked for. It is meant
// to be reused, and then allocates nothing.
type Record struct {
	Raw
	// File is nil unless the records are from one. Reset keeps it.
	File *File

	syntax       syntax
	syntaxLayout *Layout // what syntax holds for
	parsed       bool
	err          error
	doubt        string       // why a value that was read may not be what its writer meant
	shapes       int          // counts the changes of shape
	found        []foundField // in records of this shape

	// What a format's parse function leaves for its get function.
	names           []string         // flat formats
	values          []string         // flat formats other than CSV
	partial         []int            // logfmt: the values that more words follow
	cellEnds        []int32          // CSV: the offset of the separator after each cell
	hasQuotes       bool             // CSV: some cell is quoted
	outline         jsonscan.Outline // JSON
	hasEscapes      bool             // JSON: some string has one
	captured        []value.Value    // restored records
	target, trailer string           // what is left to read of an access log's line

	// What stands around the record.
	prefix         prefix.Prefix
	prefixed       bool    // prefix holds for this record
	outer          *Record // reads Wrapper.Object
	outerIsCurrent bool

	// Memory that is reused.
	scratch     []byte            // backs text that is not in Raw.Text as it stands
	converted   []byte            // backs the JSON that a Python dict stands for
	keys        []string          // backs names where each record has its own
	path        []string          // backs the keys that Walk is giving
	dotted      []byte            // backs the name that Scalars is giving
	listed      []*Field          // the fields that Scalars last read from a flat format
	collections value.Collections // backs the values found inside strings
}

// Reset makes r the given record.
func (r *Record) Reset(raw *Raw) {
	r.Raw, r.parsed, r.scratch = *raw, false, r.scratch[:0]
	r.collections.Reset()
}

// Err parses the record, and says why that failed.
func (r *Record) Err() error {
	if !r.parsed {
		r.err = r.parse()
	}
	return r.err
}

func (r *Record) parse() error {
	r.parsed, r.names, r.values = true, nil, r.values[:0]
	r.prefixed, r.outerIsCurrent = false, false
	if r.syntaxLayout != r.Layout {
		r.syntax, r.syntaxLayout = syntaxOf(r.Layout.Format), r.Layout
		r.newShape()
	}
	return r.syntax.parse(r)
}

// TakeDoubt says why a value that was read since the last call may not be what its writer meant, or returns "".
func (r *Record) TakeDoubt() string {
	doubt := r.doubt
	r.doubt = ""
	return doubt
}

// A syntaxError is a constant, so that a flood of bad lines allocates nothing.
type syntaxError string

func (e syntaxError) Error() string { return string(e) }

// LineField names the whole record, unless the record has a field of that name.
const LineField = "line"

// Get returns a field's value.
func (r *Record) Get(f *Field) value.Value {
	if f.IsPath() {
		return r.getPath()
	}
	if r.Err() != nil {
		return r.getElsewhere(f, value.Value{Kind: value.Unreadable})
	}
	v := r.syntax.get(r, f)
	if v.OK() {
		return v
	}
	return r.getElsewhere(f, v)
}

// getElsewhere looks further for a field of which the format gave only v, which holds nothing.
func (r *Record) getElsewhere(f *Field, v value.Value) value.Value {
	if v.Kind == value.Empty || r.Layout == restoredLayout {
		return v
	}
	if f.name == LineField && r.Layout.Format != Regex {
		return value.OfText(r.Text)
	}
	if v.Kind != value.Ambiguous && (r.prefixed || r.Wrapper != nil) {
		if outside := r.getOutside(f); outside.OK() {
			return outside
		}
	}
	if v.Kind == value.Missing && r.File.HasFields() && r.File.Gives(f) {
		return r.File.get(f.name)
	}
	if v.Kind == value.Missing && f.parent != nil {
		return r.getInside(f)
	}
	return v
}

func (r *Record) getFlat(i int) value.Value {
	switch {
	case i < 0:
		return value.Absent(i)
	case isNull(r.values[i]):
		return value.Value{Kind: value.Empty}
	}
	return value.OfText(r.values[i])
}

// isNull knows how programs write the lack of a value in text. NA and None are
// left out, since they are also real names of regions and classes.
func isNull(s string) bool {
	switch s {
	case "NaN", "nan", "null", "NULL", "<nil>", "#N/A", `\N`:
		return true
	}
	return false
}

// Names returns the record's top-level field names. They last until the next call.
func (r *Record) Names() []string {
	switch {
	case r.Err() != nil:
		return nil
	case r.Layout.Format == JSON:
		return r.keysOf(jsonscan.Root)
	case r.Layout.Format == Access:
		r.finishAccess()
	}
	return r.names
}

// keep returns scratch[from:] as a string that lasts as long as the record.
func (r *Record) keep(from int) string { return View(r.scratch[from:]) }

// View returns b as a string without copying it.
func View(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// getInside follows a path on into a string that holds JSON, for a field that the record itself lacks.
func (r *Record) getInside(f *Field) value.Value {
	outer := f.parent
	if r.isJSONCollection(outer) {
		return value.Value{Kind: value.Missing} // it has been searched already, and decoding it would be slow
	}
	v := r.Get(outer)
	if v.Kind == value.Ambiguous {
		return v
	}
	return r.collections.At(v, value.OfText(f.keys[len(f.keys)-1]))
}

const errTraceback = syntaxError("it is part of a traceback, and no record")

// PrefixTime returns the time in front of the record as it is written, or "".
func (r *Record) PrefixTime() string {
	if !r.hasPrefixFields() {
		return ""
	}
	return r.prefix.Time
}

// hasPrefixFields reports whether a prefix gives the record fields. A logger's does so even before
// plain words, as errors often are. A carrier's does not, since it marks each line of a traceback too.
func (r *Record) hasPrefixFields() bool {
	if r.Err() != nil {
		return r.prefixed && r.prefix.Logged
	}
	return r.prefixed
}

// readPrefix takes apart the front of the record's line.
func (r *Record) readPrefix() {
	r.prefix.Read(r.Text)
	r.prefixed = r.prefix.Known()
}
