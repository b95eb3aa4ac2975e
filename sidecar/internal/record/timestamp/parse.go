// Package timestamp finds the field that holds a record's time, and reads times in any usual spelling.
package timestamp

import (
	"cmp"
	"math"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// A Problem says why a value is no time, in words that follow "which is not".
type Problem string

const (
	errTime       = Problem("a time; use RFC 3339, such as 2026-01-31T09:30:00Z, or Unix time")
	errDateOrder  = Problem(`clear about day and month; set date_order to "dmy" or "mdy"`)
	errYearOrder  = Problem(`clear about day, month and year; set date_order to "dmy", "mdy" or "ymd"`)
	errZone       = Problem(`clear about its zone; set time_zone to a place that uses this abbreviation, such as "America/Chicago" or "Asia/Shanghai" for CST`)
	errSerialDate = Problem("clearly a spreadsheet's date or a duration; if it is a date, name the column timestamp")
	errNoDate     = Problem("a whole time, since it has no date; log the date too, in this field or in one named date")
)

const (
	// earliest is in 1973. A smaller value in a field named time is a duration or a step number.
	earliest = 1e17
	// Unix nanoseconds fit in an int64 only from 1678 to 2262, so times are kept within these years.
	firstYear, lastYear = 1700, 2250
	latest              = 8.8e18 // Unix nanoseconds shortly before lastYear

	// A spreadsheet's serial date counts days from the end of 1899. These are in 1982 and 2119.
	firstSerialDate, lastSerialDate = 30_000, 80_000
	secondsPerDay                   = 24 * 60 * 60

	// Text of another length fits no layout, and is refused without trying them all.
	shortestTime, longestTime = len("2026-1-2"), 80
	fewestDigits              = 4
	lastMonth                 = 12
)

// A Reader reads the times in one source's records, as Unix nanoseconds.
type Reader struct {
	Zone  *time.Location // of times that name none; nil is UTC
	Order string         // "dmy", "mdy" or "ymd" for dates such as 01/02/26; "" until a date shows it

	// Logs repeat each minute many times, so the latest is remembered. That halves the time for a JSON line.
	minute, zone string
	base         int64
	layout       int

	source timeSource               // where the previous record had its time
	fields map[string]*record.Field // the candidates met so far, by their paths
	found  []timeCandidate          // the candidates in records of shape
	shape  record.Shape
	joined []byte // scratch for a date and a time of day
}

// serialDate returns the time that a spreadsheet means by a number of days.
func (tr *Reader) serialDate(days float64) int64 {
	elapsed := int(math.Round(days * secondsPerDay))
	return time.Date(1899, time.December, 30, 0, 0, elapsed, 0, cmp.Or(tr.Zone, time.UTC)).UnixNano()
}

// Parse reads a time in any usual spelling.
func (tr *Reader) Parse(v value.Value) (int64, Problem) {
	s := v.Text
	if t, ok := tr.sameMinute(s); ok {
		return t, ""
	}
	if f, ok := v.Float(); ok {
		if t, ok := tr.compact(s); ok {
			return t.UnixNano(), ""
		}
		return epoch(f, s)
	}
	t, why := tr.parseText(strings.TrimSpace(s))
	if why != "" {
		return 0, why
	}
	if t.Year() < firstYear || t.Year() > lastYear {
		return 0, errTime
	}
	if minute, offset, zone, ok := splitSeconds(s); ok {
		tr.minute, tr.zone, tr.base = strings.Clone(minute), strings.Clone(zone), t.UnixNano()-offset
	}
	return t.UnixNano(), ""
}

func (tr *Reader) sameMinute(s string) (int64, bool) {
	if tr.minute == "" || !strings.HasPrefix(s, tr.minute) {
		return 0, false
	}
	offset, zone, ok := seconds(s[len(tr.minute):])
	return tr.base + offset, ok && zone == tr.zone
}

// splitSeconds cuts a time around the seconds of its last hh:mm:ss. Only the
// last will do, since 17/May/2015:10:05:03 has two.
func splitSeconds(s string) (minute string, offset int64, zone string, ok bool) {
	for i := len(s) - len(":ss"); i >= len("hh:mm"); i-- {
		if s[i] == ':' && s[i-len(":mm")] == ':' {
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
	tens, ones := s[0]-'0', s[1]-'0'
	nanos, end := int64(10*tens+ones)*1e9, 2
	if len(s) > 3 && (s[2] == '.' || s[2] == ',') && s[3]-'0' <= 9 {
		end++
		for unit := uint32(1e8); end < len(s) && s[end]-'0' <= 9; unit /= 10 {
			nanos += int64(uint32(s[end]-'0') * unit)
			end++
		}
	}
	return nanos, s[end:], tens <= 5 && ones <= 9
}

// epoch reads Unix time in seconds, milliseconds, microseconds or nanoseconds,
// whichever puts it before the year 2250.
func epoch(f float64, text string) (int64, Problem) {
	for unit := int64(1e9); unit >= 1 && f >= 0; unit /= 1000 {
		if f*float64(unit) >= latest {
			continue
		}
		if f < value.FirstInexact && f == float64(int64(f)) {
			return int64(f) * unit, ""
		}
		if n, ok := ascii.Digits(text); ok {
			return n * unit, ""
		}
		// A float holds today's times to about a microsecond, so finer digits are noise.
		return int64(math.Round(f*float64(unit)/1e3)) * 1e3, ""
	}
	return 0, errTime
}
