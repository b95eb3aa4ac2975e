package lines

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// tables maps a file to the path and status of its records.
var tables = map[string]struct{ text, want string }{
	"zeek": {
		"#separator \\x09\n#path\thttp\n#fields\tpath\tstatus\n#types\tstring\tcount\n\"/a\t200\n/b\t-\n#close\t2026\n#fields\tstatus\tpath\n404\t1,5\n",
		"\"/a|200 /b|empty_field 1,5|404",
	},
	"w3c": {
		"#Software: x\n#Fields: path agent status\n/a \"b c\" 200\n#Date: 2026-01-31\n#Fields: status path\n404 /b\n",
		"/a|200 /b|404",
	},
	"w3c with tabs":       {"#Version: 1.0\n#Fields: path status\n/a b\t200\n", "/a b|200"},
	"new header":          {"path,status\n/a,200\nhost,Status,path\nh,404,/b\npath;status\n/c;500\n", "/a|200 /b|404 /c|500"},
	"new column":          {"id,status\n1,200\nid,status,path\n2,404,/b\n", "missing_field|200 /b|404"},
	"name as a value":     {"path,status\n/a,ok\nstatus,ok\n/b,ok\n", "/a|ok status|ok /b|ok"},
	"names as classes":    {"title,text,path,status\na,b,c,d\ne,f,title,text\n1984,g,h,i\nj,k,status,path\nl,m,n,o\n", "c|d title|text h|i status|path n|o"},
	"names in first row":  {"title,text,path,status\ne,f,text,title\nl,m,n,o\n", "text|title n|o"},
	"new header of words": {"path,status\na,b\nstatus,path\nc,d\nhost,path,status\ne,f,g\n", "a|b d|c f|g"},
	"joined objects":      {`{"path":"}{","status":1}{"path":"/b","status":2} {"path":"/c","status":3}` + "\n", "}{|1 /b|2 /c|3"},
	"numpy":               {"# path,status\n1,200\n", "1|200"},
	"numbered columns":    {",0,1,path,status\n0,.1,.9,/a,<NA>\n", "/a|empty_field"},
	"spark":               {"path,status\n\"{\\\"a\\\": \\\"\\\\\\\", \\\"b\\\":\n1}\",200\n\"5\\\", 6\",404\n", "{\"a\": \"\\\", \"b\":\n1}|200 5\", 6|404"},
	"closing backslash":   {"path,status\n\"C:\\\",200\n\"\\\\d\",404\n", `C:\|200 \\d|404`},
	"two stray quotes":    {"status,path\n200,\"/a\n404,/b\n500,\"/c\n503,/d\n", "malformed /b|404 malformed /d|503"},
	"closed by chance":    {"status,path\n200,\"/a\n404,/b\n500,5\"\n", "malformed /b|404 5\"|500"},
	"prose in a cell":     {"status,path\n200,\"a\nb, c\"\n", "a\nb, c|200"},
	"no header":           {"2026-01-31 09:30:00,status,ok\n2026-01-31 09:30:01,status,ok\n", "malformed malformed"},
	"sentences":           {"Starting, please wait\nLoading, hold on\n", "malformed malformed"},
}

// readByLines offers one line at a time to a new decoder, with the state stored and loaded in between.
func readByLines(t *testing.T, stored []byte, text string) (got []string) {
	t.Helper()
	path, status := record.NewField("path"), record.NewField("status")
	lines := slices.Collect(strings.Lines(text))
	for i, line := range lines {
		var st State
		if err := json.Unmarshal(stored, &st); err != nil {
			t.Fatal(err)
		}
		d := NewDecoder(Options{Format: record.Auto}, source.Want{Fields: []*record.Field{path, status}})
		records, _ := d.Decode(&st, "log", []byte(line), i == len(lines)-1)
		for j := range records {
			var r record.Record
			r.Reset(&records[j])
			var values []string
			for _, f := range []*record.Field{path, status} {
				if v := r.Get(f); v.OK() {
					values = append(values, strings.Clone(v.Text))
				} else {
					values = append(values, string(r.Lacks(f, v).Reason))
				}
			}
			got = append(got, strings.Join(slices.Compact(values), "|"))
		}
		stored, _ = json.Marshal(st)
	}
	return got
}

func TestTables(t *testing.T) {
	for name, c := range tables {
		got, _, err := decode(Options{Format: record.Auto}, "log", strings.NewReader(c.text), "path", "status")
		if strings.Join(got, " ") != c.want || err != nil {
			t.Errorf("reading %s: got %q and %v, want %q", name, got, err, c.want)
		}
		if got := readByLines(t, []byte("{}"), c.text); strings.Join(got, " ") != c.want {
			t.Errorf("reading %s with a restart after each line: got %q, want %q", name, got, c.want)
		}
	}
}

func TestHeaderChangesLongAfterTheStart(t *testing.T) {
	for header, next := range map[string]string{"path,status\n": "status,path\n", "#fields,path,status\n": "#fields,status,path\n"} {
		text := header + strings.Repeat("/a,200\n", 2*trialLines) + next + "404,/b\n"
		got, _, _ := decode(Options{Format: record.Auto}, "log", strings.NewReader(text), "path", "status")
		if len(got) != 2*trialLines+1 || got[len(got)-1] != "/b|404" {
			t.Errorf("after %q: got %d records ending in %q, want %d ending in /b|404", next, len(got), got[len(got)-1], 2*trialLines+1)
		}
	}
}

func TestStoredZeekHeaderWithShiftedColumnsIsMended(t *testing.T) {
	const stored = `{"encoding":"utf-8","asked":"auto","hits":2,"tried":100,"header":"#fields\tpath\tstatus",
		"layout":{"format":"csv","separator":9,"header":["#fields","path","status"]}}`
	if got := readByLines(t, []byte(stored), "/a\t200\n"); !slices.Equal(got, []string{"/a|200"}) {
		t.Errorf("reading on from a stored header: got %q, want /a|200", got)
	}
}

func FuzzTables(f *testing.F) {
	for _, c := range tables {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, _, _ := decode(Options{Format: record.Auto}, "log", strings.NewReader(text), "path", "status")
		if most := strings.Count(text, "\n") + strings.Count(text, "\r") + strings.Count(text, "}") + 1; len(got) > most {
			t.Errorf("reading %q: got %d records, want at most %d", text, len(got), most)
		}
	})
}
