package lines

import (
	"fmt"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

func TestChoiceNeedsEvidence(t *testing.T) {
	for _, c := range []struct {
		text, fields, want string
		format             record.Format
	}{
		{"{\"a\":1}\nretrying with a=2\nthe reply was {\"a\":3}\nValueError: a=4\n{\"a\":5}", "a", "1 malformed malformed malformed 5", record.JSON},
		{"INFO {'a': 1}\nWARNING retrying with a=2\nINFO {'a': 3}", "a", "1 malformed 3", record.JSON},
		{"served {\"a\":1}\nKeyError: {\"a\":2}\nserved {\"a\":3}", "a", "1 malformed 3", record.JSON},
		{"a\tb\n1\t{\"a\":2}", "a", "1", record.CSV},
		{`INFO a=1 body={"a":2}`, "a", "1", record.Logfmt},
		{"INFO: \"GET /\" 200\nWARNING retrying status=503\nINFO: \"GET /\" 404", "status", "200 malformed 404", record.Access},
		{"INFO: \"GET /\" 200\nINFO status=a\nINFO status=b\nINFO: \"GET /\" 404\nINFO status=c", "status", "200 malformed b malformed c", record.Logfmt},
		{access + " rt=0.5", "rt", "0.5", record.Access},
		{`{"log":"{\"a\":1}\n","stream":"stderr","time":"2026-01-31T09:30:00Z","pod":"p"}`, "a stream pod", "1|stderr|p", record.JSON},
		{"2026-01-31T09:30:00Z stdout F up, at last\n2026-01-31T09:30:00Z stderr F down, again\n2026-01-31T09:30:00Z stdout F stream", "stream", "stdout stderr stdout", record.Auto},
	} {
		values, format, err := decode(Options{Format: record.Auto}, "log", strings.NewReader(c.text), strings.Fields(c.fields)...)
		if got := strings.Join(values, " "); err != nil || got != c.want || format != c.format {
			t.Errorf("decoding %q gave %q as %s (error %v), want %q as %s", c.text, got, format, err, c.want, c.format)
		}
	}
}

// BenchmarkPrefix splits, parses and dates the same records with and without a prefix.
func BenchmarkPrefix(b *testing.B) {
	const (
		fields = `"level":"info","method":"GET","path":"/api/v1/predict","status":200,"duration":0.012,"model":"v2","user":"u-1234"}`
		timed  = `{"time":"2026-01-31T09:30:%02d.120Z",` + fields
		count  = 2000
	)
	for _, c := range []struct{ name, line string }{
		{"plain", timed},
		{"compose", "web-1  | " + timed},
		{"syslog", "Jan 31 09:30:00 box app[7]: " + timed},
		{"kubectl", "2026-01-31T09:30:%02d.120000000Z {" + fields},
		{"python", "2026-01-31 09:30:%02d,120 - serving - INFO - served {" + fields},
		{"access", `192.0.2.1 - - [31/Jan/2026:09:30:%02d +0000] "GET /a HTTP/1.1" 200 12 "-" "probe/1"`},
	} {
		b.Run(c.name, func(b *testing.B) {
			var text []byte
			for i := range count {
				text = fmt.Appendf(text, c.line+"\n", i%60)
			}
			status := record.NewField("status")
			d := NewDecoder(Options{Format: record.Auto}, source.Want{Fields: []*record.Field{status}})
			var st State
			var rec record.Record
			var clock timestamp.Reader
			var fault record.Fault
			for b.Loop() {
				records, _ := d.Decode(&st, "log", text, false)
				for i := range records {
					rec.Reset(&records[i])
					if !rec.Get(status).OK() || clock.Find(&rec, &fault) == 0 {
						b.Fatalf("got no status or no time from %q", rec.Text)
					}
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/record")
		})
	}
}
