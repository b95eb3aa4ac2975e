package push

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"

	common "go.opentelemetry.io/proto/otlp/common/v1"
	logs "go.opentelemetry.io/proto/otlp/logs/v1"
	"google.golang.org/protobuf/proto"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

func otlpBatch(records ...*logs.LogRecord) string {
	body, _ := proto.Marshal(&logs.LogsData{ResourceLogs: []*logs.ResourceLogs{{ScopeLogs: []*logs.ScopeLogs{{LogRecords: records}}}}})
	return string(body)
}

func TestBodiesBecomeRecordsOrAreRefusedWhole(t *testing.T) {
	const (
		two        = `{"a":1}` + "\n" + `{"a":2}`
		asJSON     = "Content-Type: application/json"
		asProtobuf = "Content-Type: application/x-protobuf"
		asEvent    = "Content-Type: application/cloudevents+json; charset=utf-8"
		asEvents   = "Content-Type: application/cloudevents-batch+json"
		otlpJSON   = `{"resourceLogs": [{"scopeLogs": [{"logRecords": [` + "\n" + `{"spanId": "0123456789abcdef", "attributes": [{"key": "a", "value": {"intValue": "7"}}]}]}]}]}`
		otlpRecord = `{"a":7,"spanId":"0123456789abcdef"}`
	)
	otlpProtobuf := otlpBatch(&logs.LogRecord{
		SpanId:     []byte("\x01\x23\x45\x67\x89\xab\xcd\xef"),
		Attributes: []*common.KeyValue{{Key: "a", Value: &common.AnyValue{Value: &common.AnyValue_IntValue{IntValue: 7}}}},
	})
	r := newRig(t, Spec{})
	r.run()
	for _, c := range []struct {
		name, path, body, headers string
		status                    int
		records                   string
	}{
		{"lines", "/", two, "", 200, two},
		{"nothing", "/", "", "", 200, ""},
		{"a list", "/", `[{"a":1}, {"a":2}]`, asJSON, 200, two},
		{"a table", "/", "a,b\n1,2\n", "Content-Type: text/csv", 200, "1,2"},
		{"gzip", "/", gzipped(two), "Content-Encoding: gzip", 200, two},
		{"undeclared gzip", "/", gzipped(two), "", 200, two},
		{"a binary event", "/", "{\n\"a\": 1}", "Ce-Specversion: 1.0|Ce-Id: x%20y", 200, `{"data":{"a":1},"id":"x y","specversion":"1.0"}`},
		{"a quoted header", "/", "", `Ce-Specversion: "1.0"|Ce-Id: "x\"%20y"|Ce-Type: "a" "b"`, 200, `{"id":"x\" y","specversion":"1.0","type":"\"a\" \"b\""}`},
		{"a binary event of text", "/", "a\nb", "Ce-Specversion: 1.0", 200, `{"data":"a\nb","specversion":"1.0"}`},
		{"a structured event", "/", "{\n\"data\": {\"a\": 1}}", asEvent, 200, `{"data":{"a":1}}`},
		{"a batch of events", "/", `[{"a":1}, {"a":2}]`, asEvents, 200, two},
		{"OTLP in JSON", otlpPath, otlpJSON, asJSON, 200, otlpRecord},
		{"OTLP in protobuf", otlpPath, otlpProtobuf, asProtobuf, 200, otlpRecord},
		{"empty OTLP", otlpPath, "", asProtobuf, 200, ""},

		{"a list cut short", "/", `[{"a":1}, {"a"`, "", 400, ""},
		{"gzip cut short", "/", gzipped(two)[:len(gzipped(two))-4], "", 400, ""},
		{"an empty event", "/", "", asEvent, 400, ""},
		{"a batch with a number", "/", `[{"a":1}, 2]`, asEvents, 400, ""},
		{"OTLP cut short", otlpPath, otlpProtobuf[:9], asProtobuf, 400, ""},
		{"other JSON as OTLP", otlpPath, `{"a":1}`, asJSON, 400, ""},
		{"a web page", "/", two, "Origin: http://localhost", 403, ""},
		{"another path", "/v1/traces", two, "", 404, ""},
		{"too much once unpacked", "/", gzipped(strings.Repeat(" ", 1<<20+1)), "", 413, ""},
		{"another compression", "/", two, "Content-Encoding: br", 415, ""},
		{"OTLP at the wrong path", "/", otlpProtobuf, asProtobuf, 415, ""},
	} {
		status := r.post(c.path, c.body, strings.FieldsFunc(c.headers, func(r rune) bool { return r == '|' })...)
		if got := r.taken(); status != c.status || got != c.records {
			t.Errorf("posting %s gave %d and the records %.200q, want %d and %q", c.name, status, got, c.status, c.records)
		}
	}
}

func TestTheAnswerTellsWhatBecameOfTheRecords(t *testing.T) {
	failure := errors.New("failure")
	for _, c := range []struct {
		take, save error
		want       int
	}{{nil, nil, 200}, {failure, nil, 503}, {nil, failure, 202}} {
		r := newRig(t, Spec{})
		r.outcome = func(_ context.Context, batch source.Batch) error {
			if c.take == nil {
				batch.Saved(c.save)
			}
			return c.take
		}
		r.run()
		if got := r.post("/", "a=1"); got != c.want {
			t.Errorf("with Take returning %v and the checkpoint %v, the status is %d, want %d", c.take, c.save, got, c.want)
		}
	}
}

func TestAnInterruptedRequestHoldsItsBufferAndGoesToTheNextRun(t *testing.T) {
	r := newRig(t, Spec{BodyLimit: 100, BufferLimit: 150})
	offered, first := make(chan struct{}), make(chan int)
	r.outcome = func(ctx context.Context, _ source.Batch) error {
		close(offered)
		<-ctx.Done()
		return ctx.Err()
	}
	stop := r.run()
	body := "a=" + strings.Repeat("1", 98)
	go func() { first <- r.post("/", body) }()
	<-offered
	if got := r.post("/", body); got != http.StatusTooManyRequests {
		t.Errorf("a request beyond the buffer limit got %d, want 429", got)
	}
	stop()
	r.outcome = nil
	r.run()
	if status, got := <-first, r.taken(); status != http.StatusOK || got != body {
		t.Errorf("the interrupted request got %d and gave %q, want 200 and its one record", status, got)
	}
	if got := r.post("/", body); got != http.StatusOK {
		t.Errorf("once the buffer was free, a request got %d, want 200", got)
	}
}
