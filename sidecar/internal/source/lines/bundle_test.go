package lines

import (
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/otlp"
)

// recordsIn returns the records in text, as scan reads them if whole is set, and else as a file source does.
func recordsIn(text string, whole bool, field ...string) (records []string, err error) {
	d := NewDecoder(Options{Format: record.Auto}, source.Want{Fields: []*record.Field{record.NewField(field...)}})
	var in io.Reader = strings.NewReader(text)
	if whole {
		in = d.Flatten(in, nil)
	}
	err = d.Stream(new(State), "log", in, func(batch []record.Raw) error {
		for _, raw := range batch {
			records = append(records, strings.Clone(raw.Text))
		}
		return nil
	})
	return records, err
}

const (
	columnsFrame = `{"a":{"0":1,"1":null},"b":{"0":"x,}\"","1":[2]}}`
	splitFrame   = `{"columns":["a","b"],"index":["0","1"],"data":[[1,"x,}\""],[null,[2]]]}`
	otlpBatch    = `{"resourceLogs":[{"resource":{"attributes":[{"key":"a","value":{"stringValue":"outer"}}]},"scopeLogs":[{"logRecords":[` +
		`{"timeUnixNano":"1000000001","attributes":[{"key":"a","value":{"intValue":"7"}},{"key":"s","value":{"arrayValue":{"values":[{"doubleValue":0.5},{}]}}}]},` +
		`{"timeUnixNano":"0","observedTimeUnixNano":2000000000,"severityText":"INFO","body":{"kvlistValue":{"values":[{"key":"ok","value":{"boolValue":true}}]}}}]}]}]}`
)

func TestDataFramesGiveTheirRows(t *testing.T) {
	const rows = `{"a":1,"b":"x,}\"","index":"0"} {"a":null,"b":[2],"index":"1"}`
	for _, c := range []struct{ name, text, field, want string }{
		{"columns", columnsFrame, "a", rows},
		{"misspelt", columnsFrame + "\n", "c", rows},
		{"index", `{"0":{"a":1,"b":"x,}\""},"1":{"a":null,"b":[2]}}`, "a", rows},
		{"split", splitFrame, "a", rows},
		{"indented", "{\n \"columns\": [\n  \"a\"\n ],\n \"data\": [\n  [1],\n  [2, 3]\n ]\n}\n", "a", `{"a":1} [2, 3]`},
		{"table", `{"schema":{"fields":[{"name":"a"}]},"data":[{"index":0,"a":1},{"index":1,"a":2}]}`, "a", `{"index":0,"a":1} {"index":1,"a":2}`},
		{"named rows", `{"p":{"a":1},"q":{"a":2}}`, "a", `{"a":1,"index":"p"} {"a":2,"index":"q"}`},
		{"times", `{"a":{"1751371200000":1}}`, "a", `{"a":1,"index":"1751371200000","timestamp":"1751371200000"}`},
		{"a record", `{"a":{"200":5,"404":1}}`, "a.404", `{"a":{"200":5,"404":1}}`},
		{"a log", `{"a":{"0":1}}` + "\n" + `{"a":{"0":2}}`, "a", `{"a":{"0":1}} {"a":{"0":2}}`},
		{"uneven", `{"a":{"0":1},"b":{"1":2}}`, "a", `{"a":{"0":1},"b":{"1":2}}`},
	} {
		got, err := recordsIn(c.text, true, strings.Split(c.field, ".")...)
		if strings.Join(got, " ") != c.want || err != nil {
			t.Errorf("reading %s for %s gave %s and %v, want %s", c.name, c.field, got, err, c.want)
		}
	}
}

func TestOTLPGivesEachLogRecord(t *testing.T) {
	const want = `{"a":7,"s":[0.5,null],"timestamp":"1970-01-01T00:00:01.000000001Z"} ` +
		`{"severityText":"INFO","body":{"ok":true},"timestamp":"1970-01-01T00:00:02Z","ok":true,"a":"outer"} `
	const batches = 2 * trialLines // so that the later ones take the short way
	cut := otlpBatch[:100]
	for _, whole := range []bool{false, true} {
		got, err := recordsIn(strings.Repeat(otlpBatch+"\n", batches)+cut+"\n", whole, "a")
		if strings.Join(got, " ") != strings.Repeat(want, batches)+cut || err != nil {
			t.Errorf("reading %d batches and a cut one gave %d records, first %s, and %v; want %d, first %s", batches, len(got), got[:2], err, 2*batches+1, want)
		}
		got, _ = recordsIn(otlpBatch, whole, otlp.Key, "0")
		if len(got) != 1 || got[0] != otlpBatch {
			t.Errorf("reading a batch for its own key gave %s, want it unchanged", got)
		}
	}
}

func TestOTLPBatchMayBeLongerThanARecord(t *testing.T) {
	const log = `{"body":{"stringValue":"served"}},`
	n := record.MaxLength/len(log) + 1
	got, err := recordsIn(`{"resourceLogs":[{"scopeLogs":[{"logRecords":[`+strings.Repeat(log, n)+`{}]}]}]}`, true, "body")
	if len(got) != n+1 || err != nil {
		t.Errorf("reading a long batch gave %d records and %v, want %d", len(got), err, n+1)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(columnsFrame)
	f.Add(splitFrame)
	f.Fuzz(func(t *testing.T, object string) {
		rows := NewDecoder(Options{}, source.Want{Fields: []*record.Field{record.NewField("a")}}).frameRows(object)
		if rows == nil {
			return
		}
		for row := rows(); row != ""; row = rows() {
			if json.Valid([]byte(object)) && !json.Valid([]byte(row)) {
				t.Errorf("the frame %q gave %q, want valid JSON", object, row)
			}
		}
	})
}

func TestAFaultInALongOTLPBatchSpoilsNoOtherRecord(t *testing.T) {
	const start, log = `{"resourceLogs":[{"scopeLogs":[{"logRecords":[`, `{"body":{"stringValue":"served"}},`
	long := `{"body":{"stringValue":"` + strings.Repeat("x", 3*record.MaxLength) + `"}},`
	got, err := recordsIn(start+log+long+log+`{"body":{"str`+"\n"+start+log+"{}]}]}]}\n", true, "body")
	served := strings.Count(strings.Join(got, ""), `{"body":"served"}`)
	if len(got) != 6 || served != 3 || err != nil {
		t.Errorf("reading a cut batch with a long record, and then a good one, gave %q and %v; want 4 records and 2 faults", got, err)
	}
}
