package lines

import (
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A format is recognised by how many of the wanted fields it gives. A start-up
// banner may parse in some format, and even have a wanted field. So a later line
// overrules the choice if it gives more of them, or as many in another format.

// trialLines is how many lines may overrule a choice, which is more than a banner
// usually has. They are counted once the choice has given a wanted field. For
// JSON they are counted at once, since the field may be one that few records have.
const trialLines = 100

// straysToOverrule is how many lines of pairs with the wanted fields overrule a server's loose
// access lines. The application's own log is the more deliberate, but one line may be a warning.
const straysToOverrule = 2

// maxHeaderLength limits the possible header that is kept in the stored state.
const maxHeaderLength = 64 << 10

func (d *Decoder) undecided() bool {
	return (d.opts.Format == record.Auto || d.opts.Format == record.CSV) && len(d.st.Row) == 0 && d.st.Tried < trialLines
}

// examine lets a line change the file's layout, and reports whether it was a header.
func (d *Decoder) examine(line string) (header bool) {
	st := d.st
	if st.Hits > 0 || st.Layout.Format == record.JSON || len(d.wanted) == 0 {
		st.Tried++
	}
	if d.confirmsJSON(line) {
		return false
	}
	recognised := d.opts.Format == record.Auto && d.tryHeaderless(line)
	staysJSON := st.Layout.Format == record.JSON && !d.namedCSV
	if recognised || d.wrapperSuffices(line) || staysJSON {
		return false
	}
	best, hits := d.asHeader(line)
	if d.isData(best.Header) {
		hits = -1
	}
	wide, unknown := countNonBlank(best.Header) > 1, st.Layout.Format == record.Auto
	givesMore := hits > st.Hits && (wide || unknown) // a stray word on standard error is no header
	replacesTitle := hits == st.Hits && hits > 0 && wide && countNonBlank(st.Layout.Header) == 1
	anyWillDo := d.opts.Format == record.CSV && len(d.wanted) == 0 && wide && unknown
	switch {
	case givesMore, replacesTitle, anyWillDo:
		d.takeHeader(best, line, max(hits, 0))
		return true
	case unknown && (len(d.wanted) > 0 || d.namedCSV):
		// The line has none of the wanted names, so perhaps they are misspelt. If the line
		// before has as many cells, it is taken as the header, so that a message can list its names.
		cells, _ := d.parser.Cells(st.Previous, best.Separator)
		if len(cells) == len(best.Header) && d.isHeader(st.Previous, cells) {
			d.takeHeader(headerLayout(cells, best.Separator), st.Previous, 0)
		} else {
			st.Previous = record.Clip(line, maxHeaderLength)
		}
	}
	return false
}

// confirmsJSON reports whether a line needs no trying: no other layout fits it, and JSON has given every wanted field.
func (d *Decoder) confirmsJSON(line string) bool {
	return d.st.Layout.Format == record.JSON && d.st.Hits == len(d.wanted) && !d.namedCSV && strings.HasPrefix(line, `{"`)
}

// asHeader splits a line by the separator that gives the most wanted names, and then the most cells.
func (d *Decoder) asHeader(line string) (best record.Layout, hits int) {
	hits = -1
	for _, sep := range []byte(",;\t|") {
		cells, open := d.parser.Cells(line, sep)
		n := d.hits(cells)
		winsTie := n == hits && len(cells) > len(best.Header)
		if !open && (n > hits || winsTie) {
			best, hits = headerLayout(cells, sep), n
		}
	}
	return best, hits
}

// countNonBlank counts the cells that are not blank.
func countNonBlank(cells []string) (n int) {
	for _, cell := range cells {
		n += min(len(cell), 1)
	}
	return n
}

// tryHeaderless tries the formats that need no header, and reports whether
// the line is in one.
func (d *Decoder) tryHeaderless(line string) bool {
	st := d.st
	cells, _ := d.parser.Cells(line, st.Layout.Separator)
	if st.Hits > 0 && len(cells) > 1 && len(cells) == len(st.Layout.Header) {
		return false // a row of the table, whatever is in its cells
	}
	layout, hits := d.bestLayout(line)
	// Pairs amid other words may be a stray message, so they need more than a tie to overrule a choice.
	stray := layout.Format == record.Logfmt && !record.BeginsWithPair(line) && st.Hits > 0
	if stray && hits == st.Hits && st.StraysLeft > 0 {
		st.StraysLeft--
		stray = st.StraysLeft > 0
	}
	isTelling := hits > 0 || layout.Format == record.JSON || st.Layout.Format == record.Auto
	winsTie := isTelling && !stray && !layout.AnyPrefix
	switch {
	case hits < 0:
		return false
	case layout.Format == st.Layout.Format && (!layout.AnyPrefix || st.Layout.AnyPrefix):
		st.Hits = max(st.Hits, hits)
	case hits > st.Hits, hits == st.Hits && winsTie:
		d.choose(layout, hits)
	}
	return true
}

// bestLayout returns the layout without a header in which a line gives the most wanted fields. hits is -1 if none fits.
func (d *Decoder) bestLayout(line string) (best record.Layout, hits int) {
	hits = -1
	for i := range d.candidates {
		layout := &d.candidates[i]
		n := d.evidence(line, layout)
		// When a line has both pairs and an object, the object is likely the value of a pair.
		winsTie := best.Format == record.JSON && layout.Format == record.Logfmt
		if n > hits || (n == hits && winsTie) {
			best, hits = *layout, n
		}
	}
	return best, hits
}

// candidateLayouts lists the layouts that one line can show, in the order of preference.
func candidateLayouts() (layouts []record.Layout) {
	for _, format := range record.EvidentFormats() {
		layouts = append(layouts, record.Layout{Format: format})
	}
	return append(layouts, record.Layout{Format: record.JSON, AnyPrefix: true}, record.Layout{Format: record.Access, AnyPrefix: true})
}

// evidence counts the wanted fields that a line gives in a layout, or returns -1 if the line is no sign of that layout.
func (d *Decoder) evidence(line string, layout *record.Layout) int {
	isObject := strings.HasPrefix(strings.TrimSpace(line), "{")
	if isObject && layout.Format != record.JSON {
		return -1
	}
	d.parser.Reset(&record.Raw{Text: line, Layout: layout})
	if d.parser.Err() != nil {
		return -1
	}
	hits := 0
	for _, f := range d.wanted {
		if f.In(d.parser.Names()) || d.parser.Get(f).OK() { // a prefix gives fields too
			hits++
		}
	}
	// A row of a table can look like pairs, or like an object behind a prefix.
	isLogfmt := layout.Format == record.Logfmt
	isPrefixedObject := layout.Format == record.JSON && !isObject
	mayBeRow := d.namedCSV && (isLogfmt || isPrefixedObject)
	if hits == 0 && (layout.AnyPrefix || mayBeRow) {
		return -1
	}
	if isLogfmt && !d.assigns(line) {
		return -1
	}
	return hits
}

func (d *Decoder) choose(l record.Layout, hits int) {
	d.use(l)
	d.st.Hits, d.st.Tried, d.st.Previous = hits, 0, ""
	d.st.StraysLeft = 0
	if l.Format == record.Access && l.AnyPrefix {
		d.st.StraysLeft = straysToOverrule
	}
}

// assigns reports whether a line is mostly key=value pairs, or gives a value to
// a wanted field. To logfmt, any bare word is a key as well.
func (d *Decoder) assigns(line string) bool {
	names := d.parser.Names()
	mostlyPairs := 2*strings.Count(line, "=") > len(names) && !strings.ContainsAny(names[0], ",;|")
	return mostlyPairs ||
		slices.ContainsFunc(d.wanted, func(f *record.Field) bool {
			return f.In(d.parser.Names()) && d.parser.Get(f).OK()
		})
}

func (d *Decoder) hits(names []string) (n int) {
	for _, f := range d.wanted {
		if f.In(names) {
			n++
		}
	}
	return n
}

func headerLayout(cells []string, sep byte) record.Layout {
	l := record.Layout{Format: record.CSV, Separator: sep}
	for _, cell := range cells {
		l.Header = append(l.Header, strings.Clone(cell))
	}
	if len(cells) > 1 {
		l.Header[0] = strings.TrimPrefix(l.Header[0], "# ") // NumPy writes its header as a comment
	}
	if len(cells) == 1 {
		l.Separator = '\t' // the least likely to occur in a lone column
	}
	return l
}

func (d *Decoder) takeHeader(l record.Layout, line string, hits int) {
	// What came before the header was a title, not records.
	d.out = slices.DeleteFunc(d.out, func(r record.Raw) bool {
		return r.Reason == "" && r.Layout.Format != record.JSON && (d.st.Hits == 0 || r.Layout.Format == record.CSV)
	})
	d.choose(l, hits)
	d.st.Header = strings.Clone(line)
}
