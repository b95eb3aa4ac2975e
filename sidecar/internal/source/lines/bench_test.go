package lines

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// A sampleLog has one field to use as a label, and two to compare.
type sampleLog struct {
	name, header string
	fields       [3]string
	line         func(r *rand.Rand, at time.Time) string
}

func predictionLog(name, header, layout string) sampleLog {
	classes := []string{"cat", "dog", "bird", "fish"}
	return sampleLog{name, header, [3]string{"model", "predicted", "actual"}, func(r *rand.Rand, at time.Time) string {
		predicted := classes[r.IntN(len(classes))]
		actual := predicted
		if r.IntN(20) == 0 {
			actual = "cow"
		}
		var features string // about 40 of 50, so that hardly two lines have the same keys
		for i := range 50 {
			if r.IntN(5) > 0 {
				features += fmt.Sprintf(`"feature_%d":%s,`, i, []string{"0.1234", `"value-12"`}[i%2])
			}
		}
		return fmt.Sprintf(layout, at.Format("2006-01-02T15:04:05.000Z"), r.Uint64(), r.IntN(8), predicted, actual, r.Float64(), r.IntN(200), features)
	}}
}

func sampleLogs() []sampleLog {
	return []sampleLog{
		predictionLog("json", "", `{"ts":"%[1]s","level":"info","id":"%016x","model":"m-%d","predicted":"%s","actual":"%s","score":%.4f,"ms":%d}`),
		predictionLog("wide", "", `{"ts":"%s",%[8]s"model":"m-%[3]d","predicted":"%s","actual":"%s"}`),
		predictionLog("csv", "ts,level,id,model,predicted,actual,score,ms\n", "%[1]s,info,%016x,m-%d,%s,%s,%.4f,%d"),
		predictionLog("untimed", "", "level=info id=%016[2]x model=m-%d predicted=%s actual=%s score=%.4f ms=%d"),
		{"features", "model,predicted,actual" + strings.Repeat(",x", 30) + "\n", [3]string{"model", "predicted", "actual"}, func(r *rand.Rand, _ time.Time) string {
			row := "m-1,cat,cat"
			for range 30 {
				row += fmt.Sprint(",", r.Float64())
			}
			return row
		}},
		{"access", "", [3]string{"method", "status", "bytes"}, func(r *rand.Rand, at time.Time) string {
			return fmt.Sprintf(`192.0.2.%d - - [%s] "GET /api/v1/items/%d HTTP/1.1" 200 %d "https://example.com/shop" "Firefox/140.0"`,
				r.IntN(256), at.Format("02/Jan/2006:15:04:05 -0700"), r.IntN(1e6), r.IntN(1e5))
		}},
	}
}

// BenchmarkRead splits a log into records, and reads each one's time and three fields. It is
// the source of the gains that comments quote. It reports its best round, as that is steady on a busy machine.
func BenchmarkRead(b *testing.B) {
	const lines = 2000
	for _, log := range sampleLogs() {
		b.Run(log.name, func(b *testing.B) {
			var text []byte
			random := rand.New(rand.NewPCG(1, 1))
			for i := range int64(lines) {
				text = append(text, log.line(random, time.UnixMilli(1_750_000_000_000+10*i).UTC())+"\n"...)
			}
			label, x, y := record.NewField(log.fields[0]), record.NewField(log.fields[1]), record.NewField(log.fields[2])
			d := NewDecoder(Options{Format: record.Auto}, source.Want{Fields: []*record.Field{label, x, y}})
			var state State
			d.Decode(&state, "log", []byte(log.header), false)
			var r record.Record
			var times timestamp.Reader
			var fault record.Fault
			best := time.Duration(math.MaxInt64)
			for b.Loop() {
				began := time.Now()
				records, _ := d.Decode(&state, "log", text, false)
				for i := range records {
					r.Reset(&records[i])
					times.Find(&r, &fault)
					value.Equal(r.Get(x), r.Get(y))
					if !r.Get(label).OK() {
						b.Fatalf("reading %s of %s gave nothing, want a value", label.Name(), r.Text)
					}
				}
				best = min(best, time.Since(began))
			}
			b.ReportMetric(float64(best)/lines, "best-ns/line")
		})
	}
}
