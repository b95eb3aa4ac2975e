package lines

import (
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Zeek's logs and those in the W3C extended format (IIS, CloudFront) are tables whose
// columns are named by a directive, a line that begins with #. It may come again, with other columns.

// takeDirective reports whether a line is a directive, and takes the columns from one that names them.
func (d *Decoder) takeDirective(line string) bool {
	if !strings.HasPrefix(line, "#") {
		return false
	}
	layout, namesColumns := directedLayout(line)
	if !namesColumns {
		return d.st.Layout.Directives || isPreamble(line)
	}
	d.choose(layout, d.hits(layout.Header))
	d.st.Header = strings.Clone(line)
	return true
}

// directedLayout returns the layout that a #fields or #Fields: directive gives.
func directedLayout(line string) (layout record.Layout, ok bool) {
	layout = record.Layout{Format: record.CSV, Directives: true}
	if names, isW3C := strings.CutPrefix(line, "#Fields:"); isW3C {
		layout.Separator, layout.Header = ' ', strings.Fields(strings.Clone(names))
	} else if names, isZeek := strings.CutPrefix(line, "#fields"); isZeek && len(names) > 1 && strings.ContainsAny(names[:1], "\t,;|") {
		layout.Separator, layout.Header = names[0], strings.Split(strings.Clone(names[1:]), names[:1])
	}
	return layout, len(layout.Header) > 0
}

// isPreamble recognises the directives that come before the one with the columns.
func isPreamble(line string) bool {
	end := strings.IndexAny(line, " \t")
	return end > 0 && slices.Contains([]string{
		"#separator", "#set_separator", "#empty_field", "#unset_field", "#path", "#open",
		"#Software:", "#Version:", "#Date:", "#Start-Date:", "#End-Date:", "#Remark:",
	}, line[:end])
}

// directedRow takes a row of such a table, which is always one line.
func (d *Decoder) directedRow(line string) {
	// W3C names its columns with spaces between them even if its rows have tabs, so the first row decides.
	if layout := *d.st.Layout; d.undecided() && layout.Separator == ' ' && strings.Count(line, "\t") == len(layout.Header)-1 {
		layout.Separator = '\t'
		d.use(layout)
	}
	d.st.Tried = trialLines
	d.emit(line)
}
