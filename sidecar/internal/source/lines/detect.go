package lines

import (
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A format is recognised by the fields that it gives. A start-up banner may well
// parse as something, and even have a wanted field. So a later line overrules
// it if it has more of them, or as many and does not fit.

// trial is how many lines get that chance after each choice that gave a wanted
// field. JSON needs none, since the field may be one that few records have.
const trial = 100

func (d *Decoder) undecided() bool {
	return (d.opts.Format == record.Auto || d.opts.Format == record.CSV) && len(d.st.Row) == 0 && d.st.Tried < trial
}

// examine lets a line change the file's layout, and reports whether it was a header.
func (d *Decoder) examine(line string) (header bool) {
	st := d.st
	if st.Hits > 0 || st.Layout.Format == record.JSON || len(d.wanted) == 0 {
		st.Tried++
	}
	if d.opts.Format == record.Auto && d.describesItself(line) || st.Layout.Format == record.JSON && !d.table {
		return false
	}
	best, hits := d.asHeader(line)
	switch wide, unknown := named(best.Header) > 1, st.Layout.Format == record.Auto; {
	case hits > st.Hits && (wide || unknown), // a stray word on standard error is no header
		hits == st.Hits && hits > 0 && wide && named(st.Layout.Header) == 1, // that was a title
		d.opts.Format == record.CSV && len(d.wanted) == 0 && wide && unknown:
		d.takeHeader(best, line, hits)
		return true
	case unknown && (len(d.wanted) > 0 || d.table):
		// None of the wanted names, so perhaps they are misspelt. Two lines of
		// one shape make the first a header, and the message can list its names.
		if cells, _ := d.probe.Cells(st.Previous, best.Separator); len(cells) == len(best.Header) && d.isHeader(cells) {
			d.takeHeader(headerLayout(cells, best.Separator), st.Previous, 0)
		} else {
			st.Previous = record.Clip(line, 64<<10)
		}
	}
	return false
}

// asHeader splits a line by the separator that gives the most wanted names, and then the most cells.
func (d *Decoder) asHeader(line string) (best record.Layout, hits int) {
	hits = -1
	for _, sep := range []byte(",;\t|") {
		cells, open := d.probe.Cells(line, sep)
		if n := d.hits(cells); !open && (n > hits || n == hits && len(cells) > len(best.Header)) {
			best, hits = headerLayout(cells, sep), n
		}
	}
	return best, hits
}

// named counts the cells that are not blank.
func named(cells []string) (n int) {
	for _, cell := range cells {
		n += min(len(cell), 1)
	}
	return n
}

// describesItself tries the formats that need no header, and reports whether
// the line is in one.
func (d *Decoder) describesItself(line string) bool {
	st := d.st
	if cells, _ := d.probe.Cells(line, st.Layout.Separator); st.Hits > 0 && len(cells) > 1 && len(cells) == len(st.Layout.Header) {
		return false // a row of the table, whatever is in its cells
	}
	for _, format := range []record.Format{record.JSON, record.Access, record.Logfmt} {
		layout := record.Layout{Format: format}
		d.probe.Reset(&record.Raw{Text: line, Layout: &layout})
		if d.probe.Err() != nil {
			continue
		}
		hits := d.hits(d.probe.Names())
		switch {
		case format == record.Logfmt && (!d.assigns(line) || hits == 0 && d.table):
			return false
		case format == st.Layout.Format:
			st.Hits = max(st.Hits, hits)
		case hits > st.Hits, hits == st.Hits && (hits > 0 || format == record.JSON || st.Layout.Format == record.Auto):
			d.choose(layout, hits)
		}
		return true
	}
	return false
}

func (d *Decoder) choose(l record.Layout, hits int) {
	d.use(l)
	d.st.Hits, d.st.Tried, d.st.Previous = hits, 0, ""
}

// assigns reports whether a line is mostly key=value pairs, or gives a value to
// a wanted field. To logfmt, any bare word is a key as well.
func (d *Decoder) assigns(line string) bool {
	return 2*strings.Count(line, "=") > len(d.probe.Names()) && !strings.ContainsAny(d.probe.Names()[0], ",;|") ||
		slices.ContainsFunc(d.wanted, func(f *record.Field) bool {
			return f.In(d.probe.Names()) && d.probe.Get(f).OK()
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

func (d *Decoder) isHeader(cells []string) bool {
	return len(cells) > 1 && cells[len(cells)-1] != "" && !slices.ContainsFunc(cells, func(cell string) bool {
		_, number := record.TextValue(cell).Float()
		return number
	})
}

func headerLayout(cells []string, sep byte) record.Layout {
	l := record.Layout{Format: record.CSV, Separator: sep}
	for _, cell := range cells {
		l.Header = append(l.Header, strings.Clone(cell))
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
