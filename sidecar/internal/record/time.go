package record

import (
	"cmp"
	"math"
	"math/bits"
	"strings"
	"time"
)

// A TimeError says why a value is no time, in words that follow "which is not".
type TimeError = syntaxError

const (
	errTime      = TimeError("a time; use RFC 3339, such as 2026-01-31T09:30:00Z, or Unix time")
	errDateOrder = TimeError(`clear about day and month; set date_order to "dmy" or "mdy"`)
)

// earliest is in 1973. A field named time with less is a duration or a step number.
const earliest = 1e17

// A Clock reads the times in one source's records, as Unix nanoseconds.
type Clock struct {
	Zone  *time.Location // of times that name none; nil is UTC
	Order string         // "dmy" or "mdy" for dates such as 01/02/2026; "" until a date shows it

	// Logs repeat each minute many times, so the latest is remembered.
	minute, zone string
	base         int64
	layout       int
	field        *Field
}

// timeFields are the well-known ones, best first.
var timeFields = func() (fields []*Field) {
	for _, name := range []string{
		"ts", "timestamp", "@timestamp", "time", "_time", "datetime", "asctime",
		"created_at", "event_time", "time_local", "time_iso8601", "date",
	} {
		fields = append(fields, NewField(name))
	}
	return fields
}()

// Find returns the time in a well-known field of the record, or 0.
func (c *Clock) Find(r *Record) (int64, Fault) {
	// The field that held the previous record's time nearly always holds this one's.
	if c.field != nil {
		if t, why := c.Parse(r.Get(c.field)); why == "" && t >= earliest {
			return t, Fault{}
		}
	}
	var fault Fault
	for candidates := timeCandidates(r.Names()); candidates != 0; candidates &= candidates - 1 {
		f := timeFields[bits.TrailingZeros(candidates)]
		v := r.Get(f)
		if t, why := c.Parse(v); why == "" && t >= earliest {
			c.field = f
			return t, Fault{}
		} else if days, ok := v.Float(); ok && r.Layout.Format == CSV && f.name != "time" && days > 30_000 && days < 80_000 {
			// A spreadsheet's serial date, which counts days from the end of 1899.
			return time.Date(1899, 12, 30, 0, 0, int(math.Round(days*86400)), 0, cmp.Or(c.Zone, time.UTC)).UnixNano(), Fault{}
		} else if why == errDateOrder {
			fault = Fault{Reason: BadValue, Field: f.name, Got: v.Text, Want: string(why)}
		}
	}
	return 0, fault
}

// timeCandidates returns a bit for each of timeFields that is among the names.
func timeCandidates(names []string) (set uint) {
	for _, name := range names {
		if name == "" || strings.IndexByte("tT@_dDaAcCeE ", name[0]) < 0 {
			continue
		}
		name = strings.TrimSpace(name)
		for i, f := range timeFields {
			if len(f.name) == len(name) && strings.EqualFold(f.name, name) {
				set |= 1 << i
			}
		}
	}
	return set
}

// Parse reads a time in any usual spelling.
func (c *Clock) Parse(v Value) (int64, TimeError) {
	s := v.Text
	if t, ok := c.sameMinute(s); ok {
		return t, ""
	}
	if f, ok := v.Float(); ok {
		return epoch(f, s)
	}
	t, why := c.parseText(strings.TrimSpace(s))
	if why != "" {
		return 0, why
	}
	if t.Year() < 1700 || t.Year() > 2250 {
		return 0, errTime
	}
	if minute, offset, zone, ok := splitSeconds(s); ok {
		c.minute, c.zone, c.base = strings.Clone(minute), strings.Clone(zone), t.UnixNano()-offset
	}
	return t.UnixNano(), ""
}

func (c *Clock) sameMinute(s string) (int64, bool) {
	if c.minute == "" || !strings.HasPrefix(s, c.minute) {
		return 0, false
	}
	offset, zone, ok := seconds(s[len(c.minute):])
	return c.base + offset, ok && zone == c.zone
}

// splitSeconds cuts a time around the seconds of its last hh:mm:ss. Only the
// last will do, since 17/May/2015:10:05:03 has two.
func splitSeconds(s string) (minute string, offset int64, zone string, ok bool) {
	for i := len(s) - 3; i >= 5; i-- {
		if s[i] == ':' && s[i-3] == ':' {
			offset, zone, ok = seconds(s[i+1:])
			return s[:i+1], offset, zone, ok
		}
	}
	return "", 0, "", false
}

// seconds reads ss or ss.fff as nanoseconds.
func seconds(s string) (nanos int64, rest string, ok bool) {
	if len(s) < 2 {
		return 0, "", false
	}
	whole, ok := digits(s[:2])
	nanos, rest = whole*1e9, s[2:]
	if len(rest) > 1 && (rest[0] == '.' || rest[0] == ',') && rest[1]-'0' <= 9 {
		rest = rest[1:]
		for unit := int64(1e8); rest != "" && rest[0]-'0' <= 9; unit /= 10 {
			nanos, rest = nanos+int64(rest[0]-'0')*unit, rest[1:]
		}
	}
	return nanos, rest, ok && whole < 60
}

// epoch reads Unix time in seconds, milliseconds, microseconds or nanoseconds,
// whichever puts it before the year 2250.
func epoch(f float64, text string) (int64, TimeError) {
	for unit := int64(1e9); unit >= 1 && f >= 0; unit /= 1000 {
		if f*float64(unit) >= 8.8e18 {
			continue
		}
		if n, ok := digits(text); ok {
			return n * unit, ""
		}
		return int64(math.Round(f*float64(unit)/1e3)) * 1e3, ""
	}
	return 0, errTime
}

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
	if len(s) < 8 || len(s) > 64 {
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
	day, date2 := cut(date, rest[0])
	month, year := cut(date2, rest[0])
	d, _ := digits(day)
	m, ok := digits(month)
	switch {
	case !ok:
		return s, ""
	case c.Order != "" || d == m:
	case d <= 12 && m <= 12:
		return "", errDateOrder
	case m > 12:
		c.Order = "mdy"
	default:
		c.Order = "dmy"
	}
	if c.Order == "mdy" {
		day, month = month, day
	}
	if year = strings.TrimSuffix(year, ","); len(year) == 2 {
		year = "20" + year
	}
	return year + "/" + month + "/" + day + s[len(date):], ""
}
