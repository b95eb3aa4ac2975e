package main

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"time"
)

// tries is how often the short runs are repeated; the fastest counts.
const tries = 5

type bench struct {
	dir   string
	lines int
}

func (b bench) speeds() error {
	fmt.Printf("| %d lines | bytes a line | mtail | scan | run | scan against mtail | run against scan |\n|---|---|---|---|---|---|---|\n", b.lines)
	for _, w := range []workload{jsonLog(8), accessLog()} {
		if err := b.speed(w); err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
	}
	fmt.Println()
	return nil
}

func (b bench) speed(w workload) error {
	size, err := w.write(b.dir, b.lines)
	if err != nil {
		return err
	}
	want, mtail, err := b.mtail()
	if err != nil {
		return err
	}
	best := [2]time.Duration{math.MaxInt64, math.MaxInt64}
	for range tries {
		for i, run := range []func() (counts, usage, error){b.scan, b.follow} {
			got, used, err := run()
			if err != nil {
				return err
			}
			if len(got) == 0 || !maps.Equal(got, want) {
				return fmt.Errorf("driftcar counted %v, and mtail %v", got, want)
			}
			best[i] = min(best[i], used.cpu)
		}
	}
	perLine := func(d time.Duration) string { return fmt.Sprintf("%d ns", d.Nanoseconds()/int64(b.lines)) }
	fmt.Printf("| %s | %d | %s | %s | %s | %.1f times as fast | %.2f times the CPU |\n", w.name, size/int64(b.lines),
		perLine(mtail.cpu), perLine(best[0]), perLine(best[1]), mtail.cpu.Seconds()/best[0].Seconds(), best[1].Seconds()/best[0].Seconds())
	return nil
}

// follow runs the sidecar from no state until it has read the log.
func (b bench) follow() (counts, usage, error) {
	if err := os.RemoveAll(filepath.Join(b.dir, "data")); err != nil {
		return nil, usage{}, err
	}
	s, err := b.start()
	if err != nil {
		return nil, usage{}, err
	}
	got, err := s.await(b.lines)
	used, errStop := s.stop()
	return got, used, errors.Join(err, errStop)
}

func (b bench) scaling() error {
	var used [2]usage
	for i := range used {
		_, err := jsonLog(8).write(b.dir, b.lines)
		if err == nil {
			_, used[i], err = b.follow()
		}
		if err != nil {
			return err
		}
		b.lines *= 10
	}
	fmt.Printf("Ten times the lines: %.1f times the CPU; peak memory %.1f MiB, then %.1f MiB.\n", used[1].cpu.Seconds()/used[0].cpu.Seconds(), used[0].peak, used[1].peak)
	return nil
}

func (b bench) idle(d time.Duration) error {
	if _, err := jsonLog(8).write(b.dir, 1000); err != nil {
		return err
	}
	s, err := b.start()
	if err != nil {
		return err
	}
	_, err = s.await(1000)
	before := s.cpu()
	time.Sleep(d)
	spent := s.cpu() - before
	used, errStop := s.stop()
	fmt.Printf("Idle: %.3f%% of a core; peak memory %.1f MiB.\n", 100*spent.Seconds()/d.Seconds(), used.peak)
	return errors.Join(err, errStop)
}

// manySeries scrapes /metrics all the while, and checkpoints every second.
func (b bench) manySeries() error {
	const series = 10_000
	lines := 10 * b.lines
	if _, err := jsonLog(series).write(b.dir, lines); err != nil {
		return err
	}
	s, err := b.start("--storage.checkpoint-interval=1s")
	if err != nil {
		return err
	}
	s.scraping = true
	got, err := s.await(lines)
	began := time.Now()
	for range tries {
		_, errGet := s.get("/metrics")
		err = errors.Join(err, errGet)
	}
	scrape := time.Since(began) / tries
	used, errStop := s.stop()
	fmt.Printf("%d series, scraped all the while: peak memory %.1f MiB; a scrape takes %v.\n", len(got), used.peak, scrape.Round(time.Millisecond))
	return errors.Join(err, errStop)
}
