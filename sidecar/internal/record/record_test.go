package record

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func parse(layout Layout, text string) *Record {
	r := &Record{}
	r.Reset(&Raw{Text: text, Layout: &layout})
	return r
}

func values(r *Record, names string) string {
	var all []string
	for name := range strings.FieldsSeq(names) {
		all = append(all, r.Get(NewField(name)).Text)
	}
	return strings.Join(all, "|")
}

const combined = `192.0.2.1 - ann lee [31/Jan/2026:09:30:00 +0100] "GET /a b?q=\"x\\ HTTP/1.1" 404 - "-" "Bot/1 \"x\"" 0.003`

func TestAccess(t *testing.T) {
	for line, want := range map[string]string{
		combined:                         `192.0.2.1|ann lee|31/Jan/2026:09:30:00 +0100|GET|/a b?q=\"x\\|HTTP/1.1|404|0|-|Bot/1 \"x\"`,
		`[::1] - - [t] "\x16\x03" 400 7`: `[::1]|-|t|\x16\x03|||400|7||`,
		`h - - [t] "GET / HTTP/2.0" 200 7 "r" "c`: `h|-|t|GET|/|HTTP/2.0|200|7|r|c`,
		`h - - [t] "GET / HTTP/2.0" 20`:           `|||||||||`,
		`[t] [error] "GET /" 200 1`:               `|||||||||`,
	} {
		if got := values(parse(Layout{Format: Access}, line), "remote_addr user time method path protocol status bytes referer user_agent"); got != want {
			t.Errorf("%s\n got %s\nwant %s", line, got, want)
		}
	}
}

func TestLogfmt(t *testing.T) {
	r := parse(Layout{Format: Logfmt}, `INFO path=/s?q=1 msg="a \"b\"\n\u00fc C:\dir" none= n=1`)
	if got := values(r, "path msg none n"); got != "/s?q=1|a \"b\"\nü C:\\dir||1" {
		t.Errorf("reading path, msg, none and n: got %q, want the query, the unescaped message, nothing and 1", got)
	}
	for _, line := range []string{`a=1 b="cut`, "only words", `{"a":"b=1"}`} {
		if parse(Layout{Format: Logfmt}, line).Err() == nil {
			t.Errorf("parsing %q as logfmt: got no error, want one", line)
		}
	}
}

func TestNullsInTextAreEmpty(t *testing.T) {
	for format, line := range map[Format]string{Logfmt: "a=null", CSV: "NaN", JSON: `{"a": NaN, "b": [-Infinity]}`} {
		if v := parse(Layout{Format: format, Header: []string{"a"}, Separator: ','}, line).Get(NewField("a")); v.Kind != Empty {
			t.Errorf("%s: %+v", line, v)
		}
	}
}

func TestFieldsSeenAreBounded(t *testing.T) {
	r := parse(Layout{Format: JSON}, `{"`+strings.Repeat("k", 40_000)+`":{`+strings.Repeat(`"a":1,`, 8000)+`"a":1}}`)
	if names := strings.Join(r.fieldNames(), ""); len(names) > 50_000 {
		t.Errorf("listing the fields of a huge record: got %d bytes, want at most 50,000", len(names))
	}
}

func TestSpreadsheetNumbers(t *testing.T) {
	for _, c := range []struct {
		cell               string
		separator, decimal byte
		want               string
	}{
		{"0,18", ';', 0, "0.18"}, {"-1,234", ';', 0, "-1.234"}, {"1.234,5", '\t', 0, "1234.5"}, {`"1,234.5"`, ',', 0, "1234.5"},
		{`"1,234,567"`, ',', 0, "1.234567e+06"}, {`"0,125"`, ',', 0, "0.125"}, {"1,5E-3", ';', 0, "0.0015"}, {"1.5", ';', 0, "1.5"},
		{`"1,234"`, ',', 0, "none"}, {`"1,234"`, ',', '.', "1234"}, {`"1,234"`, ',', ',', "1.234"}, {"1.234", ';', ',', "1234"},
		{"1,2,3", ';', 0, "none"}, {"a,b", ';', 0, "none"},
	} {
		got := "none"
		r := parse(Layout{Format: CSV, Header: []string{"x"}, Separator: c.separator, Decimal: c.decimal}, c.cell)
		if f, ok := r.Get(NewField("x")).Float(); ok {
			got = fmt.Sprint(f)
		}
		if got != c.want {
			t.Errorf("%+v: %s", c, got)
		}
	}
}

func TestShortDecimalsRoundAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 20_000 {
		text := strconv.FormatInt(random.Int64()>>random.IntN(63), 10)
		point := random.IntN(len(text) + 1)
		text = text[:point] + "." + text[point:]
		want, _ := strconv.ParseFloat(text, 64)
		if got, ok := parseNumber(text); !ok || got != want {
			t.Fatalf("reading %s: got %v, %t, want %v", text, got, ok, want)
		}
	}
}

func TestColumnsFollowTheLayout(t *testing.T) {
	var r Record
	f := NewField("b")
	for header, want := range map[string]string{"a,b": "2", "b,a": "1", "a,c": ""} {
		r.Reset(&Raw{Text: "1,2", Layout: &Layout{Format: CSV, Header: strings.Split(header, ","), Separator: ','}})
		if got := r.Get(f).Text; got != want {
			t.Errorf("reading b under the header %s: got %q, want %q", header, got, want)
		}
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
		var c Clock
		for range 2 { // the second time from the cache
			if got, why := c.Parse(TextValue(s)); time.Unix(0, got).UTC().Format(time.RFC3339) != want {
				t.Errorf("%s: %v %s", s, time.Unix(0, got).UTC(), why)
			}
		}
	}
	if _, why := new(Clock).Parse(TextValue("01/02/2026")); why != errDateOrder {
		t.Errorf("parsing 01/02/2026 with no date order: got %q, want %q", why, errDateOrder)
	}
	c := Clock{Order: "mdy", Zone: time.FixedZone("", 3600)}
	if got, _ := c.Parse(TextValue("01/02/2026")); time.Unix(0, got).UTC().Format(time.RFC3339) != "2026-01-01T23:00:00Z" {
		t.Errorf("parsing 01/02/2026 as mdy at +01:00: got %v, want 23:00 UTC on 1 January", time.Unix(0, got).UTC())
	}
}

func TestWellKnownTimeIsNotADuration(t *testing.T) {
	r := parse(Layout{Format: JSON}, `{"time":0.023,"date":"2026-01-30","TimeStamp":1769851815}`)
	if got := new(Clock).Find(r, &Fault{}); got != 1769851815e9 {
		t.Errorf("finding the time: got %d, want that of the field TimeStamp", got)
	}
}

func TestSpreadsheetSerialDate(t *testing.T) {
	r := parse(Layout{Format: CSV, Header: []string{"Timestamp"}, Separator: ';'}, "46053,25")
	if got := new(Clock).Find(r, &Fault{}); time.Unix(0, got).UTC().Format(time.RFC3339) != "2026-01-31T06:00:00Z" {
		t.Errorf("reading the serial date 46053,25: got %v, want 06:00 UTC on 31 January 2026", time.Unix(0, got).UTC())
	}
}

func TestDeepNestingHasItsOwnReason(t *testing.T) {
	r, f := parse(Layout{Format: JSON}, `{"a":`+strings.Repeat("[", 100_000)), NewField("a")
	if fault := r.Lacks(f, r.Get(f)); fault.Reason != TooDeep || !strings.Contains(r.Explain(fault), "300 levels") {
		t.Errorf("reading deeply nested lists: got %s (%s), want %s and the limit", fault.Reason, r.Explain(fault), TooDeep)
	}
}

func FuzzRecord(f *testing.F) {
	for _, seed := range []string{combined, `{"a":{"b":[1]},"ts":"x"}`, `a="x\ty" ts=1 b`, `"1,5";"x""y"z`, `\`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, format := range []Format{JSON, Logfmt, CSV, Access, Plain, Auto} {
			r := parse(Layout{Format: format, Header: []string{"a", "ts"}, Separator: ';'}, text)
			new(Clock).Find(r, &Fault{})
			for _, f := range []*Field{NewField("a"), NewField("a", "b", "0"), NewField("user_agent")} {
				if v := r.Get(f); !v.OK() && r.Explain(r.Lacks(f, v)) == "" {
					t.Errorf("reading %s of %q as %s: got no value, want a value or an explanation", f.name, text, format)
				}
			}
		}
	})
}

func FuzzCellsAgreeWithEncodingCSV(f *testing.F) {
	f.Add(`a,"b ""c"",d",,"e` + "\n" + `f"`)
	f.Fuzz(func(t *testing.T, row string) {
		want, err := csv.NewReader(strings.NewReader(row)).ReadAll()
		if err != nil || len(want) != 1 || strings.Contains(row, "\r") || strings.TrimSpace(row) != row {
			return
		}
		got, open := new(Record).Cells(row, ',')
		if open || !slices.EqualFunc(got, want[0], func(a, b string) bool { return strings.TrimSpace(a) == strings.TrimSpace(b) }) {
			t.Errorf("got %q, want %q", got, want[0])
		}
	})
}

func FuzzClockCache(f *testing.F) {
	f.Add("2026-01-31T09:30:15.5+01:00", "2026-01-31T09:30:59+01:00")
	f.Add("31/Jan/2026:04:30:15 -0500", "31/Jan/2026:04:30:16 +0500")
	f.Add("1/31/2026 9:30:15 AM", "1/31/2026 9:30:15 PM")
	f.Fuzz(func(t *testing.T, first, second string) {
		var warm, cold Clock
		_, _ = warm.Parse(TextValue(first))
		cold.Order = warm.Order
		got, _ := warm.Parse(TextValue(second))
		if want, _ := cold.Parse(TextValue(second)); got != want {
			t.Errorf("got %d, want %d", got, want)
		}
	})
}

func TestTenDigitsAreAnHourOnlyIfUnixTimeIsAhead(t *testing.T) {
	for text, want := range map[string]time.Time{
		"2026013109": time.Date(2026, 1, 31, 9, 0, 0, 0, time.UTC),
		"1769851815": time.Unix(1769851815, 0),
	} {
		if got, why := new(Clock).Parse(TextValue(text)); got != want.UnixNano() {
			t.Errorf("parsing %s gave %v (%s), want %v", text, time.Unix(0, got).UTC(), why, want)
		}
	}
}
