package value

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// A Likeness says how far two single values agree.
type Likeness uint8

// The likenesses. Between Different and Same, the answer depends on what the values stand for.
const (
	Different     Likeness = iota
	SameAsBits             // t and 1, which differ as characters
	SameAsNumbers          // 007 and 7, which differ as codes
	SameAsDecimal          // 1.10 and 1.1, which differ as versions
	Same
)

// Equal reports whether two values are the same text, number or bit.
func Equal(a, b Value) bool { return Liken(a, b) >= SameAsNumbers }

// Liken compares two values as numbers if both read as numbers, as bits if both
// read as bits, and else as text. Padding around a value makes no difference.
func Liken(a, b Value) Likeness {
	if a.Text == b.Text && a.Text != "" {
		return Same
	}
	if mayBePadded(a.Text) || mayBePadded(b.Text) {
		a.Text, b.Text = Trim(a.Text), Trim(b.Text)
		if a.Text == b.Text && a.Kind == b.Kind {
			return Same
		}
	}
	order, areNumbers := Compare(a, b)
	switch {
	case !areNumbers && differInSpacesOnly(a.Text, b.Text):
		return Same
	case !areNumbers:
		return likenBits(a, b)
	case order != 0:
		return Different
	}
	return likenSpellings(a, b)
}

const noBreakSpace = "\u00a0"

// differInSpacesOnly reports whether one text has no-break spaces where the other has plain ones.
func differInSpacesOnly(a, b string) bool {
	if len(a) < len(b) {
		a, b = b, a
	}
	return len(a) > len(b) && strings.Contains(a, noBreakSpace) &&
		strings.ReplaceAll(a, noBreakSpace, " ") == strings.ReplaceAll(b, noBreakSpace, " ")
}

// LookAlike reports whether two texts differ only by a final full stop, or in the form
// of their characters, as full-width letters and decomposed accents do.
func LookAlike(a, b string) bool {
	a, b = strings.TrimSuffix(Trim(a), "."), strings.TrimSuffix(Trim(b), ".")
	if !ascii.IsAll(a) || !ascii.IsAll(b) {
		a, b = norm.NFKC.String(a), norm.NFKC.String(b)
	}
	return a == b && a != ""
}

// likenBits compares values of which at least one is no number.
func likenBits(a, b Value) Likeness {
	x, ok := a.Bit()
	if !ok {
		return Different
	}
	if y, ok := b.Bit(); !ok || x != y {
		return Different
	}
	if a.isCharacter() && b.isCharacter() {
		return SameAsBits
	}
	return Same
}

func (v Value) isCharacter() bool { return len(v.Text) == 1 && !v.isSurelyNumber() }

func (v Value) isSurelyNumber() bool { return v.Kind == Number || v.Unquoted }

// likenSpellings compares the texts of two equal numbers.
func likenSpellings(a, b Value) Likeness {
	isComputed := a.Text == "" || b.Text == ""
	if isComputed || (a.isSurelyNumber() && b.isSurelyNumber()) {
		return Same
	}
	wholeA, fractionA := ascii.Cut(a.Text, '.')
	wholeB, fractionB := ascii.Cut(b.Text, '.')
	if wholeA != wholeB && (looksLikeCode(wholeA) || looksLikeCode(wholeB)) {
		return SameAsNumbers
	}
	digits := strings.TrimRight(fractionA, "0")
	if digits != "" && fractionA != fractionB && digits == strings.TrimRight(fractionB, "0") {
		return SameAsDecimal
	}
	return Same
}

// looksLikeCode knows what programs do not print for a number: a zero in front, or an exponent with no sign, as in 12E3.
func looksLikeCode(whole string) bool {
	rest, digits := ascii.SkipDigits(whole)
	hasZeroInFront := digits > 1 && whole[0] == '0'
	hasBareExponent := digits > 0 && len(rest) > 1 && ascii.IsDigit(rest[1])
	return hasZeroInFront || hasBareExponent
}

// Trim removes space, and characters that show as nothing, from both ends of s.
func Trim(s string) string {
	if !mayBePadded(s) {
		return s
	}
	return strings.TrimFunc(s, isPadding)
}

// mayBePadded is a quick test that rules out most text with no padding.
func mayBePadded(s string) bool {
	return s != "" && (!ascii.IsVisible(s[0]) || !ascii.IsVisible(s[len(s)-1]))
}

// isPadding leaves out the format characters beyond 16 bits, which tell emoji apart.
func isPadding(r rune) bool {
	return r == 0 || unicode.IsSpace(r) || (r <= '\uffff' && unicode.Is(unicode.Cf, r))
}
