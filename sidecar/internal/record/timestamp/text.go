package timestamp

import (
	"cmp"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// layouts lists the spellings that need no guess. Go reads a fraction after the
// seconds whether or not the layout has one. None has a zone's name, which cutZone removes.
var layouts = func() []string {
	all := []string{
		time.RFC3339, "02/Jan/2006:15:04:05 -0700", "02/Jan/2006:15:04:05", time.ANSIC, time.RubyDate, time.Stamp,
		"2006-01-02-15.04.05", "2006-01-02-15-04-05", "2006-01-02_15-04-05", "2006-01-02T15-04-05", "2006-01-02 150405", "2006/1/2 150405",
		"20060102T150405Z0700", "20060102T150405", "20060102T1504Z0700", "20060102T1504", "20060102 150405", "20060102-150405", "20060102_150405",
	}
	for _, date := range []string{
		"2006-1-2T", "2006-1-2 ", "2006-1-2_", "2006/1/2 ", "2006/1/2-", "2006.1.2 ", "20060102 ", "20060102-", "20060102T", "2.1.2006 ",
		"2 Jan 2006 ", "2-Jan-2006 ", "2/Jan/2006 ", "2006-Jan-2 ", "Jan 2, 2006 ", "Jan 2 2006 ", "January 2, 2006 ", "2 January 2006 ",
		"Mon, 2 Jan 2006 ", "Mon Jan 2 2006 ", "Mon 2006-1-2 ",
	} {
		for _, clock := range []string{
			"15:04:05", "15:04:05Z07:00", "15:04:05Z0700", "15:04:05Z07", "15:04:05 Z07:00", "15:04:05 Z0700", "15:04:05 Z07",
			"15:04", "15:04Z07:00", "3:04:05 PM", "3:04 PM",
		} {
			all = append(all, date+clock)
		}
		all = append(all, date[:len(date)-1])
	}
	return all
}()

func (tr *Reader) parseText(s string) (time.Time, Problem) {
	if len(s) < shortestTime || len(s) > longestTime || countDigits(s) < fewestDigits {
		return time.Time{}, errTime
	}
	s, why := tr.yearFirst(unbracketed(s))
	if why != "" {
		return time.Time{}, why
	}
	zone := cmp.Or(tr.Zone, time.UTC)
	if t, err := time.ParseInLocation(layouts[tr.layout], s, zone); err == nil {
		return withYear(t), ""
	}
	s, abbreviation := cutZone(s)
	if abbreviation != "" {
		zone = time.UTC
	}
	for range layouts {
		t, err := time.ParseInLocation(layouts[tr.layout], s, zone)
		switch {
		case err != nil:
			tr.layout = (tr.layout + 1) % len(layouts)
		case abbreviation != "":
			return tr.inZone(withYear(t), abbreviation)
		default:
			return withYear(t), ""
		}
	}
	return time.Time{}, errTime
}

// withYear puts a time without a year, as syslog writes it, in the latest year that it can be from.
func withYear(t time.Time) time.Time {
	if t.Year() != 0 {
		return t
	}
	limit := time.Now().Add(oneDay)
	if dated := t.AddDate(limit.Year(), 0, 0); dated.Before(limit) {
		return dated
	}
	return t.AddDate(limit.Year()-1, 0, 0)
}

// compact reads a number such as 20260131, 202601310930 or 20260131093015.25. As Unix
// time, numbers of these lengths that begin with 20 would all be before 1977.
func (tr *Reader) compact(s string) (time.Time, bool) {
	const layout, withMillis = "20060102150405", len("yyyymmddhhmmssfff")
	if !strings.HasPrefix(s, "20") {
		return time.Time{}, false
	}
	_, n := ascii.SkipDigits(s)
	switch n {
	case withMillis:
		s, n = s[:len(layout)]+"."+s[len(layout):], len(layout)
	case len("yyyymmddhh"): // as Unix time it would be in 2033 or later
		if seconds, _ := ascii.Digits(s[:n]); n < len(s) || seconds < time.Now().Add(oneDay).Unix() {
			return time.Time{}, false
		}
	case len("yyyymmdd"), len("yyyymmddhhmm"), len(layout):
	default:
		return time.Time{}, false
	}
	t, err := time.ParseInLocation(layout[:n], strings.TrimSuffix(s, ".0"), cmp.Or(tr.Zone, time.UTC))
	return t, err == nil
}

// yearFirst rewrites 31/1/2026, 1/31/26 or 26/01/31 as 2026/1/31, and leaves other spellings alone.
func (tr *Reader) yearFirst(s string) (string, Problem) {
	rest, n := ascii.SkipDigits(s)
	if n == len("yymmdd") && strings.HasPrefix(rest, " ") {
		s, rest, n = s[:2]+"/"+s[2:4]+"/"+s[4:], "/", 2
	}
	if n == 0 || n > 2 || !strings.ContainsAny(rest[:1], "/-.") {
		return s, ""
	}
	date, _ := ascii.Cut(s, ' ')
	first, others := ascii.Cut(date, rest[0])
	second, third := ascii.Cut(others, rest[0])
	third = strings.TrimSuffix(third, ",")
	_, monthIsNumber := ascii.Digits(second)
	mayBeInAnyOrder := len(third) == len("yy") || (len(third) == len("yyyy") && rest[0] != '.')
	if !monthIsNumber || !mayBeInAnyOrder {
		return s, "" // the month has a name, or the date is like 31.1.2026, which always has the day first
	}
	order, why := tr.dateOrder(first, second, third)
	day, month, year := first, second, third
	switch order {
	case "mdy":
		day, month = second, first
	case "ymd":
		year, day = first, third
	}
	if len(year) == len("yy") {
		year = "20" + year
	}
	return year + "/" + month + "/" + day + s[len(date):], why
}

// dateOrder returns the order of a date's three numbers, and remembers it if the date shows it.
func (tr *Reader) dateOrder(first, second, third string) (string, Problem) {
	a, _ := ascii.Digits(first)
	b, _ := ascii.Digits(second)
	last, _ := ascii.Digits(third)
	shortYear := len(third) == len("yy")
	thisYear := int64(time.Now().Year() % 100)
	// With the year first, the date would be the more recent of the two, or the only one that is past.
	yearMayBeFirst := a <= thisYear && (a > last || last > thisYear)
	switch {
	case tr.Order == "ymd" && !shortYear:
		return "", errDateOrder
	case tr.Order != "":
	case b > lastMonth:
		tr.Order = "mdy"
	case shortYear && yearMayBeFirst:
		return "", errYearOrder
	case a == b:
		return "dmy", "" // either order gives this date
	case a <= lastMonth:
		return "", errDateOrder
	default:
		tr.Order = "dmy"
	}
	return tr.Order, ""
}

func unbracketed(s string) string {
	if s[0] == '[' && s[len(s)-1] == ']' {
		return s[1 : len(s)-1]
	}
	return s
}

func countDigits(s string) (n int) {
	for i := range len(s) {
		if ascii.IsDigit(s[i]) {
			n++
		}
	}
	return n
}
