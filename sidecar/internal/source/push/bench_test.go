package push

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"testing"

	logs "go.opentelemetry.io/proto/otlp/logs/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// BenchmarkDefaultBatches posts the largest batches of Vector and the Collector to a source that delivers nowhere.
func BenchmarkDefaultBatches(b *testing.B) {
	inProtobuf := otlpBatch(slices.Repeat([]*logs.LogRecord{logWithBody(strings.Repeat("x", 1000))}, 8192)...)
	var batch logs.LogsData
	_ = proto.Unmarshal([]byte(inProtobuf), &batch)
	event := `{"a":1,"bad":false,"host":"` + strings.Repeat("h", 70) + `"}`
	for _, c := range []struct{ name, path, body, header string }{
		{"list", "/", "[" + strings.Repeat(event+",", 100_000) + event + "]", sentAsJSON},
		{"protobuf", otlpPath, inProtobuf, sentAsProtobuf},
		{"json", otlpPath, protojson.Format(&batch), sentAsJSON},
		{"shared attributes", otlpPath, otlpUnder(1500, 100_000), sentAsJSON},
	} {
		b.Run(c.name, func(b *testing.B) {
			r := largeRig(b, false)
			r.outcome = func(_ context.Context, batch source.Batch) error {
				if !batch.More {
					batch.Saved(nil)
				}
				return nil
			}
			b.SetBytes(int64(len(c.body)))
			for b.Loop() {
				if status := r.post(c.path, c.body, c.header); status != http.StatusOK {
					b.Fatalf("the request got %d, want 200", status)
				}
			}
		})
	}
}
