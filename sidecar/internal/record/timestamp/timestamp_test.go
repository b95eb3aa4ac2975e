package timestamp

import (
	"strconv"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

func utc(nanos int64) string { return time.Unix(0, nanos).UTC().Format(time.RFC3339) }

func TestSpellingsOfOneTime(t *testing.T) {
	const want = "2025-07-01T12:30:00Z"
	for _, s := range []string{
		"Tue, 01 Jul 2025 08:30:00 EDT", "Tue Jul  1 05:30:00 PDT 2025", "2025-07-01 14:30:00.123 CEST", "2025-07-01 22:00:00 ACST",
		"Jul 1, 2025 8:30:00 AM EDT", "2025-07-01 20:30:00 +0800 CST", "2025-07-01 12:30:00.5 +0000 UTC m=+0.01",
		"2025-07-01T14:30:00+02:00[Europe/Paris]", "Tue Jul 01 2025 14:30:00 GMT+0200 (Central European Summer Time)",
		"202507011230", "20250701123000", "20250701123000250", "20250701 123000", "20250701-12:30:00", "20250701_123000",
		"2025.07.01 12:30:00", "2025-07-01-12.30.00.363779", "[01/Jul/2025:12:30:00 +0000]", "2025-07-01T12:30Z",
	} {
		var c Reader
		for range 2 { // the second time from the cache
			if got, why := c.Parse(value.OfText(s)); utc(got) != want {
				t.Errorf("parsing %q: got %s (%s), want %s", s, utc(got), why, want)
			}
		}
	}
}

func TestDoubtfulTimesNeedASetting(t *testing.T) {
	const want = "2025-07-01T12:30:00Z"
	for _, test := range []struct {
		text    string
		why     Problem
		settled Reader
	}{
		{"2025-07-01 20:30:00 CST", errZone, Reader{Zone: time.FixedZone("CST", 8*3600)}},
		{"Tue, 01 Jul 2025 13:30:00 BST", errZone, Reader{Zone: time.FixedZone("BST", 3600)}},
		{"25/07/01 12:30:00", errYearOrder, Reader{Order: "ymd"}},
		{"250701 123000", errYearOrder, Reader{Order: "ymd"}},
		{"01/07/25 12:30:00", errDateOrder, Reader{Order: "dmy"}},
	} {
		if _, why := new(Reader).Parse(value.OfText(test.text)); why != test.why {
			t.Errorf("parsing %q with no setting: got %q, want %q", test.text, why, test.why)
		}
		if got, why := test.settled.Parse(value.OfText(test.text)); utc(got) != want {
			t.Errorf("parsing %q with the setting: got %s (%s), want %s", test.text, utc(got), why, want)
		}
	}
}

func TestFindTakesTheRightField(t *testing.T) {
	const want = "2025-07-01T12:30:00Z"
	for line, fields := range map[string]string{
		`{"date":"2025-07-01","time":"12:30:00"}`:                        `the fields "date" and "time"`,
		`{"Event Time":"8:30 AM EDT","Event Date":20250701}`:             `the fields "Event Date" and "Event Time"`,
		`{"ts":"2025-07-01","timestamp_ms":1751373000000}`:               `the field "timestamp_ms"`,
		`{"ts":"2025-07-01 12:30","created_at":"2019-01-01T00:00:07Z"}`:  `the field "ts"`,
		`{"user":{"created_at":1551373000},"meta":{"time":1751373000}}`:  `the field "meta.time"`,
		`{"t":{"$date":"2025-07-01T12:30:00Z"},"request_time":15000000}`: `the field "t.$date"`,
	} {
		var c Reader
		for range 2 { // the second time from what was learned
			got := c.Find(parse(record.Layout{Format: record.JSON}, line), &record.Fault{})
			if utc(got) != want || c.Learned().TimeFields() != fields {
				t.Errorf("finding the time in %s: got %s from %s, want %s from %s", line, utc(got), c.Learned().TimeFields(), want, fields)
			}
		}
	}
}

func TestFindReportsOnlyWhatWasMeantAsATime(t *testing.T) {
	for line, want := range map[string]Problem{
		`{"time":"the first of July"}`: errTime, `{"ts":null}`: errTime, `{"time":"12:30:00"}`: errNoDate,
		`{"date":"01/07/2025","time":"12:30:00"}`: errDateOrder, `{"date":"2025-07-01","time":"12:30:00 IST"}`: errZone,
		`{"time":"12 ms"}`: "", `{"time":0.25}`: "", `{"t":"cat"}`: "", `{"items":[{"ts":1751373000}]}`: "",
	} {
		var fault record.Fault
		if got := new(Reader).Find(parse(record.Layout{Format: record.JSON}, line), &fault); got != 0 || fault.Want != string(want) {
			t.Errorf("finding the time in %s: got %d and %q, want none and %q", line, got, fault.Want, want)
		}
	}
}

func TestOneOddRecordDoesNotChangeTheTimeField(t *testing.T) {
	const usual = `{"ts":1751373000,"created_at":1551373000}`
	var c Reader
	var got int64
	for _, line := range []string{usual, `{"created_at":1551373000}`, usual} {
		got = c.Find(parse(record.Layout{Format: record.JSON}, line), &record.Fault{})
	}
	if got != 1751373000e9 {
		t.Errorf("after a record without ts: got %s, want the time in ts", utc(got))
	}
}

func FuzzFindTime(f *testing.F) {
	f.Add(`{"date":"25/07/01","time":"12:30:00 EDT","a":{"b":{"ts":20250701}}}`)
	f.Fuzz(func(t *testing.T, line string) {
		var c Reader
		first := c.Find(parse(record.Layout{Format: record.JSON}, line), &record.Fault{})
		if again := c.Find(parse(record.Layout{Format: record.JSON}, line), &record.Fault{}); first != 0 && again == 0 {
			t.Errorf("finding the time in %q again: got none, want %d", line, first)
		}
	})
}

func TestSerialDateInAColumnNamedTimeIsReported(t *testing.T) {
	const daysBefore1970 = 25569
	today := strconv.FormatInt(time.Now().Unix()/secondsPerDay+daysBefore1970, 10) + ".5"
	var fault record.Fault
	got := new(Reader).Find(parse(record.Layout{Format: record.CSV, Header: []string{"time"}, Separator: ','}, today), &fault)
	if got != 0 || fault.Want != string(errSerialDate) {
		t.Errorf("finding the time in %s: got %d and %q, want none and %q", today, got, fault.Want, errSerialDate)
	}
}

func TestTimes(t *testing.T) {
	const want = "2026-01-31T09:30:15Z"
	for _, s := range []string{
		want, "2026-01-31 09:30:15", "2026-01-31T10:30:15.25+01:00", "2026-01-31 09:30:15,123", "2026-01-31 11:30:15+02",
		"2026-01-31 10:30:15 +0100 CET", "2026/01/31 09:30:15", "31/Jan/2026:04:30:15 -0500", "Sat, 31 Jan 2026 09:30:15 GMT",
		"31.01.2026 09:30:15", "31/01/2026 09:30:15", "1/31/2026 9:30:15 AM", "1/31/26 9:30:15", "20260131T093015Z",
		"1769851815", "1769851815.5", "1769851815000", "1769851815000000", "1769851815000000000", "1.769851815E+09",
	} {
		var c Reader
		for range 2 { // the second time from the cache
			if got, why := c.Parse(value.OfText(s)); time.Unix(0, got).UTC().Format(time.RFC3339) != want {
				t.Errorf("%s: %v %s", s, time.Unix(0, got).UTC(), why)
			}
		}
	}
	if _, why := new(Reader).Parse(value.OfText("01/02/2026")); why != errDateOrder {
		t.Errorf("parsing 01/02/2026 with no date order: got %q, want %q", why, errDateOrder)
	}
	c := Reader{Order: "mdy", Zone: time.FixedZone("", 3600)}
	if got, _ := c.Parse(value.OfText("01/02/2026")); time.Unix(0, got).UTC().Format(time.RFC3339) != "2026-01-01T23:00:00Z" {
		t.Errorf("parsing 01/02/2026 as mdy at +01:00: got %v, want 23:00 UTC on 1 January", time.Unix(0, got).UTC())
	}
}

func TestWellKnownTimeIsNotADuration(t *testing.T) {
	r := parse(record.Layout{Format: record.JSON}, `{"time":0.023,"date":"2026-01-30","TimeStamp":1769851815}`)
	if got := new(Reader).Find(r, &record.Fault{}); got != 1769851815e9 {
		t.Errorf("finding the time: got %d, want that of the field TimeStamp", got)
	}
}

func TestSpreadsheetSerialDate(t *testing.T) {
	r := parse(record.Layout{Format: record.CSV, Header: []string{"Timestamp"}, Separator: ';'}, "46053,25")
	if got := new(Reader).Find(r, &record.Fault{}); time.Unix(0, got).UTC().Format(time.RFC3339) != "2026-01-31T06:00:00Z" {
		t.Errorf("reading the serial date 46053,25: got %v, want 06:00 UTC on 31 January 2026", time.Unix(0, got).UTC())
	}
}

func FuzzReaderCache(f *testing.F) {
	f.Add("2026-01-31T09:30:15.5+01:00", "2026-01-31T09:30:59+01:00")
	f.Add("31/Jan/2026:04:30:15 -0500", "31/Jan/2026:04:30:16 +0500")
	f.Add("1/31/2026 9:30:15 AM", "1/31/2026 9:30:15 PM")
	f.Fuzz(func(t *testing.T, first, second string) {
		var warm, cold Reader
		_, _ = warm.Parse(value.OfText(first))
		cold.Order = warm.Order
		got, _ := warm.Parse(value.OfText(second))
		if want, _ := cold.Parse(value.OfText(second)); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	})
}

func TestTenDigitsAreAnHourOnlyIfUnixTimeIsAhead(t *testing.T) {
	for text, want := range map[string]time.Time{
		"2026013109": time.Date(2026, 1, 31, 9, 0, 0, 0, time.UTC),
		"1769851815": time.Unix(1769851815, 0),
	} {
		if got, why := new(Reader).Parse(value.OfText(text)); got != want.UnixNano() {
			t.Errorf("parsing %s gave %v (%s), want %v", text, time.Unix(0, got).UTC(), why, want)
		}
	}
}

func TestPrefixTime(t *testing.T) {
	want := time.Date(2026, time.January, 31, 9, 30, 0, 0, time.UTC)
	for _, line := range []string{
		`2026-01-31 09:30:00,000 - app - INFO - {"a":1}`, `[2026-01-31 10:30:00 +0100] [7] [INFO] {"a":1}`,
		`INFO 2026-01-31 09:30:00 {"a":1}`, `[INFO] [2026/01/31 09:30:00] {"a":1}`, "2026-01-31T09:30:00.000Z\tinfo\tdone\t{\"a\":1}",
		`Mar  3 01:00:00 box app[7]: 2026-01-31 09:30:00 INFO {"a":1}`, `2020-01-01 00:00:00 INFO {"ts":"2026-01-31T09:30:00Z"}`,
		`2026-01-31 09:30:00 INFO {"time":0.2,"created_at":"2020-01-01T00:00:00Z"}`, `2026-01-31T09:30:00Z {"a":1}`,
	} {
		var r record.Record
		r.Reset(&record.Raw{Text: line, Layout: &record.Layout{Format: record.JSON}})
		if got := new(Reader).Find(&r, new(record.Fault)); got != want.UnixNano() {
			t.Errorf("the time of %q is %v, want %v", line, time.Unix(0, got).UTC(), want)
		}
	}
}

func parse(layout record.Layout, text string) *record.Record {
	r := &record.Record{}
	r.Reset(&record.Raw{Text: text, Layout: &layout})
	return r
}
