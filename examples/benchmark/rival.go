package main

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// An export is a file of predictions, as someone would give it to scan.
type export struct {
	name, header string
	share        int // of the lines: 1 in so many
	line         func(w io.Writer, r *rand.Rand, at time.Time)
}

func exports() []export {
	return []export{
		{"predictions.jsonl", "", 1, jsonLog(8).line},
		{"predictions.jsonl.gz", "", 1, jsonLog(8).line},
		{"wide.jsonl", "", 5, wideLine},
		{"predictions.csv", "ts,level,request_id,model,predicted,actual,confidence,latency_ms\n", 1, csvLine},
	}
}

func verdicts(r *rand.Rand) (predicted, actual string) {
	if r.Float64() < 0.05 {
		return "cat", "dog"
	}
	class := [...]string{"cat", "dog", "bird", "fish"}[r.IntN(4)]
	return class, class
}

func csvLine(w io.Writer, r *rand.Rand, at time.Time) {
	predicted, actual := verdicts(r)
	fmt.Fprintf(w, "%s,info,%016x,model-%d,%s,%s,%.4f,%d\n", at.Format("2006-01-02T15:04:05.000Z"), r.Uint64(), r.IntN(8), predicted, actual, r.Float64(), r.IntN(200))
}

// wideLine has about 40 of 50 features, so that hardly two lines have the same keys.
func wideLine(w io.Writer, r *rand.Rand, at time.Time) {
	fmt.Fprintf(w, `{"ts":"%s"`, at.Format("2006-01-02T15:04:05.000Z"))
	for i := range 50 {
		switch {
		case r.IntN(5) == 0:
		case i%2 == 0:
			fmt.Fprintf(w, `,"feature_%d":%.4f`, i, r.Float64())
		default:
			fmt.Fprintf(w, `,"feature_%d":"value-%d"`, i, r.IntN(100))
		}
	}
	predicted, actual := verdicts(r)
	fmt.Fprintf(w, `,"model":"model-%d","predicted":"%s","actual":"%s"}`+"\n", r.IntN(8), predicted, actual)
}

func (e export) write(path string, lines int) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	packer, out := gzip.NewWriter(f), bufio.NewWriter(f)
	finish := func() error { return nil }
	if strings.HasSuffix(path, ".gz") {
		out, finish = bufio.NewWriter(packer), packer.Close
	}
	fmt.Fprint(out, e.header)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range lines / e.share {
		e.line(out, random, logStart.Add(time.Duration(i)*lineGap))
	}
	return errors.Join(out.Flush(), finish(), f.Close())
}

// wallTimes times scan on each export. The rival, if any, is a program that is
// given the file, and prints the seconds that it took to count the errors by model.
func (b bench) wallTimes(rival string) error {
	for _, e := range exports() {
		path := filepath.Join(b.dir, e.name)
		if err := e.write(path, b.lines); err != nil {
			return err
		}
		wall, cpu := time.Duration(math.MaxInt64), time.Duration(math.MaxInt64)
		for range tries {
			began := time.Now()
			_, used, err := b.output("driftcar", "scan", path, "--bit=record.predicted != record.actual", "--label=model")
			if err != nil {
				return err
			}
			wall, cpu = min(wall, time.Since(began)), min(cpu, used.cpu)
		}
		fmt.Printf("%s: scan takes %.3f s, and %.3f s of CPU", e.name, wall.Seconds(), cpu.Seconds())
		if rival != "" {
			var seconds float64
			out, _, err := b.output(rival, path)
			if _, errScan := fmt.Sscan(string(out), &seconds); err != nil || errScan != nil {
				return errors.Join(err, errScan)
			}
			fmt.Printf("; the rival %.3f s; ratio %.2f", seconds, wall.Seconds()/seconds)
		}
		fmt.Println(".")
	}
	return nil
}
