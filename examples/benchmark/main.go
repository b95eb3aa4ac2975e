// Command benchmark measures driftcar's speed against mtail's, its memory, and
// what it writes to disk. It needs Linux, with mtail and driftcar on PATH, and a
// machine that is otherwise idle. From the repository's root:
//
//	go install ./cmd/driftcar && go run ./examples/benchmark
//
// With -only NAME it runs one measurement. Only speed needs mtail.
package main

import (
	"errors"
	"flag"
	"log"
	"os"
	"slices"
	"strings"
	"time"
)

type measurement struct {
	name string
	run  func(bench) error
}

func main() {
	lines := flag.Int("lines", 1_000_000, "lines in each log")
	idle := flag.Duration("idle", 30*time.Second, "how long to watch an idle sidecar")
	rival := flag.String("rival", "", "a program that prints how many seconds it takes to count the errors in a file")
	profile := flag.String("profile", "", "write a CPU profile for the release's build to this file, and measure nothing")
	measurements := []measurement{
		{"speed", bench.speeds},
		{"wall", func(b bench) error { return b.wallTimes(*rival) }},
		{"scaling", bench.scaling},
		{"idle", func(b bench) error { return b.idle(*idle) }},
		{"many", bench.manySeries},
		{"old", bench.oldSeries},
		{"young", bench.youngSeries},
		{"writes", bench.writes},
	}
	var names []string
	for _, m := range measurements {
		names = append(names, m.name)
	}
	only := flag.String("only", "", "run just one of: "+strings.Join(names, ", "))
	flag.Parse()
	if *only != "" && !slices.Contains(names, *only) {
		log.Fatalf("there is no measurement named %q; choose one of: %s", *only, strings.Join(names, ", "))
	}
	if *profile != "" {
		measurements = []measurement{{"profile", func(b bench) error { return b.writeProfile(*profile) }}}
	}
	for _, m := range measurements {
		if *only != "" && *only != m.name {
			continue
		}
		if err := m.inTempDir(*lines); err != nil {
			log.Fatalf("%s: %v", m.name, err)
		}
	}
}

func (m measurement) inTempDir(lines int) error {
	dir, err := os.MkdirTemp("", "driftcar-benchmark-")
	if err != nil {
		return err
	}
	err = m.run(bench{dir: dir, lines: lines})
	return errors.Join(err, os.RemoveAll(dir))
}
