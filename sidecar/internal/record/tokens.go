package record

import "strings"

// These functions step over the tokens of a JSON line that ends in padding.

func skipSpace(b []byte, i int) int {
	for b[i] <= ' ' && (b[i] == ' ' || b[i] == '\t' || b[i] == '\n' || b[i] == '\r') {
		i++
	}
	return i
}

// nextQuote returns the offset of the first quote from i on. The padding ensures that there is one.
func nextQuote(b []byte, i int) int {
	for ; ; i += wordSize {
		quotes := firstZeroByte(wordAt(b, i) ^ '"'*eachByte)
		if quotes != 0 {
			return i + firstMarked(quotes)
		}
	}
}

// isEscaped reports whether an odd number of backslashes precede the quote at i.
func isEscaped(b []byte, i int) (escaped bool) {
	for ; b[i-1] == '\\'; i-- {
		escaped = !escaped
	}
	return escaped
}

// unescapedQuote goes on from the quote at i to the first one that no backslash escapes.
func unescapedQuote(b []byte, i int) int {
	for isEscaped(b, i) {
		i = nextQuote(b, i+1)
	}
	return i
}

// inNumber marks the characters that numbers are made of.
var inNumber = func() (table [256]bool) {
	for _, c := range "0123456789.+-eE" {
		table[c] = true
	}
	return table
}()

func skipNumber(b []byte, i int) int {
	for inNumber[b[i]] {
		i++
	}
	return i
}

// skipKeyword reads true, false or null.
func skipKeyword(b []byte, i int) int {
	switch word := b[i : i+len("false")]; {
	case string(word) == "false":
		return i + len("false")
	case string(word[:len("true")]) == "true", string(word[:len("null")]) == "null":
		return i + len("true")
	}
	return failed
}

// skipLiteral reads any scalar that begins with neither a quote nor a digit.
func skipLiteral(b []byte, i int) int {
	if end := skipKeyword(b, i); end != failed {
		return end
	}
	end := skipNumber(b, i)
	onlySign := end == i+1 && (b[i] == '-' || b[i] == '+')
	if end > i && !onlySign {
		return end
	}
	word := View(b[end : end+len("inf")])
	if strings.EqualFold(word, "inf") || strings.EqualFold(word, "nan") {
		return end + len(word)
	}
	return failed
}
