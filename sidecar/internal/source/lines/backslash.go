package lines

import (
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// withDoubledQuotes rewrites a line of a file that escapes quotes with a backslash, as
// Spark does, into standard CSV. Plugins then need to know only the standard.
//
// A standard cell may end in a backslash, as "C:\" does. So a file counts as escaped only
// from the first row that is broken as standard CSV, and is sound when read the other way.
func (d *Decoder) withDoubledQuotes(line string) string {
	st, separator := d.st, d.st.Layout.Separator
	if strings.IndexByte(line, '\\') < 0 {
		return line
	}
	if !st.Backslashes && !strings.Contains(line, `\"`) {
		return line
	}
	inQuotes, from := len(st.Row) > 0, len(d.text)
	d.text = appendUnescaped(d.text, line, separator, inQuotes)
	rewritten := record.View(d.text[from:])
	if !st.Backslashes {
		opening := ""
		if inQuotes {
			opening = `"`
		}
		standard, escaped := opening+line, opening+rewritten
		closesOnlyIfEscaped := d.isOpen(standard) && !d.isOpen(escaped)
		broken := closesOnlyIfEscaped || record.HasTextAfterQuote(standard, separator)
		st.Backslashes = broken && !record.HasTextAfterQuote(escaped, separator)
	}
	if !st.Backslashes {
		return line
	}
	return rewritten
}

// appendUnescaped appends a line with \" turned into "" and \\ into \ within its quoted cells.
func appendUnescaped(out []byte, line string, separator byte, inQuotes bool) []byte {
	for i := 0; i < len(line); i++ {
		c, rest := line[i], line[i+1:]
		switch {
		case inQuotes && (c == '\\' || c == '"') && strings.HasPrefix(rest, `"`):
			out = append(out, `""`...)
			i++
			continue
		case inQuotes && c == '\\' && strings.HasPrefix(rest, `\`):
			i++
		case c == '"':
			inQuotes = !inQuotes && (i == 0 || line[i-1] == separator)
		}
		out = append(out, c)
	}
	return out
}
