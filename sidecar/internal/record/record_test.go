package record

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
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
		if v := parse(Layout{Format: format, Header: []string{"a"}, Separator: ','}, line).Get(NewField("a")); v.Kind != value.Empty {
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
