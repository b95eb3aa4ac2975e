// Command benchmark measures driftcar's speed against mtail's, and its memory.
// It needs Linux, with mtail and driftcar on PATH, and a machine that is
// otherwise idle. From the repository's root:
//
//	go install ./cmd/driftcar && go run ./examples/benchmark
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"time"
)

func main() {
	lines := flag.Int("lines", 1_000_000, "lines in each log")
	idle := flag.Duration("idle", 30*time.Second, "how long to watch an idle sidecar")
	flag.Parse()
	if err := run(*lines, *idle); err != nil {
		log.Fatal(err)
	}
}

func run(lines int, idle time.Duration) error {
	dir, err := os.MkdirTemp("", "driftcar-benchmark-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	b := bench{dir: dir, lines: lines}
	fmt.Printf("| %d lines | bytes a line | mtail | scan | run | scan against mtail | run against scan |\n|---|---|---|---|---|---|---|\n", lines)
	for _, w := range []workload{jsonLog(8), accessLog()} {
		if err := b.speed(w); err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
	}
	fmt.Println()
	for _, measure := range []func() error{b.scaling, func() error { return b.idle(idle) }, b.manySeries} {
		if err := measure(); err != nil {
			return err
		}
	}
	return nil
}
