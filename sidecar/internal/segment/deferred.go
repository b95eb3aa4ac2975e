package segment

import (
	"slices"
	"strings"
	"sync"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Listing all of a record's fields costs more than counting it, and most samples
// are never searched. So where nothing is stored, a sample keeps the record's text
// instead, and the fields are listed by the search. The text comes last, after
// textMark and the number of its layout.

const (
	// textMark is where a name's length would be, and is more than any.
	textMark = 0xff
	// longestKept is a little more than maxFieldBytes, since text also holds quotes and commas.
	longestKept = maxFieldBytes * 5 / 4
	// maxLayouts is as many as a byte can number.
	maxLayouts = 256
)

// Layouts numbers the layouts of the records whose text is kept. It is safe for concurrent use.
type Layouts struct {
	mu  sync.Mutex
	all []*record.Layout
}

// A LayoutCache spares one goroutine from asking [Layouts] for each record. Its zero value is ready for use.
type LayoutCache struct {
	layout *record.Layout
	number int // negative if there was none left
}

func (l *Layouts) numberOf(layout *record.Layout) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	number := slices.Index(l.all, layout)
	if number < 0 && len(l.all) < maxLayouts {
		number, l.all = len(l.all), append(l.all, layout)
	}
	return number
}

func (l *Layouts) at(number byte) *record.Layout {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.all[number]
}

// appendText appends a record's text in place of its fields, and reports whether it could.
func (l *Layouts) appendText(buf []byte, rec *record.Record, cache *LayoutCache) ([]byte, bool) {
	if rec.Text == "" || len(rec.Text) > longestKept {
		return buf, false
	}
	if cache.layout != rec.Layout {
		*cache = LayoutCache{rec.Layout, l.numberOf(rec.Layout)}
	}
	if cache.number < 0 {
		return buf, false
	}
	return append(append(buf, textMark, byte(cache.number)), rec.Text...), true
}

// listed returns fields with a record's text, if they hold one, replaced by what it says. It uses rec for space.
func (l *Layouts) listed(fields string, rec *record.Record) string {
	rest := fields
	for rest != "" && rest[0] != textMark {
		rest = rest[min(1+int(rest[0]), len(rest)):]
	}
	if rest == "" {
		return fields
	}
	rec.Reset(&record.Raw{Layout: l.at(rest[1]), Text: rest[2:]})
	buf := append(make([]byte, 0, len(fields)), strings.TrimSuffix(fields, rest)...)
	return record.View(appendScalars(buf, rec))
}
