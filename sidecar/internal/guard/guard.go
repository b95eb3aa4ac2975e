// Package guard notices when a metric counts without a fault, but hardly what its user meant:
// when LABEL_1 is compared with 1, or a default hides a misspelt field.
//
// It changes no count and guesses at no meaning. It gathers [Evidence] of what a bit compares,
// and watches which [Fields] the records have. What these show is told as a [Finding].
// Each batch has evidence of its own, which is merged in order, so the number of cores
// changes nothing. Nothing is stored: a restart or a reload starts afresh.
package guard

import (
	"fmt"
	"strconv"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// Enough is how many records or values it takes for "never" to mean something.
const Enough = 10

// These keep a finding to a few lines.
const (
	maxValueShown  = 40
	maxRecordShown = 300
)

// A Kind is a class of findings. It holds nothing from any record.
type Kind string

// The kinds.
const (
	NearMiss      Kind = "near_miss"
	NoSharedValue Kind = "no_shared_value"
	StrayValue    Kind = "stray_value"
	OffByOne      Kind = "off_by_one"
	AbsentField   Kind = "absent_field"
	AllLeftOut    Kind = "all_left_out"
)

// A Finding is one reason to doubt a metric. Why and Example may quote records, so they must not reach a webhook.
type Finding struct {
	Kind Kind `json:"kind"`
	// Subject is the part of the config that is in doubt.
	Subject string `json:"subject,omitempty"`
	// Variant tells apart the findings of one kind and subject.
	Variant string `json:"-"`
	// Count is how many results it has touched, or 0 if that cannot be told.
	Count uint64 `json:"count,omitempty"`
	// Why gives the cause and the remedy.
	Why string `json:"why"`
	Example
}

// An Example is a record and its place. It is empty for a pair, whose records are gone.
type Example struct {
	Where string `json:"at,omitempty"`
	Text  string `json:"example,omitempty"`
}

// ExampleOf copies a record that came from origin.
func ExampleOf(origin string, r *record.Record) Example {
	if origin == "" {
		return Example{}
	}
	if r.Line != 0 {
		origin = fmt.Sprintf("%s:%d", origin, r.Line)
	}
	return Example{origin, record.Excerpt(r.Shown(), maxRecordShown)}
}

// shown returns a copy of a value, in quotes if it is a word.
func shown(v value.Value) string {
	s := record.Clip(v.String(), maxValueShown)
	if _, isNumber := v.Float(); isNumber || v.Kind != value.Text {
		return s
	}
	return strconv.Quote(s)
}
