// Package record reads fields out of one line of a log, in any of the formats.
//
// Nothing is copied: every string here is a view into a buffer that the next
// record or batch overwrites. Whoever keeps one must clone it.
package record

import (
	"regexp"
	"slices"
	"strings"
	"unsafe"

	"github.com/valyala/fastjson"
)

// MaxLength is the longest record in bytes, without its line ending.
const MaxLength = 1 << 20

// Format names the syntax of a record.
type Format string

// The formats. A record left at Auto is one whose format was not recognised.
const (
	Auto   Format = "auto"
	JSON   Format = "json"
	Logfmt Format = "logfmt"
	CSV    Format = "csv"
	Access Format = "access"
	Regex  Format = "regex"
	Plain  Format = "text"
)

// A Layout is what the records of one file have in common.
type Layout struct {
	Format    Format   `json:"format"`
	Header    []string `json:"header,omitempty"`    // CSV
	Separator byte     `json:"separator,omitempty"` // CSV

	Decimal byte           `json:"-"` // CSV: '.', ',' or 0 to tell from each value
	Pattern *regexp.Regexp `json:"-"` // Regex
}

// Raw is a record as a source hands it over.
type Raw struct {
	Text   string
	Layout *Layout
	Line   int64  // where it ends in its file, from 1; 0 if unknown
	Time   int64  // Unix nanoseconds, if the source knows better than the time of reading
	Reason Reason // set if the source could not deliver it whole
}

// A Record parses a [Raw] once, when the first field is asked for. It is meant
// to be reused, and then allocates nothing.
type Record struct {
	Raw

	parsed          bool
	err             error
	names           []string // flat formats
	values          []string
	captured        []Value // restored records
	target, trailer string  // what is left to read of an access log's line
	// JSON has a shape, a root, or both.
	shape   *shape
	escapes bool // there is a backslash somewhere
	root    *fastjson.Value

	shapes           []*shape // the newest first
	misfits, lessons int

	scratch []byte   // backs text that is not in Raw.Text as it stands
	keys    []string // backs names where each record has its own
	json    fastjson.Parser
}

// Reset makes r the given record.
func (r *Record) Reset(raw *Raw) {
	r.Raw, r.parsed, r.scratch = *raw, false, r.scratch[:0]
}

// Err parses the record, and says why that failed.
func (r *Record) Err() error {
	if !r.parsed {
		r.err = r.parse()
	}
	return r.err
}

func (r *Record) parse() error {
	r.parsed, r.names, r.values, r.shape, r.root = true, nil, r.values[:0], nil, nil
	switch r.Layout.Format {
	case JSON:
		return r.parseJSON()
	case Access:
		return r.parseAccess()
	case CSV:
		return r.parseCSV()
	case Logfmt:
		return r.parseLogfmt()
	case Regex:
		return r.parseRegex()
	case Plain:
		return nil
	default:
		return syntaxError("it is not JSON, logfmt, CSV with a header, or an access log; for free text use record.line, or the regex format")
	}
}

// A syntaxError is a constant, so that a flood of bad lines allocates nothing.
type syntaxError string

func (e syntaxError) Error() string { return string(e) }

// A Field is the path to a value in a record.
type Field struct {
	steps []string
	name  string // the steps joined by dots, which is how flat formats spell them
}

// NewField returns the field with the given keys and list indexes.
func NewField(steps ...string) *Field { return &Field{steps, strings.Join(steps, ".")} }

// Name returns the field's dotted name.
func (f *Field) Name() string { return f.name }

// In reports whether one of a record's top-level names leads to f.
func (f *Field) In(names []string) bool {
	return find(names, f.name) != notFound || find(names, f.steps[0]) != notFound
}

// LineField names the whole record, unless the record has a field of that name.
const LineField = "line"

// Get returns a field's value.
func (r *Record) Get(f *Field) Value {
	var v Value
	switch {
	case r.Err() != nil:
		v.Kind = Unreadable
	case r.shape != nil:
		var ok bool
		if v, ok = r.getShaped(f); !ok {
			v = r.getJSON(r.tree(), f.steps)
		}
	case r.root != nil:
		v = r.getJSON(r.root, f.steps)
	case r.Layout == restoredLayout:
		return r.captured[slices.Index(r.names, f.name)]
	default:
		v = r.getFlat(find(r.names, f.name))
	}
	if !v.OK() && v.Kind != Empty && f.name == LineField && r.Layout.Format != Regex {
		return TextValue(r.Text)
	}
	return v
}

func (r *Record) getFlat(i int) Value {
	if i >= len(r.values) && r.Layout.Format == Access {
		r.finishAccess()
	}
	switch {
	case i == doubtful:
		return Value{Kind: Ambiguous}
	case i == notFound || i >= len(r.values):
		return Value{Kind: Missing}
	case r.Layout.Format != Access && isNull(r.values[i]):
		return Value{Kind: Empty}
	case r.Layout.Format == CSV:
		return r.cellValue(r.values[i])
	}
	return TextValue(r.values[i])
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

const (
	notFound = -1
	doubtful = -2
)

// find returns the index of name, or else of the only name that is alike.
func find(names []string, name string) int {
	for i, n := range names {
		if n == name {
			return i
		}
	}
	at := notFound
	for i, n := range names {
		if alike(n, name) {
			if at != notFound {
				return doubtful
			}
			at = i
		}
	}
	return at
}

func alike(a, b string) bool { return strings.EqualFold(strings.TrimSpace(a), strings.TrimSpace(b)) }

// Names returns the record's top-level field names. They last until the next call.
func (r *Record) Names() []string {
	switch {
	case r.Err() != nil:
		return nil
	case r.shape != nil:
		return r.shape.names
	case r.root != nil:
		return r.keysOf(r.root)
	}
	return r.names
}

// keep returns scratch[from:] as a string that lasts as long as the record.
func (r *Record) keep(from int) string { return View(r.scratch[from:]) }

// View returns b as a string without copying it.
func View(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
