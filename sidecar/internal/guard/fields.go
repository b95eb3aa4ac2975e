package guard

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// Fields watches whether any record has the fields that a metric reads. Once all have
// been seen, it costs nothing. Look and LookInElement may be called from any goroutine.
type Fields struct {
	ofRecord, ofElement []*watched
	unseen              atomic.Int32
	hadElement          atomic.Bool
	example             Example
}

type watched struct {
	*record.Field
	seen atomic.Bool
	// instead says what a record has in its place.
	instead string
}

// NewFields watches some fields of records, and some paths from each.
func NewFields(ofRecord, ofElement []*record.Field) *Fields {
	fs := &Fields{ofRecord: watch(ofRecord), ofElement: watch(ofElement)}
	fs.unseen.Store(int32(len(fs.ofRecord) + len(fs.ofElement)))
	return fs
}

func watch(fields []*record.Field) (all []*watched) {
	for _, f := range fields {
		if !slices.ContainsFunc(all, func(w *watched) bool { return w.Name() == f.Name() }) {
			all = append(all, &watched{Field: f})
		}
	}
	return all
}

// AllSeen reports whether there is nothing left to look for.
func (fs *Fields) AllSeen() bool { return fs.unseen.Load() == 0 }

// note takes even an empty value to show that the name is right.
func (fs *Fields) note(w *watched, v value.Value) {
	exists := v.Kind != value.Missing && v.Kind != value.Unreadable
	if exists && !w.seen.Swap(true) {
		fs.unseen.Add(-1)
	}
}

// Look notes the fields that a record has.
func (fs *Fields) Look(r *record.Record) {
	for _, w := range fs.ofRecord {
		if !w.seen.Load() {
			fs.note(w, r.Get(w.Field))
		}
	}
}

// LookInElement notes the paths that an element of for_each has.
func (fs *Fields) LookInElement(element value.Value, scratch *value.Collections) {
	fs.hadElement.Store(true)
	for _, w := range fs.ofElement {
		if w.seen.Load() {
			continue
		}
		scratch.Reset()
		v := element
		for _, key := range w.Keys()[1:] { // the first is "key" or "value"
			v = scratch.At(v, value.OfText(key))
		}
		fs.note(w, v)
	}
}

// LacksExample reports whether a finding would need a record to be explained by.
func (fs *Fields) LacksExample() bool { return fs.example.Where == "" }

// SetExample explains the fields that have not been seen by a record that has parsed.
func (fs *Fields) SetExample(origin string, r *record.Record) {
	fs.example = ExampleOf(origin, r)
	for _, w := range fs.ofRecord {
		if !w.seen.Load() {
			w.instead = r.Instead(w.Name())
		}
	}
}

// Example returns the record that was given to SetExample.
func (fs *Fields) Example() Example { return fs.example }

// Findings returns the fields that no record has had.
func (fs *Fields) Findings() (found []Finding) {
	if fs.AllSeen() || fs.LacksExample() {
		return nil
	}
	for _, w := range fs.ofRecord {
		if !w.seen.Load() {
			why := fmt.Sprintf("no record has the field %q; %s", w.Name(), w.instead)
			found = append(found, Finding{Kind: AbsentField, Subject: w.Name(), Why: why, Example: fs.example})
		}
	}
	for _, w := range fs.ofElement {
		if !w.seen.Load() && fs.hadElement.Load() {
			why := fmt.Sprintf("no record has an element with each.%s; unless it is rare, check its spelling and its path", w.Name())
			found = append(found, Finding{Kind: AbsentField, Subject: "each." + w.Name(), Why: why, Example: fs.example})
		}
	}
	return found
}
