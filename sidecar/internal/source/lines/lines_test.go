package lines

import (
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// decode returns each record's values joined by |, or else why it has none.
func decode(opts Options, name string, r io.Reader, fields ...string) (got []string, format record.Format, err error) {
	var wanted []*record.Field
	for _, f := range fields {
		wanted = append(wanted, record.NewField(f))
	}
	var st State
	var rec record.Record
	collect := func(records []record.Raw) error {
		for i := range records {
			rec.Reset(&records[i])
			var values []string
			for _, f := range wanted {
				if v := rec.Get(f); rec.Reason != "" {
					values = append(values, string(rec.Reason))
				} else if v.OK() {
					values = append(values, strings.Clone(v.Text))
				} else {
					values = append(values, string(rec.Lacks(f, v).Reason))
				}
			}
			got = append(got, strings.Join(slices.Compact(values), "|"))
		}
		return nil
	}
	d := NewDecoder(opts, source.Want{Fields: wanted})
	err = d.Stream(&st, name, r, collect)
	_ = collect(d.Flush(&st, name))
	return got, st.Format(), err
}

func flatten(r io.Reader, path []string) io.Reader {
	return NewDecoder(Options{Format: record.Auto}, source.Want{}).Flatten(r, path)
}

func utf16(text string) string {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	return wide
}

const access = `::1 - - [31/Jan/2026:09:30:00 +0100] "GET /a HTTP/1.1" 200 5`

func TestAuto(t *testing.T) {
	for name, c := range map[string]struct {
		text, want string
		format     record.Format
	}{
		"json":               {`{"path":"/a","status":200}`, "/a|200", record.JSON},
		"logfmt":             {`level=info path=/a status="200"`, "/a|200", record.Logfmt},
		"prefixed logfmt":    {`2026/01/31 09:30:00 INFO request served path=/a status=200`, "/a|200", record.Logfmt},
		"access":             {access, "/a|200", record.Access},
		"banner":             {"Starting, please wait\n*** v2 ***\n\nport=80 path=/\n{\"v\":1}\n{\"path\":\"/a\",\"status\":200}", "malformed malformed /|missing_field missing_field /a|200", record.JSON},
		"stray word":         {"{\"v\":1}\nstatus\n{\"v\":2}", "missing_field malformed missing_field", record.JSON},
		"banner in JSON":     {`{"msg":"up"}` + "\n" + access, "missing_field /a|200", record.Access},
		"csv":                {"status,path\n200,/a", "/a|200", record.CSV},
		"pandas":             {",path,status\n0,/a,200\n", "/a|200", record.CSV},
		"spreadsheet":        {"\uFEFFsep=;\r\nReport, January;;\r\n;;\r\n\r\n Path ;STATUS;\r\n/a;200;\r\n;;\r\n", "/a|200", record.CSV},
		"powershell":         {utf16("#TYPE System.Object\r\n\"path\",\"status\"\r\n\"/a\",\"200\"\r\n"), "/a|200", record.CSV},
		"old mac":            {"path\tstatus\r/a\t200\r", "/a|200", record.CSV},
		"joined files":       {"path|status\n/a|200\n\uFEFFpath|status\n/b|404\n", "/a|200 /b|404", record.CSV},
		"quotes":             {"path,status\n\"a,\"\"b\"\"\r\n\r\nc\",200\n5\" disk,404\n", "a,\"b\"\r\n\r\nc|200 5\" disk|404", record.CSV},
		"stray quote":        {"path,status\n\"/a,200\n/b,404\n/c,500\n", "malformed /b|404 /c|500", record.CSV},
		"total":              {"status,path\n200,/a\nTotal,1\n", "/a|200 total_row", record.CSV},
		"colours":            {"\x1b[36mpath\x1b[0m=/a \x1b[1;36mstatus\x1b[0m=200", "/a|200", record.Logfmt},
		"python array":       {`[{"path":"]\"","status":NaN},]`, "]\"|empty_field", record.JSON},
		"table in a banner":  {"| path | status |\npath=/a status=200", "/a|200", record.Logfmt},
		"fields in a banner": {"path=/ status=ready\n" + access, "/|ready /a|200", record.Access},
		"config first":       {"{\n \"v\": 1\n}\n{\"path\":\n" + access, "missing_field malformed /a|200", record.Access},
		"pairs in a cell":    {"path,status\n/a status=1 path=2,200", "/a status=1 path=2|200", record.CSV},
		"ragged":             {"path,status\n/a\n/b,404,x\n", "/a|missing_field malformed", record.CSV},
		"misspelt columns":   {"pth,stts\n/a,200\n/b,200\n", "missing_field missing_field", record.CSV},
		"array":              {"\uFEFF [\n {\"path\": \"/a\",\n \"status\": 200}, 7\n]\n", "/a|200 malformed", record.JSON},
		"wide array":         {utf16(`[{"path":"/a","status":200}]`), "/a|200", record.JSON},
		"pretty objects":     {"{\n\"path\": \"/a\", \"status\": 200\n}\n{\n\"path\": \"/b\", \"status\": 404\n}", "/a|200 /b|404", record.JSON},
		"docker": {`{"log":"path=\u003ca\u003e sta","stream":"stdout","time":"2026-01-31T09:30:00.5Z"}
{"log":"path=/e status=500\n","stream":"stderr","time":"2026-01-31T09:30:00.5Z"}
{"log":"tus=200\r\n","stream":"stdout","time":"2026-01-31T09:30:00.5Z"}`, "/e|500 <a>|200", record.Logfmt},
		"cri": {"2026-01-31T09:30:00Z stdout F\n2026-01-31T09:30:00.123456789+01:00 stdout F " + access, "/a|200", record.Access},
	} {
		got, format, err := decode(Options{Format: record.Auto}, "log", flatten(strings.NewReader(c.text), nil), "path", "status")
		if strings.Join(got, " ") != c.want || format != c.format || err != nil {
			t.Errorf("%s: %q as %s, %v", name, got, format, err)
		}
	}
}

func TestLongPreambles(t *testing.T) {
	for name, text := range map[string]string{
		"title that names the field": "Status\nid,status\n1,200\n",
		"start-up lines":             strings.Repeat("level=info msg=loading\n", 300) + access,
		"progress bar":               strings.Repeat("\r50%|#####     | ETA", 20_000) + "\n" + access + "\n",
	} {
		if got, _, _ := decode(Options{Format: record.Auto}, "log", strings.NewReader(text), "status"); got[len(got)-1] != "200" {
			t.Errorf("%s: %.50q", name, got[len(got)-1])
		}
	}
}

func TestRegex(t *testing.T) {
	opts := Options{Format: record.Regex, Pattern: regexp.MustCompile(`ok (?P<n>\d+)|failed (?P<n>\w+)`)}
	if got, _, _ := decode(opts, "", strings.NewReader("ok 1\nfailed x\nwhat\n"), "n"); strings.Join(got, " ") != "1 x malformed" {
		t.Errorf("decoding with a pattern: got %q, want the fields of its named groups", got)
	}
}

func TestOversizedFragments(t *testing.T) {
	text := strings.Repeat("2026-01-31T09:30:00Z stdout P "+strings.Repeat("x", 16<<10)+"\n", 200) +
		"2026-01-31T09:30:00Z stdout F end\n2026-01-31T09:30:00Z stdout F next\n"
	if got, _, _ := decode(Options{Format: record.Plain}, "", strings.NewReader(text), "line"); strings.Join(got, " ") != "line_too_long next" {
		t.Errorf("%.50q", got)
	}
}

func TestDocuments(t *testing.T) {
	for text, want := range map[string]string{
		`{"meta":{"items":1},"data":{"items":[{"a":1},{"a":2}]},"more":0}`: "1 2",
		`{"data":{"items":[]}}`:      "",
		`{"data":{"rows":[]}}`:       `no key "items" (keys seen: rows)`,
		`{"data":{"items":3}}`:       `"data.items" is not a list`,
		`{"data":{"items":[{"a":1},`: "ends too early",
		`{"data":{"items":[{"a":1}`:  "ends too early",
		`<html>Bad gateway</html>`:   "no object",
	} {
		got, _, err := decode(Options{Format: record.JSON}, "", flatten(strings.NewReader(text), []string{"data", "items"}), "a")
		if err == nil && strings.Join(got, " ") != want || err != nil && (want == "" || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: %v, %v", text, got, err)
		}
	}
}

// The records that have a value must not depend on how the bytes arrive.
func FuzzDecode(f *testing.F) {
	for _, seed := range []string{
		"title\na,b\n1,\"2\n3\"\n\"4", utf16("a\tb\r\n1\t2\r\n"), "\x00\x00\x00\x00{\"a\":1}\n\xfc\n", "a=1 b=\"\\n\"\n" + access,
		"2026-01-31T09:30:00Z stdout P a=\n2026-01-31T09:30:00Z stdout F 1\n", `{"log":"a=1\n","stream":"stdout","time":"2026-01-31T09:30:00Z"}`, `[{"a":1}]`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := io.Copy(io.Discard, flatten(strings.NewReader(text), nil)); err != nil || len(text) < 4 || strings.Contains(text[:4], "\n") {
			return // so short a first line does not show its encoding
		}
		var results [2][]string
		for i, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			got, _, _ := decode(Options{Format: record.Auto}, "", r, "a")
			results[i] = slices.DeleteFunc(got, func(s string) bool { return s == "malformed" || s == "missing_field" })
		}
		if !slices.Equal(results[0], results[1]) {
			t.Errorf("at once %q, by the byte %q", results[0], results[1])
		}
	})
}
