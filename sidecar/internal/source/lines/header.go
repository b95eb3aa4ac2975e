package lines

import (
	"regexp"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// takeTableHeader reports whether a line is a directive or a new header for the
// table being read. Unlike a first header, neither says anything about the rows before it.
func (d *Decoder) takeTableHeader(line string) bool {
	st := d.st
	isTable := st.Layout.Format == record.CSV
	switch {
	case len(st.Row) > 0, !isTable && !d.undecided():
		return false
	case (st.Layout.Directives || st.Hits == 0) && d.takeDirective(line):
		return true
	case !isTable || line == st.Header || !d.mayBeNewHeader(line):
		return false
	}
	layout, hits := d.asHeader(line)
	if len(layout.Header) == 1 || d.isData(layout.Header) || !st.isNewHeader(layout.Header, hits) {
		st.WordRows = st.WordRows || len(layout.Header) == len(st.Layout.Header)
		return false
	}
	tried := st.Tried
	d.choose(layout, max(hits, st.Hits))
	st.Header, st.Tried = strings.Clone(line), tried
	return true
}

// isNewHeader reports whether cells, of which none begins with a digit, name the columns anew. hits counts the wanted ones.
// A row that is taken for a header spoils all later rows, and classes may well be called title or text.
func (st *State) isNewHeader(cells []string, hits int) bool {
	old := st.Layout.Header
	kept, inPlace := 0, 0
	for i, name := range old {
		at := slices.IndexFunc(cells, func(cell string) bool { return name != "" && strings.EqualFold(name, cell) })
		if at >= 0 {
			kept++
		}
		if at == i {
			inPlace++
		}
	}
	if st.NumberRows && !st.WordRows { // no row has looked like this line
		return kept > 1 || (kept == 1 && st.Numbered && hits != 0)
	}
	onlyAdds, onlyDrops, onlyRenames := kept == countNonBlank(old), kept == len(cells), 2*inPlace > len(old)
	return kept > 1 && (onlyAdds || onlyDrops || onlyRenames)
}

// mayBeNewHeader is a quick test that rules out nearly every row: a header has
// no cell that begins with a digit, and it keeps a name of the header before it.
// It notes what kinds of rows the table has.
func (d *Decoder) mayBeNewHeader(line string) bool {
	if ascii.IsDigit(line[0]) {
		d.st.NumberRows = true
		return false
	}
	layout := d.st.Layout
	if layout.Directives || len(layout.Header) < 2 {
		return false
	}
	named, cells := false, 0
	for rest := line; rest != ""; cells++ {
		var cell string
		cell, rest = ascii.Cut(rest, layout.Separator)
		if cell != "" && (cell[0] <= '"' || cell[len(cell)-1] <= '"') {
			cell = strings.Trim(cell, `" `)
		}
		if cell == "" {
			continue
		}
		if ascii.IsDigit(cell[0]) {
			d.st.NumberRows = true
			return false
		}
		for _, name := range layout.Header {
			if len(name) == len(cell) && strings.EqualFold(name, cell) {
				named = true
			}
		}
	}
	if !named && cells > 1 { // a lone cell may be a header with another separator
		d.st.WordRows = true
		return false
	}
	return true
}

var (
	// dataText matches what a column's name never has: a time of day, or a piece of a JSON object or a Python dict.
	dataText = regexp.MustCompile(`\d:\d\d:\d\d|\{["']|["']: `)
	// plainName matches a few words, perhaps with a unit in brackets.
	plainName = regexp.MustCompile(`^[\pL_@#$%][\pL\pN_.\-/%#?()\[\]]*( [\pL\pN_.\-/%#?()\[\]]+){0,4}$`)
)

// isData reports whether cells are values, even though one of them may be a wanted name.
func (d *Decoder) isData(cells []string) bool {
	var numbers []float64
	for _, cell := range cells {
		if dataText.MatchString(cell) {
			return true
		}
		if n, isNumber := value.OfText(cell).Float(); isNumber {
			numbers = append(numbers, n)
		}
	}
	isFirstOfCSV := d.namedCSV && d.st.Hits == 0
	if len(numbers) == 0 || isFirstOfCSV {
		return false
	}
	// Columns may be numbered, by class or by year, but then they count up.
	for i, n := range numbers {
		if n != numbers[0]+float64(i) {
			return true
		}
	}
	return len(numbers) == 1 && numbers[0] > 1
}

// isHeader reports whether a line without any wanted name is a header all the same.
// Unless the file is known to be CSV, all its cells must be distinct plain names, and not a sentence.
func (d *Decoder) isHeader(line string, cells []string) bool {
	if len(cells) < 2 || cells[len(cells)-1] == "" {
		return false
	}
	isSentence := strings.Contains(line, ", ") || strings.Contains(line, " | ")
	if isSentence && !d.namedCSV {
		return false
	}
	for i, cell := range cells {
		_, isNumber := value.OfText(cell).Float()
		if isNumber || dataText.MatchString(cell) {
			return false
		}
		isNewName := plainName.MatchString(cell) && !slices.Contains(cells[:i], cell)
		isIndex := i == 0 && cell == "" // pandas leaves it unnamed
		if !d.namedCSV && !isNewName && !isIndex {
			return false
		}
	}
	return true
}
