package prefix

import (
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// CutTime splits off the date and time that s begins with, which may be in
// brackets. It only finds where they end; package timestamp reads them.
func CutTime(s string) (when, rest string) {
	if s != "" && s[0] == '<' { // syslog's priority, and perhaps its version
		priority, after := ascii.Cut(s[1:], '>')
		if _, ok := ascii.Digits(priority); ok {
			s = strings.TrimPrefix(after, "1 ")
		}
	}
	s = strings.TrimPrefix(s, "[")
	end := dateLength(s)
	if end == 0 || len(s) < end+len("T09:30:00") {
		return "", ""
	}
	clock := s[end+1:]
	isJoined := s[end] == 'T' || s[end] == ' ' || s[end] == ':'
	isClock := ascii.IsDigit(clock[0]) && clock[len("09")] == ':' && clock[len("09:30")] == ':'
	if !isJoined || !isClock {
		return "", ""
	}
	end += len("T09:30:00")
	if end+1 < len(s) && (s[end] == '.' || s[end] == ',') && ascii.IsDigit(s[end+1]) {
		end = ascii.EndOfDigits(s, end+1)
	}
	end += zoneLength(s[end:])
	return s[:end], s[end:]
}

// dateLength measures a leading 2026-01-31, 31/01/26, 31/Jan/2026 or "Jan 31", or returns 0.
func dateLength(s string) int {
	switch {
	case len(s) < len("Jan 31 09:30:00"):
		return 0
	case s[len("2026")] == '-' && s[len("2026-01")] == '-' && ascii.IsDigit(s[0]) && ascii.IsDigit(s[len("2026-01-3")]):
		return len("2026-01-31")
	case s[len("Jan")] == ' ' && isMonth(s[:len("Jan")]):
		return ascii.EndOfDigits(s, len("Jan 3"))
	}
	first := ascii.EndOfDigits(s, 0)
	if first == 0 || first > len("2026") || !strings.ContainsAny(s[first:first+1], "/-.") {
		return 0
	}
	second := ascii.EndOfDigits(s, first+1)
	if isMonth(s[first+1 : first+len("/Jan")]) {
		second = first + len("/Jan")
	}
	if second == len(s) || s[second] != s[first] {
		return 0
	}
	return ascii.EndOfDigits(s, second+1)
}

// zoneLength measures a leading Z, +01:00, " +0100" or " CEST".
func zoneLength(s string) int {
	if strings.HasPrefix(s, "Z") {
		return len("Z")
	}
	zone := strings.TrimPrefix(s, " ")
	space := len(s) - len(zone)
	if len(zone) >= len("+0100") && (zone[0] == '+' || zone[0] == '-') && ascii.IsDigit(zone[1]) && ascii.IsDigit(zone[len("+010")]) {
		return space + ascii.EndOfDigits(zone, len("+010"))
	}
	// Only common abbreviations count, since the next word may as well be GET or a logger's name.
	if space == 1 && zone != "" && ascii.IsLetter(zone[0]) {
		switch word := firstWord(zone); word {
		case "UTC", "GMT", "WET", "WEST", "BST", "CET", "CEST", "EET", "EEST", "MSK", "IST", "SGT", "HKT", "JST", "KST",
			"AEST", "AEDT", "NZST", "NZDT", "EST", "EDT", "CST", "CDT", "MST", "MDT", "PST", "PDT":
			return space + len(word)
		}
	}
	return 0
}

func isMonth(s string) bool {
	i := strings.Index("JanFebMarAprMayJunJulAugSepOctNovDec", s)
	return i >= 0 && i%len("Jan") == 0
}
