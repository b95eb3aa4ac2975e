// Package value holds what a field or an expression gives: scalars, lists and maps,
// and the rules by which loosely typed text is read and compared.
package value

import (
	"cmp"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// Kind says what a [Value] holds.
type Kind uint8

// The kinds. Those before Text hold nothing, and say why.
const (
	Missing    Kind = iota // the record has no such field
	Empty                  // null, NaN or ""
	Ambiguous              // several fields differ from the name only in case or spaces
	Unreadable             // the record did not parse
	Text                   // any scalar as it was written; it may well read as a number
	Number                 // Num is set, and Text too unless it was computed
	Bool                   // Num is 0 or 1
	Nested                 // a list or an object; Text is its JSON
	Dash                   // how an access log says "not set": empty to has and coalesce, and else the text "-"
)

// A Value is a field or the result of an expression. Logs are loosely typed,
// so text is read as a number or a bit only where one is wanted.
type Value struct {
	Text string
	Num  float64
	Kind Kind
	// Unquoted marks text that JSON had as a number, so that it is no code or version.
	Unquoted bool
}

// OfText returns s as a value.
func OfText(s string) Value {
	if s == "" {
		return Value{Kind: Empty}
	}
	return Value{Kind: Text, Text: s}
}

// OfNumber returns f as a value.
func OfNumber(f float64) Value { return Value{Kind: Number, Num: f} }

// OfBool returns b as a value.
func OfBool(b bool) Value {
	if b {
		return Value{Kind: Bool, Num: 1, Text: "true"}
	}
	return Value{Kind: Bool, Text: "false"}
}

// OK reports whether v holds anything.
func (v Value) OK() bool { return v.Kind >= Text }

// String returns v as it would appear in a label.
func (v Value) String() string {
	if v.Kind != Number || v.Text != "" {
		return v.Text
	}
	if v.Num == math.Trunc(v.Num) && math.Abs(v.Num) < math.Pow10(exactDigits) {
		return strconv.FormatInt(int64(v.Num), 10)
	}
	return strconv.FormatFloat(v.Num, 'g', -1, 64)
}

// Float returns v as a finite number, if it reads as one.
func (v Value) Float() (float64, bool) {
	if v.Kind == Text {
		return ParseNumber(v.Text)
	}
	return v.Num, v.Kind == Number || v.Kind == Bool
}

// ParseNumber reads decimal notation only. strconv alone would also take
// "inf" and "0x1p2", and allocates for every word it refuses.
func ParseNumber(s string) (float64, bool) {
	if s == "" || ascii.IsLetter(s[0]) {
		return 0, false
	}
	if f, ok := shortDecimal(s); ok {
		return f, true
	}
	s = Trim(s)
	rest, n := ascii.SkipDigits(ascii.SkipSign(s))
	if strings.HasPrefix(rest, ".") {
		var m int
		rest, m = ascii.SkipDigits(rest[1:])
		n += m
	}
	if n > 0 && rest != "" && rest[0]|ascii.LowerCaseBit == 'e' {
		rest, n = ascii.SkipDigits(ascii.SkipSign(rest[1:]))
	}
	if n == 0 || rest != "" {
		return 0, false
	}
	f, err := strconv.ParseFloat(s, 64)
	return f, err == nil
}

// exactDigits is how many decimal digits a float64 always holds exactly.
const exactDigits = 15

// shortDecimal reads the likes of 503 and 0.9134. Their digits and their power of
// ten are both exact as floats, so one division rounds just as strconv does.
// It saves a quarter on an access log whose status is compared.
func shortDecimal(s string) (float64, bool) {
	if len(s) > exactDigits {
		return 0, false
	}
	var n int64
	point := -1
	for i := range len(s) {
		switch digit := s[i] - '0'; {
		case digit <= 9:
			n = n*10 + int64(digit)
		case s[i] == '.' && point < 0 && i > 0:
			point = i
		default:
			return 0, false
		}
	}
	if point < 0 {
		return float64(n), true
	}
	return float64(n) / math.Pow10(len(s)-1-point), true
}

// Bit returns v as a bit, if it is 0, 1, or a word for false or true.
func (v Value) Bit() (bit, ok bool) {
	v.Text = Trim(v.Text)
	if f, ok := v.numeric(); ok {
		return f == 1, f == 0 || f == 1
	}
	for i, word := range [...]string{"no", "yes", "f", "t"} {
		if len(v.Text) == len(word) && strings.EqualFold(v.Text, word) {
			return i%2 == 1, true
		}
	}
	return false, false
}

// numeric is Float that also reads true and false, in any letter case.
func (v Value) numeric() (float64, bool) {
	switch {
	case v.Kind != Text:
	case len(v.Text) == len("true") && strings.EqualFold(v.Text, "true"):
		return 1, true
	case len(v.Text) == len("false") && strings.EqualFold(v.Text, "false"):
		return 0, true
	}
	return v.Float()
}

// FirstInexact is the size from which a float64 no longer holds every whole number.
const FirstInexact = 1 << 53

// Compare orders two values, if both read as numbers.
func Compare(a, b Value) (order int, ok bool) {
	x, ok := a.numeric()
	if !ok {
		return 0, false
	}
	y, ok := b.numeric()
	if ok && x == y && math.Abs(x) >= FirstInexact {
		// Long ids can round to the same float.
		p, okP := new(big.Rat).SetString(a.Text)
		q, okQ := new(big.Rat).SetString(b.Text)
		if okP && okQ {
			return p.Cmp(q), true
		}
	}
	return cmp.Compare(x, y), ok
}
