package record

import "fmt"

// Excerpt is [Clip] for text that people will read. Binary data is described instead of shown.
func Excerpt(s string, limit int) string {
	if isBinary(s) {
		return fmt.Sprintf("(%d bytes of binary data)", len(s))
	}
	return Clip(s, limit)
}

// isBinary reports whether s has too many control characters to be text. They are
// a tenth of compressed data, while a line of text has a stray one or two at most.
func isBinary(s string) bool {
	const fewest, oneIn, escape = 3, 25, 0x1b
	controls := 0
	for i := range len(s) {
		if c := s[i]; c < ' ' && c != '\t' && c != '\n' && c != '\r' && c != escape {
			controls++
		}
	}
	return controls >= fewest && controls*oneIn >= len(s)
}
