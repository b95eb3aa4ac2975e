package lines

import (
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A format is recognised by the fields that it gives. A start-up banner may
// well parse as something, but it will not have the fields that the config
// reads, so a later line that has more of them overrules it.

// trial is how many lines get that chance, counted from when a format seems to
// fit. There must be an end to it: a wanted field may be one that few records have.
const trial = 100

func (d *Decoder) undecided() bool {
	st := d.st
	switch {
	case d.opts.Format != record.Auto && d.opts.Format != record.CSV, len(st.Row) > 0:
		return false
	case st.Layout.Format == record.Auto:
		return true
	}
	return st.Hits < len(d.wanted) && st.Tried < trial
}

// examine lets a line change the file's layout, and reports whether it was a header.
func (d *Decoder) examine(line string) (header bool) {
	st := d.st
	if st.Hits > 0 {
		st.Tried++
	}
	if d.opts.Format == record.Auto && d.describesItself(line) {
		return false
	}
	if st.Layout.Format == record.JSON && !d.table {
		return false // a stray word on standard error is no header
	}
	best, hits := record.Layout{}, -1
	for _, sep := range []byte(",;\t|") {
		cells, open := d.probe.Cells(line, sep)
		if n := d.hits(cells); !open && (n > hits || n == hits && len(cells) > len(best.Header)) {
			best, hits = headerLayout(cells, sep), n
		}
	}
	switch {
	case hits > st.Hits, d.opts.Format == record.CSV && len(d.wanted) == 0 && len(best.Header) > 1:
		d.takeHeader(best, line, hits)
		return true
	case st.Layout.Format != record.Auto:
	case len(d.wanted) > 0 || d.table:
		// None of the wanted names, so perhaps they are misspelt. Two lines of
		// one shape make the first a header, and the message can list its names.
		if cells, _ := d.probe.Cells(st.Header, best.Separator); len(cells) == len(best.Header) && d.isHeader(cells) {
			d.takeHeader(headerLayout(cells, best.Separator), st.Header, 0)
		} else {
			st.Header = record.Clip(line, 64<<10)
		}
	}
	return false
}

// describesItself tries the formats that need no header, and reports whether
// the line is in one.
func (d *Decoder) describesItself(line string) bool {
	for _, format := range []record.Format{record.JSON, record.Access, record.Logfmt} {
		layout := record.Layout{Format: format}
		d.probe.Reset(&record.Raw{Text: line, Layout: &layout})
		if d.probe.Err() != nil {
			continue
		}
		hits := d.hits(d.probe.Names())
		if format == record.Logfmt && (!d.assigns(line) || hits == 0 && d.table) {
			return false
		}
		if hits > d.st.Hits || d.st.Hits == 0 && d.st.Layout.Format != format && (format == record.JSON || d.st.Layout.Format == record.Auto) {
			d.use(layout)
			d.st.Hits = hits
		} else if d.st.Hits == 0 && d.st.Layout.Format == format {
			d.st.Tried++
		}
		return true
	}
	return false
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
	d.use(l)
	d.st.Header, d.st.Hits = strings.Clone(line), hits
}
