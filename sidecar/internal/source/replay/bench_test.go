package replay

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	pq "github.com/parquet-go/parquet-go"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

// A fieldSink reads the time and the wanted fields of each record, as an extractor would.
type fieldSink struct {
	fields []*record.Field
	parser record.Record
	clock  timestamp.Reader
	fault  record.Fault
	found  int
}

func (*fieldSink) Behind([]string)   {}
func (*fieldSink) Ended(string)      {}
func (*fieldSink) Awaited() string   { return "" }
func (*fieldSink) Wants(string) bool { return true }

func (s *fieldSink) Take(_ context.Context, batch source.Batch) error {
	for i := range batch.Records {
		s.parser.Reset(&batch.Records[i])
		if s.clock.Find(&s.parser, &s.fault) == 0 {
			return errors.New("a record has no time")
		}
		for _, f := range s.fields {
			if s.parser.Get(f).OK() {
				s.found++
			}
		}
	}
	return nil
}

// BenchmarkTable reads a time, a prediction and a label from the same rows in both formats.
func BenchmarkTable(b *testing.B) {
	const rows = 50_000
	fields := []*record.Field{record.NewField("predicted"), record.NewField("actual")}
	for _, features := range []int{0, 10, 30} {
		for format, path := range writeTables(b, rows, features) {
			b.Run(fmt.Sprintf("features=%d/%s", features, format), func(b *testing.B) {
				for b.Loop() {
					r := Reader{Options: lines.Options{Format: record.Auto}, Want: source.Want{Fields: fields}, Inputs: NewInputs(nil, nil)}
					sink := fieldSink{fields: fields}
					if _, err := r.Read(b.Context(), []string{path}, &sink); err != nil || sink.found != rows*len(fields) {
						b.Fatalf("reading %s gave %d values and %v, want %d", path, sink.found, err, rows*len(fields))
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows), "ns/row")
			})
		}
	}
}

// writeTables writes the same rows as CSV and as Parquet, and returns the paths by format.
func writeTables(b *testing.B, rows, features int) map[string]string {
	class := pq.Encoded(pq.String(), &pq.RLEDictionary)
	schema := pq.Group{"ts": pq.Timestamp(pq.Millisecond), "predicted": class, "actual": class}
	csv := []byte("ts")
	var names []string
	for i := range features {
		names = append(names, fmt.Sprint("x", i))
		schema[names[i]] = pq.Leaf(pq.DoubleType)
		csv = fmt.Append(csv, ",", names[i])
	}
	csv = append(csv, ",predicted,actual\n"...)
	var table bytes.Buffer
	w := pq.NewWriter(&table, pq.NewSchema("rows", schema), pq.Compression(&pq.Snappy))
	random, classes := rand.New(rand.NewPCG(1, 2)), []string{"cat", "dog", "bird"}
	for i := range rows {
		at := time.Unix(1_750_000_000+int64(i), 0).UTC()
		row := map[string]any{"ts": at.UnixMilli(), "predicted": classes[random.IntN(3)], "actual": classes[random.IntN(3)]}
		csv = at.AppendFormat(csv, time.RFC3339)
		for _, name := range names {
			row[name] = random.Float64()
			csv = fmt.Append(csv, ",", row[name])
		}
		csv = fmt.Appendf(csv, ",%s,%s\n", row["predicted"], row["actual"])
		if err := w.Write(row); err != nil {
			b.Fatal(err)
		}
	}
	paths := map[string]string{"csv": filepath.Join(b.TempDir(), "rows.csv"), "parquet": filepath.Join(b.TempDir(), "rows.parquet")}
	if err := errors.Join(w.Close(), os.WriteFile(paths["csv"], csv, 0o600), os.WriteFile(paths["parquet"], table.Bytes(), 0o600)); err != nil {
		b.Fatal(err)
	}
	return paths
}
