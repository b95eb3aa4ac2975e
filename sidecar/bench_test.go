package sidecar_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar"
)

var logKinds = []string{"json", "wide", "access", "logfmt", "csv"}

var lineFormats = map[string]string{
	"json":   `{"ts":"2026-01-31T09:%02d:%02d.125Z","level":"info","request_id":"4f3c2a1b9e8d7c6b","method":"m%d","path":"/api/v1/items/12345","status":%d,"confidence":0.9134,"latency_ms":12}`,
	"logfmt": `ts=2026-01-31T09:%02d:%02d.125Z level=info msg="request served" request_id=4f3c2a1b9e8d7c6b method=m%d path=/api/v1/items/12345 status=%d confidence=0.9134 latency_ms=12`,
	"csv":    `2026-01-31T09:%02d:%02d.125Z,m%d,%d,info,"request served",4f3c2a1b9e8d7c6b,/api/v1/items/12345,0.9134,12`,
	"access": `192.0.2.1 - - [31/Jan/2026:09:%02d:%02d +0000] "M%d /api/v1/items/12345 HTTP/1.1" %d 5120 "https://example.com/shop" "Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0"`,
}

// wideFormats returns formats for JSON lines of about 45 fields and 1,000 bytes.
// Each has its own choice and order of keys, and some values are nested.
func wideFormats(random *rand.Rand) []string {
	const variants, optionalKeys = 1000, 56 // too many variants for a cache or a branch predictor to learn
	values := []string{`"eu-west-1"`, `12345`, `"4f3c2a1b9e8d7c6b"`, `0.9134`, `true`, `"served \"/items\" from the cache"`, `null`, `{"id":7,"tags":["a","b"]}`}
	formats := make([]string, variants)
	for i := range formats {
		fields := []string{`"ts":"2026-01-31T09:%02[1]d:%02[2]d.125Z"`, `"method":"m%[3]d"`, `"status":%[4]d`}
		for key := range optionalKeys {
			if random.IntN(4) > 0 {
				fields = append(fields, fmt.Sprintf(`"%s%d":%s`, []string{"tag", "context_", "span"}[key%3], key, values[key%len(values)]))
			}
		}
		random.Shuffle(len(fields), func(a, b int) { fields[a], fields[b] = fields[b], fields[a] })
		formats[i] = "{" + strings.Join(fields, ",") + "}"
	}
	return formats
}

// logOf returns n lines that span some minutes.
func logOf(format string, n int) string {
	var text strings.Builder
	if format == "csv" {
		text.WriteString("ts,method,status,level,msg,request_id,path,confidence,latency_ms\n")
	}
	random := rand.New(rand.NewPCG(1, 1))
	formats := []string{lineFormats[format]}
	if format == "wide" {
		formats = wideFormats(random)
	}
	for i := range n {
		second, status := i*600/n, 200
		if random.Float64() < 0.05 {
			status = 503
		}
		fmt.Fprintf(&text, formats[i%len(formats)]+"\n", second/60, second%60, random.IntN(4), status)
	}
	return text.String()
}

func scanText(t testing.TB, text string) {
	if _, err := sidecar.Scan(t.Context(), sidecar.ScanOptions{
		Metric: sidecar.Metric{Bit: "record.status >= 500", Labels: []string{"method"}},
		Files:  []string{"-"}, Stdin: strings.NewReader(text), Output: io.Discard,
	}); err != nil {
		t.Fatal(err)
	}
}

func TestRecordsAllocateNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("-short goes with the race detector, under which sync.Pool drops buffers on purpose")
	}
	for _, format := range logKinds {
		var allocations [2]float64
		for i, n := range []int{10_000, 50_000} {
			text := logOf(format, n)
			allocations[i] = testing.AllocsPerRun(1, func() { scanText(t, text) })
		}
		if each := (allocations[1] - allocations[0]) / 40_000; each > 0.02 {
			t.Errorf("%s: %.3f allocations a record", format, each)
		}
	}
}

func BenchmarkScan(b *testing.B) {
	const n = 200_000
	for _, format := range logKinds {
		b.Run(format, func(b *testing.B) {
			text := logOf(format, n)
			for b.Loop() {
				scanText(b, text)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/record")
		})
	}
}

// BenchmarkScrape polls over loopback. Every sample matches, and they make 100 series.
func BenchmarkScrape(b *testing.B) {
	config := strings.NewReplacer("body_limit = 1000", "", `total = "r_total"`, "total = \"r_total\"\nby = [\"handler\"]").Replace(countersConfig)
	var perSample [2]float64
	for b.Loop() {
		for i, n := range []int{10_000, 100_000} {
			r, polls := newRig(b, config), 3_000_000/n
			var spent time.Duration
			for poll := range polls + 1 {
				var text strings.Builder
				for j := range n {
					fmt.Fprintf(&text, "r_total{code=\"%d\",handler=\"/h%d\",pod=\"p%d\"} %d\n", 200+j%2*300, j/2%100, j/200, poll*(20-j%2*19))
				}
				began := time.Now()
				if r.reply(text.String()); poll > 0 {
					spent += time.Since(began)
				}
			}
			r.want(fmt.Sprint(polls*n/2, "/", polls*n/2*21)).stop()
			perSample[i] += float64(spent) / float64(polls*n)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(perSample[0]/float64(b.N), "ns/sample@10k")
	b.ReportMetric(perSample[1]/float64(b.N), "ns/sample@100k")
	b.ReportMetric(perSample[1]/perSample[0], "100k/10k")
}
