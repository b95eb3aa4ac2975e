package push

import (
	"bytes"
	"compress/zlib"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	collector "go.opentelemetry.io/proto/otlp/collector/logs/v1"
	common "go.opentelemetry.io/proto/otlp/common/v1"
	logs "go.opentelemetry.io/proto/otlp/logs/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

const (
	sentAsJSON     = "Content-Type: application/json"
	sentAsProtobuf = "Content-Type: application/x-protobuf"
	sentAsMsgpack  = "Content-Type: application/msgpack"
)

// largeRig runs a source whose metric reads the field a.
func largeRig(t testing.TB, hasPlugin bool) *rig {
	r := newRig(t, Spec{BodyLimit: 16 << 20, BufferLimit: 32 << 20})
	r.want = source.Want{Fields: []*record.Field{record.NewField("a")}, Bulk: hasPlugin}
	r.run()
	return r
}

func logWithBody(text string) *logs.LogRecord {
	return &logs.LogRecord{Body: &common.AnyValue{Value: &common.AnyValue_StringValue{StringValue: text}}}
}

func TestShippersBodiesGiveTheirRecords(t *testing.T) {
	const (
		two       = `{"a":1}` + "\n" + `{"a":2}`
		eventTime = "\xd7\x00\x65\x00\x00\x00\x00\x00\x00\x05"
		group     = "\x92\x92\xd7\x00\xff\xff\xff\xff\x00\x00\x00\x00\x80\x80"
		docker    = `{"log":"{\"a\":1}","stream":"stdout","time":"2026-01-31T09:30:00Z"}`
	)
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	inZstd := string(encoder.EncodeAll([]byte(two), nil))
	var inZlib bytes.Buffer
	w := zlib.NewWriter(&inZlib)
	_, _ = io.WriteString(w, two)
	_ = w.Close()
	r := largeRig(t, false)
	for _, c := range []struct{ name, path, body, header, want string }{
		{"msgpack", "/", group + "\x92\x92" + eventTime + "\x80\x82\xa1a\x93\xff\xc3\xc0\x07\xc4\x01x", sentAsMsgpack, `{"a":[-1,true,null],"7":"x","date":1694498816.000000005}`},
		{"older msgpack", "/", "\x92\x09\x81\xa1a\x01\x81\xa1a\xca\x3f\x00\x00\x00", sentAsMsgpack, `{"a":1,"date":9}` + "\n" + `{"a":0.5}`},
		{"a line in msgpack", "/", "\x92\x09\x81\xa3log\xa3a=1", sentAsMsgpack, "a=1"},
		{"json_stream", "/", `{"a":1}{"a":2}`, sentAsJSON, two},
		{"json_stream of nested objects", "/", `{"a":{"b":1}}{"a":2}`, sentAsJSON, `{"a":{"b":1}}` + "\n" + `{"a":2}`},
		{"a data frame", "/", `{"columns":["a"],"data":[[1],[2]]}`, sentAsJSON, two},
		{"zstd", "/", inZstd, "Content-Encoding: zstd", two},
		{"undeclared zstd", "/", inZstd, sentAsJSON, two},
		{"zlib", "/", inZlib.String(), "Content-Encoding: deflate", two},
		{"logs without a newline", "/", docker + "\n" + docker, sentAsJSON, `{"a":1}` + "\n" + `{"a":1}`},
		{"Fluent Bit's unparsed lines", "/", `[{"date":1.5,"log":"{\"a\":1}"},{"date":2.5,"log":"{\"a\":2}\n"}]`, sentAsJSON, two},
		{"Vector's unparsed line", "/", `{"host":"h","message":"a=1 b=2"}`, sentAsJSON, "a=1 b=2"},
		{"a message beside the field", "/", `{"a":1,"message":"a=2"}`, sentAsJSON, `{"a":1,"message":"a=2"}`},
		{"a message that mentions it", "/", `{"message":"tried a=2"}`, sentAsJSON, `{"message":"tried a=2"}`},
		{"the Collector's unparsed line", otlpPath, otlpBatch(logWithBody(`{"a":1}`)), sentAsProtobuf, `{"a":1}`},
		{"a byte that is not UTF-8", otlpPath, strings.Replace(otlpBatch(logWithBody("caf?")), "?", "\xe9", 1), sentAsProtobuf, `{"body":"café"}`},
		{"an empty list", "/", "[]", sentAsJSON, ""},
		{"an empty export", otlpPath, "{ }", sentAsJSON, ""},
		{"an export of no records", otlpPath, gzipped(otlpBatch()), sentAsProtobuf, ""},
	} {
		status, answer := r.ask(c.path, c.body, c.header)
		if got := r.taken(); status != http.StatusOK || got != c.want {
			t.Errorf("posting %s gave %d %q and the records %q, want 200 and %q", c.name, status, answer, got, c.want)
		}
	}
}

func TestARefusalNamesItsCauseAndCountsNothing(t *testing.T) {
	manyParts := strings.Repeat(`{"a":1},`, 2*maxHeld/recordOverhead)
	r := largeRig(t, false)
	for _, c := range []struct {
		name, path, body, header string
		status                   int
		cause                    string
	}{
		{"undeclared msgpack", "/", "\x92\x09\x81\xa1b\x01", sentAsJSON, 400, "not in the source's format"},
		{"broken JSON", "/", `{"a":`, sentAsJSON, 400, "not in the source's format"},
		{"a header alone", "/", "a,b\n", "Content-Type: text/csv", 400, "no record"},
		{"msgpack cut short", "/", "\x81\xa1a\x01\x81\xa1a\xdb\x7f\xff\xff\xff", sentAsMsgpack, 400, "unexpected EOF"},
		{"deep msgpack", "/", "\x81\xa1a" + strings.Repeat("\x91", 1000), sentAsMsgpack, 400, "nests"},
		{"a long list cut short", "/", "[" + manyParts, sentAsJSON, 400, "ends too early"},
		{"one long record", "/", `{"a":"` + strings.Repeat("x", record.MaxLength) + `"}`, sentAsJSON, 413, "over 1 MiB"},
		{"too many lines", "/", strings.Repeat("a=1\n", maxRecords+1), sentAsJSON, 413, "over 1000000 records"},
		{"too large a body", "/", strings.Repeat(" ", 17<<20), sentAsJSON, 413, "body_limit"},
		{"a resource repeated too often", otlpPath, otlpUnder(record.MaxLength, 2000), sentAsJSON, 413, "over 1024 MiB"},
	} {
		status, answer := r.ask(c.path, c.body, c.header)
		if got := r.taken(); status != c.status || !strings.Contains(answer, c.cause) || got != "" {
			t.Errorf("posting %s gave %d %q and the records %.99q, want %d with %q and none", c.name, status, answer, got, c.status, c.cause)
		}
	}
}

// otlpUnder returns a batch of empty log records under a resource with an attribute of a size.
func otlpUnder(size, records int) string {
	return fmt.Sprintf(`{"resourceLogs":[{"resource":{"attributes":[{"key":"a","value":{"stringValue":"%s"}}]},"scopeLogs":[{"logRecords":[%s{}]}]}]}`,
		strings.Repeat("x", size), strings.Repeat("{},", records-1))
}

func TestALargeRequestComesInPartsUnlessAPluginCouldFailBetweenThem(t *testing.T) {
	const records, size = 10_000, 1500
	for _, hasPlugin := range []bool{false, true} {
		r := largeRig(t, hasPlugin)
		total, largest := 0, 0
		r.outcome = func(_ context.Context, batch source.Batch) error {
			r.textsMu.Lock()
			defer r.textsMu.Unlock()
			total, largest = total+len(batch.Records), max(largest, len(batch.Records))
			if !batch.More {
				batch.Saved(nil)
			}
			return nil
		}
		status := r.post(otlpPath, otlpUnder(size, records), sentAsJSON)
		r.textsMu.Lock()
		if isWhole := largest*size > 1<<20; status != http.StatusOK || total != records || isWhole != hasPlugin {
			t.Errorf("with a plugin %t, a request got %d and gave %d records, up to %d at once; want 200 and %d", hasPlugin, status, total, largest, records)
		}
		r.textsMu.Unlock()
	}
}

func TestOTLPIsToldOfRejectedRecords(t *testing.T) {
	r := largeRig(t, false)
	for rejected, second := range []string{"short", strings.Repeat("x", record.MaxLength)} {
		inProtobuf := otlpBatch(logWithBody("first"), logWithBody(second))
		var batch logs.LogsData
		_ = proto.Unmarshal([]byte(inProtobuf), &batch)
		for header, c := range map[string]struct {
			body      string
			unmarshal func([]byte, proto.Message) error
		}{sentAsProtobuf: {inProtobuf, proto.Unmarshal}, sentAsJSON: {protojson.Format(&batch), protojson.Unmarshal}} {
			status, answer := r.ask(otlpPath, c.body, header)
			var response collector.ExportLogsServiceResponse
			err := c.unmarshal([]byte(answer), &response)
			partial := response.GetPartialSuccess()
			if status != http.StatusOK || err != nil || partial.GetRejectedLogRecords() != int64(rejected) || (partial.GetErrorMessage() != "") != (rejected > 0) {
				t.Errorf("with %s, got %d %q (%v), want 200 and %d rejected", header, status, answer, err, rejected)
			}
		}
	}
}
