package record

// AppendQuoted appends s as a JSON string, for sources that build their records.
func AppendQuoted(text []byte, s string) []byte {
	const hexDigits = "0123456789abcdef"
	text = append(text, '"')
	start := 0
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"' || c == '\\':
			text = append(append(text, s[start:i]...), '\\')
			start = i
		case c < ' ':
			text = append(append(text, s[start:i]...), '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&0xf])
			start = i + 1
		}
	}
	return append(append(text, s[start:]...), '"')
}
