package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"
)

// A log's first line has the time logStart, and each later one is lineGap after the one before.
var logStart = time.Date(2026, 1, 31, 0, 0, 0, 0, time.UTC)

const lineGap = 10 * time.Millisecond

// A workload is a log, and how each program counts its errors and totals by one label.
type workload struct {
	name       string
	line       func(w io.Writer, r *rand.Rand, at time.Time)
	bit, label string
	mtail      string
}

func jsonLog(models int) workload {
	return workload{
		name: "JSON", bit: "record.predicted != record.actual", label: "record.model",
		line: func(w io.Writer, r *rand.Rand, at time.Time) {
			classes := [...]string{"cat", "dog", "bird", "fish"}
			predicted := r.IntN(len(classes))
			actual := predicted
			if r.Float64() < 0.05 {
				actual = (actual + 1) % len(classes)
			}
			fmt.Fprintf(w, `{"ts":"%s","level":"info","request_id":"%016x","model":"model-%d","predicted":"%s","actual":"%s","confidence":%.4f,"latency_ms":%d}`+"\n",
				at.Format("2006-01-02T15:04:05.000Z"), r.Uint64(), r.IntN(models), classes[predicted], classes[actual], r.Float64(), r.IntN(200))
		},
		mtail: `/"model":"(?P<label>[^"]+)","predicted":"(?P<predicted>[^"]+)","actual":"(?P<actual>[^"]+)"/ {
  total[$label]++
  $predicted != $actual {
    errors[$label]++
  }
}`,
	}
}

func accessLog() workload {
	return workload{
		name: "access", bit: "record.status >= 500", label: "record.method",
		line: func(w io.Writer, r *rand.Rand, at time.Time) {
			status := 200
			if r.Float64() < 0.05 {
				status = 503
			}
			fmt.Fprintf(w, `192.0.2.%d - - [%s] "%s /api/v1/items/%d HTTP/1.1" %d %d "https://example.com/shop" "Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0"`+"\n",
				r.IntN(256), at.Format("02/Jan/2006:15:04:05 -0700"), [...]string{"GET", "GET", "POST", "PUT"}[r.IntN(4)], r.IntN(1e6), status, r.IntN(1e5))
		},
		mtail: `/^\S+ \S+ \S+ \[[^\]]+\] "(?P<label>[A-Z]+) [^"]*" (?P<status>\d{3}) / {
  total[$label]++
  $status >= 500 {
    errors[$label]++
  }
}`,
	}
}

func (w workload) extractor() string {
	return fmt.Sprintf(`extractor "expr" {
    bit    = %s
    labels = { label = %s }
  }`, w.bit, w.label)
}

// write puts the log and both programs' configs in dir, and returns the log's size.
func (w workload) write(dir string, lines int) (int64, error) {
	f, err := os.Create(filepath.Join(dir, "app.log"))
	if err != nil {
		return 0, err
	}
	out, random := bufio.NewWriter(f), rand.New(rand.NewPCG(1, 1))
	for i := range lines {
		w.line(out, random, logStart.Add(time.Duration(i)*lineGap))
	}
	err = out.Flush()
	size, errSeek := f.Seek(0, io.SeekCurrent)
	return size, errors.Join(err, errSeek, f.Close(),
		os.RemoveAll(filepath.Join(dir, "data")),
		bench{dir: dir}.configure(w.extractor(), 10_000),
		os.WriteFile(filepath.Join(dir, "count.mtail"), []byte("counter total by label\ncounter errors by label\n"+w.mtail+"\n"), 0o600))
}
