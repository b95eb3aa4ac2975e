package alert

import (
	"math"
	"strconv"
)

// Percent writes a rate with enough digits to tell it from 0% and from 100%.
func Percent(rate float64) string {
	digits := 0
	if edge := min(rate, 1-rate) * 100; edge > 0 {
		digits = min(max(1, 1-int(math.Floor(math.Log10(edge)))), 10)
	}
	return strconv.FormatFloat(rate*100, 'f', digits, 64) + "%"
}

// Thousands writes n with commas.
func Thousands(n uint64) string {
	s := strconv.FormatUint(n, 10)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Count writes n with a noun in the right number.
func Count(n uint64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Thousands(n) + " " + noun
}
