// Package otlp turns a batch of OpenTelemetry's logs, in JSON or protobuf, into one JSON object for each log record.
//
// Every record gets the attributes of its scope and its resource, so the records can be
// far larger than their batch. They are therefore made one at a time.
package otlp

import (
	"cmp"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

const (
	// maxDepth is deeper than any real attribute nests.
	maxDepth = 32
	// maxEncoded is the size from which a log record is not worth decoding. It is passed on as it is, and
	// reported as too long. It allows for the names of types, which decoding removes.
	maxEncoded = 4 * record.MaxLength
)

// A logRecord is the parts of a log record, each in plain JSON or else empty.
type logRecord struct {
	attributes         string
	own                []byte // its other keys, as an object that is still open
	body               string
	happened, observed string
}

type member struct{ key, value string }

// A Writer makes records. Each lasts until the next.
type Writer struct {
	text  []byte
	taken map[string]bool // the keys of the record being written

	scope, resource string   // the latest record's
	shared          []member // their attributes
}

// write returns a record. Where names clash, the one nearest to the record wins.
func (w *Writer) write(log *logRecord, scope, resource string) string {
	if w.taken == nil {
		w.taken = map[string]bool{}
	}
	if scope != w.scope || resource != w.resource {
		w.share(scope, resource)
	}
	if stamp := cmp.Or(log.happened, log.observed); stamp != "" {
		log.own = jsonscan.AppendMember(log.own, `"timestamp"`, stamp)
	}
	clear(w.taken)
	w.text = append(w.text[:0], '{')
	for _, object := range []string{log.attributes, record.View(append(log.own, '}')), log.body} {
		for key, value := range jsonscan.EachMember(object) {
			if w.take(key) {
				w.text = jsonscan.AppendMember(w.text, key, value)
			}
		}
	}
	for _, m := range w.shared {
		if !w.taken[m.key] {
			w.text = jsonscan.AppendMember(w.text, m.key, m.value)
		}
	}
	w.text = append(w.text, '}')
	return record.View(w.text)
}

// share splits the attributes that the next records have in common.
func (w *Writer) share(scope, resource string) {
	w.scope, w.resource, w.shared = scope, resource, w.shared[:0]
	clear(w.taken)
	for _, object := range []string{scope, resource} {
		for key, value := range jsonscan.EachMember(object) {
			if w.take(key) {
				w.shared = append(w.shared, member{key, value})
			}
		}
	}
}

// take notes a key, and reports whether it was free. The elements of a list have none.
func (w *Writer) take(key string) bool {
	if key == "" || w.taken[key] {
		return false
	}
	w.taken[key] = true
	return true
}

// spellTime returns a count of nanoseconds as a JSON string. Zero stands for an unknown time, and gives "".
func spellTime(nanoseconds int64) string {
	if nanoseconds == 0 {
		return ""
	}
	return `"` + time.Unix(0, nanoseconds).UTC().Format(time.RFC3339Nano) + `"`
}

func unquoted(text string) string { return strings.Trim(text, `"`) }

func quoted(text string) string { return record.View(jsonscan.AppendQuoted(nil, text)) }
