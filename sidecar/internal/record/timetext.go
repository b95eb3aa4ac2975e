package record

import (
	"strings"
	"time"
)

// layouts lists the spellings that need no guess. Go reads a fraction after
// the seconds whether or not the layout has one.
var layouts = func() []string {
	all := []string{
		time.RFC3339, "02/Jan/2006:15:04:05 -0700", "2006-01-02 15:04:05 -0700 MST",
		time.RFC1123Z, time.RFC1123, time.UnixDate, time.ANSIC, "20060102T150405Z0700",
	}
	for _, date := range []string{"2006-1-2T", "2006-1-2 ", "2006/1/2 ", "2.1.2006 ", "2 Jan 2006 ", "2-Jan-2006 ", "Jan 2, 2006 ", "January 2, 2006 ", "2 January 2006 "} {
		for _, clock := range []string{"15:04:05", "15:04:05Z07:00", "15:04:05Z0700", "15:04:05Z07", "15:04:05 Z07:00", "15:04:05 Z0700", "15:04:05 UTC", "15:04", "3:04:05 PM", "3:04 PM"} {
			all = append(all, date+clock)
		}
		all = append(all, date[:len(date)-1])
	}
	return all
}()

func (c *Clock) parseText(s string) (time.Time, TimeError) {
	if len(s) < shortestTime || len(s) > longestTime {
		return time.Time{}, errTime
	}
	s, why := c.yearFirst(s)
	if why != "" {
		return time.Time{}, why
	}
	zone := c.Zone
	if zone == nil || strings.HasSuffix(s, "UTC") {
		zone = time.UTC
	}
	for range layouts {
		if t, err := time.ParseInLocation(layouts[c.layout], s, zone); err == nil {
			return t, ""
		}
		c.layout = (c.layout + 1) % len(layouts)
	}
	return time.Time{}, errTime
}

// yearFirst rewrites 31/1/2026 or 1/31/26 as 2026/1/31, and leaves other spellings alone.
func (c *Clock) yearFirst(s string) (string, TimeError) {
	rest, n := skipDigits(s)
	if n == 0 || n > 2 || rest[0] != '/' && rest[0] != '-' {
		return s, ""
	}
	date, _ := cut(s, ' ')
	day, monthAndYear := cut(date, rest[0])
	month, year := cut(monthAndYear, rest[0])
	d, _ := digits(day)
	m, ok := digits(month)
	switch {
	case !ok:
		return s, ""
	case c.Order != "" || d == m:
	case d <= lastMonth && m <= lastMonth:
		return "", errDateOrder
	case m > lastMonth:
		c.Order = "mdy"
	default:
		c.Order = "dmy"
	}
	if c.Order == "mdy" {
		day, month = month, day
	}
	year = strings.TrimSuffix(year, ",")
	if len(year) == 2 {
		year = "20" + year
	}
	return year + "/" + month + "/" + day + s[len(date):], ""
}
