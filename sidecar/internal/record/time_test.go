package record

import (
	"strconv"
	"testing"
	"time"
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
		var c Clock
		for range 2 { // the second time from the cache
			if got, why := c.Parse(TextValue(s)); utc(got) != want {
				t.Errorf("parsing %q: got %s (%s), want %s", s, utc(got), why, want)
			}
		}
	}
}

func TestDoubtfulTimesNeedASetting(t *testing.T) {
	const want = "2025-07-01T12:30:00Z"
	for _, test := range []struct {
		text    string
		why     TimeError
		settled Clock
	}{
		{"2025-07-01 20:30:00 CST", errZone, Clock{Zone: time.FixedZone("CST", 8*3600)}},
		{"Tue, 01 Jul 2025 13:30:00 BST", errZone, Clock{Zone: time.FixedZone("BST", 3600)}},
		{"25/07/01 12:30:00", errYearOrder, Clock{Order: "ymd"}},
		{"250701 123000", errYearOrder, Clock{Order: "ymd"}},
		{"01/07/25 12:30:00", errDateOrder, Clock{Order: "dmy"}},
	} {
		if _, why := new(Clock).Parse(TextValue(test.text)); why != test.why {
			t.Errorf("parsing %q with no setting: got %q, want %q", test.text, why, test.why)
		}
		if got, why := test.settled.Parse(TextValue(test.text)); utc(got) != want {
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
		var c Clock
		for range 2 { // the second time from habit
			got := c.Find(parse(Layout{Format: JSON}, line), &Fault{})
			if utc(got) != want || c.Habits().TimeFields() != fields {
				t.Errorf("finding the time in %s: got %s from %s, want %s from %s", line, utc(got), c.Habits().TimeFields(), want, fields)
			}
		}
	}
}

func TestFindReportsOnlyWhatWasMeantAsATime(t *testing.T) {
	for line, want := range map[string]TimeError{
		`{"time":"the first of July"}`: errTime, `{"ts":null}`: errTime, `{"time":"12:30:00"}`: errNoDate,
		`{"date":"01/07/2025","time":"12:30:00"}`: errDateOrder, `{"date":"2025-07-01","time":"12:30:00 IST"}`: errZone,
		`{"time":"12 ms"}`: "", `{"time":0.25}`: "", `{"t":"cat"}`: "", `{"items":[{"ts":1751373000}]}`: "",
	} {
		var fault Fault
		if got := new(Clock).Find(parse(Layout{Format: JSON}, line), &fault); got != 0 || fault.Want != string(want) {
			t.Errorf("finding the time in %s: got %d and %q, want none and %q", line, got, fault.Want, want)
		}
	}
}

func TestOneOddRecordDoesNotChangeTheTimeField(t *testing.T) {
	const usual = `{"ts":1751373000,"created_at":1551373000}`
	var c Clock
	var got int64
	for _, line := range []string{usual, `{"created_at":1551373000}`, usual} {
		got = c.Find(parse(Layout{Format: JSON}, line), &Fault{})
	}
	if got != 1751373000e9 {
		t.Errorf("after a record without ts: got %s, want the time in ts", utc(got))
	}
}

func FuzzFindTime(f *testing.F) {
	f.Add(`{"date":"25/07/01","time":"12:30:00 EDT","a":{"b":{"ts":20250701}}}`)
	f.Fuzz(func(t *testing.T, line string) {
		var c Clock
		first := c.Find(parse(Layout{Format: JSON}, line), &Fault{})
		if again := c.Find(parse(Layout{Format: JSON}, line), &Fault{}); first != 0 && again == 0 {
			t.Errorf("finding the time in %q again: got none, want %d", line, first)
		}
	})
}

func TestSerialDateInAColumnNamedTimeIsReported(t *testing.T) {
	const daysBefore1970 = 25569
	today := strconv.FormatInt(time.Now().Unix()/secondsPerDay+daysBefore1970, 10) + ".5"
	var fault Fault
	got := new(Clock).Find(parse(Layout{Format: CSV, Header: []string{"time"}, Separator: ','}, today), &fault)
	if got != 0 || fault.Want != string(errSerialDate) {
		t.Errorf("finding the time in %s: got %d and %q, want none and %q", today, got, fault.Want, errSerialDate)
	}
}
