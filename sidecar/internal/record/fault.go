package record

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agext/levenshtein"

	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// Reason is why a record was skipped. It is the reason label in /metrics.
type Reason string

// The reasons that any extractor can give.
const (
	Malformed      Reason = "malformed"
	TooLong        Reason = "line_too_long"
	TotalRow       Reason = "total_row"
	NoID           Reason = "no_id"
	TooDeep        Reason = "too_deep"
	MissingField   Reason = "missing_field"
	EmptyField     Reason = "empty_field"
	AmbiguousField Reason = "ambiguous_field"
	BadValue       Reason = "bad_value"
)

// Suspect is the reason of a hint: the record counts, but perhaps not as the user meant.
const Suspect Reason = "suspect"

// These limits keep a message short, however large the record is.
const (
	maxValueShown  = 60  // bytes of a bad value
	maxListShown   = 400 // bytes of the list of fields seen
	maxNameLength  = 200 // bytes of a field's name that are listed or compared
	maxNamesListed = 200
)

// maxTypos is the most edits by which a word still counts as a misspelling of another.
const maxTypos = 3

// A Fault says why a record gave nothing. It is cheap to make; the sentence is
// only written when someone will read it.
type Fault struct {
	Reason Reason
	Field  string // the field, or the expression, at fault
	Got    string // for BadValue: what was found
	Want   string // for BadValue: what was needed; else the whole explanation, if any
}

// Lacks returns the fault for a field whose value v holds nothing.
func (r *Record) Lacks(f *Field, v value.Value) Fault {
	fault := Fault{Reason: MissingField, Field: f.name}
	switch {
	case v.Kind == value.Empty:
		fault.Reason = EmptyField
	case v.Kind == value.Ambiguous:
		fault.Reason = AmbiguousField
	case v.Kind == value.Unreadable && errors.Is(r.err, jsonscan.ErrTooDeep):
		fault.Reason = TooDeep
	case v.Kind == value.Unreadable:
		fault.Reason = Malformed
	}
	return fault
}

// Explain names the cause of a fault in r, and the remedy.
func (r *Record) Explain(f Fault) string {
	switch {
	case f.Reason == BadValue:
		return fmt.Sprintf("%s is %q, which is not %s", f.Field, Excerpt(f.Got, maxValueShown), f.Want)
	case f.Want != "":
		return strings.Clone(f.Want)
	case f.Reason == TooLong:
		return "the line is longer than 1 MiB; log large payloads elsewhere"
	case f.Reason == NoID:
		return fmt.Sprintf("it lacks the source's id or cursor, so it might be counted twice (fields seen: %s)", r.listFields())
	case f.Reason == TotalRow:
		return "it sums up the rows above it"
	case f.Reason == EmptyField:
		return fmt.Sprintf("field %q is empty or null; if that is normal, give it a default with coalesce()", f.Field)
	case f.Reason == AmbiguousField:
		return fmt.Sprintf("several fields look like %q; spell one exactly (fields seen: %s)", f.Field, r.listFields())
	case f.Reason == MissingField:
		hint := "; if that is normal, use has() or coalesce()"
		if near := Nearest(f.Field, r.fieldNames()); near != "" {
			hint = fmt.Sprintf("; did you mean %q?", near)
		}
		if minus := MinusHint(f.Field); minus != "" {
			hint = minus
		}
		return fmt.Sprintf("there is no field %q%s (fields seen: %s)", f.Field, hint, r.listFields())
	case r.Err() != nil:
		return r.err.Error()
	}
	return string(f.Reason)
}

// subtraction matches a name that has swallowed a minus, and the number or field after it.
var subtraction = regexp.MustCompile(`(\w)-(\d|(?:record|truth|each)\b)`)

// MinusHint returns a clause that shows how to subtract, if a name looks like an attempt at it.
func MinusHint(name string) string {
	spaced := subtraction.ReplaceAllString(name, "$1 - $2")
	if spaced == name {
		return ""
	}
	return "; a minus needs spaces around it, as in " + spaced
}

func (r *Record) fieldNames() []string {
	if r.Err() == nil && r.Layout.Format == JSON {
		return r.leafNames()
	}
	if names := r.Names(); len(names) > 0 {
		return slices.Clone(names)
	}
	return []string{LineField}
}

func (r *Record) listFields() string {
	return Excerpt(strings.Join(r.fieldNames(), ", "), maxListShown)
}

// Nearest returns the choice that word is most likely a misspelling of, or "".
func Nearest(word string, choices []string) string {
	best, least := "", min(maxTypos, len(word)/2)+1
	for _, c := range choices {
		if d := levenshtein.Distance(strings.ToLower(word), strings.ToLower(Clip(c, maxNameLength)), nil); d < least {
			best, least = c, d
		}
	}
	return best
}

// Clip returns a valid UTF-8 copy of s, cut to about limit bytes.
func Clip(s string, limit int) string {
	if len(s) > limit {
		for limit > 0 && !utf8.RuneStart(s[limit]) {
			limit--
		}
		s = s[:limit] + "…"
	}
	return strings.Clone(strings.ToValidUTF8(s, "\uFFFD"))
}
