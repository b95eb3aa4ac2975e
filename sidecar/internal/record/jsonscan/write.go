package jsonscan

import (
	"math"
	"strconv"
)

// AppendComma prepares the object or list that is still open at the end of text for another member.
func AppendComma(text []byte) []byte {
	if last := text[len(text)-1]; last == '{' || last == '[' {
		return text
	}
	return append(text, ',')
}

// AppendMember adds a key, in its quotes, and a value to an object that is still open at the end of text.
func AppendMember(text []byte, key, value string) []byte {
	return append(append(append(AppendComma(text), key...), ':'), value...)
}

// AppendFloat appends a number. Those that JSON lacks become strings, as in protobuf's JSON.
func AppendFloat(text []byte, x float64) []byte {
	const leastPlain, mostPlain = 1e-6, 1e21 // as encoding/json has it
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return append(text, `"NaN"`...)
	case math.IsInf(x, 1):
		return append(text, `"Infinity"`...)
	case math.IsInf(x, -1):
		return append(text, `"-Infinity"`...)
	case x != 0 && (size < leastPlain || size >= mostPlain):
		return strconv.AppendFloat(text, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(text, x, 'f', -1, 64)
}
