package plugins

import (
	"cmp"
	"errors"
	"strings"
)

// CSV returns the record's cells by their column names, as driftcar's own
// expressions see them. Spaces around a cell are dropped, unless they are inside
// its quotes. A short row lacks its last columns, and of two columns with one name the first counts.
func (r Record) CSV() (map[string]string, error) {
	if len(r.Header) == 0 {
		return nil, errors.New(`the record has no header; set the source's format to "csv"`)
	}
	row := make(map[string]string, len(r.Header))
	rest, separator := string(r.Data), string(cmp.Or(r.Separator, ','))
	for i, more := 0, true; more; i++ {
		quoted, after, err := cutQuoted(rest)
		if err != nil {
			return nil, err
		}
		var plain string
		plain, rest, more = strings.Cut(after, separator)
		cell := quoted + strings.TrimSpace(plain)
		if i < len(r.Header) {
			if _, taken := row[r.Header[i]]; !taken {
				row[r.Header[i]] = cell
			}
		} else if cell != "" {
			return nil, errors.New("the row has more cells than the header; quote cells that contain the separator")
		}
	}
	return row, nil
}

// cutQuoted returns the content of the quotes that text begins with, if any, and what follows them.
func cutQuoted(text string) (content, rest string, err error) {
	rest, quoted := strings.CutPrefix(strings.TrimLeft(text, " "), `"`)
	if !quoted {
		return "", text, nil
	}
	for end := 0; end < len(rest); end++ {
		if strings.HasPrefix(rest[end:], `""`) {
			end++
		} else if rest[end] == '"' {
			return strings.ReplaceAll(rest[:end], `""`, `"`), rest[end+1:], nil
		}
	}
	return "", "", errors.New(`a quote is never closed; inside a quoted cell, write each quote twice ("")`)
}
