package segment

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Listing all of a record's fields costs more than counting it, and most samples are never
// searched. So where nothing is stored, listing them is left to the search. Until then an
// entry's fields end in textMark, the number of the record's layout, and the record's text.

const (
	// textMark is where a name's length would be, and is more than any.
	textMark = 0xff
	// longestKept is a little more than maxFieldBytes, since text also holds quotes and commas.
	longestKept = maxFieldBytes * 5 / 4
	// maxLayouts is as many as a byte can number.
	maxLayouts = 256
)

// Layouts numbers the layouts of the records whose fields are not listed yet.
// It is safe for concurrent use, and its zero value is ready.
type Layouts struct {
	adding sync.Mutex
	// all is replaced and never changed. With a lock for readers too, a scan with a confidence takes 8% longer.
	all atomic.Pointer[[]*record.Layout]
}

func (l *Layouts) list() []*record.Layout {
	if all := l.all.Load(); all != nil {
		return *all
	}
	return nil
}

// numberOf returns a layout's number, or -1 if none is left.
func (l *Layouts) numberOf(layout *record.Layout) int {
	if number := slices.Index(l.list(), layout); number >= 0 {
		return number
	}
	l.adding.Lock()
	defer l.adding.Unlock()
	if all := l.list(); len(all) < maxLayouts && !slices.Contains(all, layout) {
		l.all.Store(new(append(slices.Clip(all), layout)))
	}
	return slices.Index(l.list(), layout)
}

// appendText appends a record's text instead of its fields, and reports whether it could.
func (l *Layouts) appendText(buf []byte, rec *record.Record) ([]byte, bool) {
	if rec.Text == "" || len(rec.Text) > longestKept || rec.File.HasFields() {
		return buf, false
	}
	number := l.numberOf(rec.Layout)
	if number < 0 {
		return buf, false
	}
	buf = append(buf, textMark, byte(number))
	return append(buf, rec.Text...), true
}

// A lister lists the fields that were deferred, for one search.
type lister struct {
	layouts *Layouts

	// Scratch space.
	record record.Record
	fields []byte
}

// list replaces the text in an entry, if it has any, with the fields in that text.
func (l *lister) list(e *entry) {
	mark := 0
	for mark < len(e.Fields) && e.Fields[mark] != textMark {
		mark += 1 + int(e.Fields[mark])
	}
	if mark >= len(e.Fields) {
		return
	}
	listed, number, text := e.Fields[:mark], e.Fields[mark+1], e.Fields[mark+2:]
	l.record.Reset(&record.Raw{Layout: l.layouts.list()[number], Text: string(text)})
	l.fields = appendScalars(append(l.fields[:0], listed...), &l.record)
	e.Fields = append(e.Fields[:0], l.fields...)
}
