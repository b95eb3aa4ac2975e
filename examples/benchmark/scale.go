package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// oldSeries measures 10,000 series that have three weeks behind them, while
// their backlog is read and after a restart.
func (b bench) oldSeries() error {
	const series = 10_000
	log := newCycles(series)
	if err := b.configure(`extractor "counts" {
    ones   = record.ones
    total  = record.total
    labels = { label = record.label }
  }`, series); err != nil {
		return err
	}
	const day = 24 * time.Hour
	err := b.appendToLog(func(w io.Writer) {
		log.write(w, 20*day, time.Hour)
		log.write(w, day-time.Hour, 30*time.Minute)
		log.write(w, time.Hour, 2*time.Minute)
	})
	if err != nil {
		return err
	}
	for _, when := range []string{"reading the backlog", "after a restart"} {
		s, err := b.start("--storage.checkpoint-interval=2s")
		if err != nil {
			return err
		}
		_, err = s.scrapeUntilRead(log.lines)
		text, errGet := s.get("/api/v1/series")
		used, errStop := s.stop()
		if err := errors.Join(err, errGet, errStop); err != nil {
			return err
		}
		fmt.Printf("%d series of three weeks (%d with a shape, %d with changes), %s: peak memory %.1f MiB; %.0f s of CPU.\n", series,
			strings.Count(string(text), `"hourly":true`), series-strings.Count(string(text), `"changes":0`), when, used.peak, used.cpu.Seconds())
		log.lines = 0
		if err := b.appendToLog(func(w io.Writer) { log.write(w, 2*time.Hour, 2*time.Minute) }); err != nil {
			return err
		}
	}
	return nil
}

// youngSeries measures 100,000 series with a hundred records each.
func (b bench) youngSeries() error {
	const series, lines = 100_000, 10_000_000
	w := jsonLog(series)
	_, err := w.write(b.dir, lines)
	if err := errors.Join(err, b.configure(w.extractor(), series)); err != nil {
		return err
	}
	s, err := b.start("--storage.checkpoint-interval=20s")
	if err != nil {
		return err
	}
	done, probed := make(chan struct{}), make(chan time.Duration)
	go func() { probed <- s.slowestProbe(done) }()
	scrape, err := s.scrapeUntilRead(lines)
	close(done)
	probe := <-probed
	used, errStop := s.stop()
	fmt.Printf("%d young series: peak memory %.1f MiB; %.0f s of CPU; the slowest probe took %v, and the slowest whole scrape %v.\n",
		series, used.peak, used.cpu.Seconds(), probe.Round(time.Millisecond), scrape.Round(time.Millisecond))
	return errors.Join(err, errStop)
}

// writes measures what 10,000 busy series write to disk with the default flags.
// It counts from the end of one checkpoint to the end of the next.
func (b bench) writes() error {
	const series, linesPerSecond = 10_000, 10_000
	w := jsonLog(series)
	if _, err := w.write(b.dir, b.lines); err != nil {
		return err
	}
	s, err := b.start()
	if err != nil {
		return err
	}
	_, err = s.scrapeUntilRead(b.lines)
	random := rand.New(rand.NewPCG(2, 2))
	at := logStart.Add(time.Duration(b.lines) * lineGap)
	var checkpoints, written []float64
	for err == nil && len(checkpoints) < 3 { // the first may have come before the log was read
		time.Sleep(time.Second)
		errLog := b.appendToLog(func(out io.Writer) {
			for range linesPerSecond {
				w.line(out, random, at)
				at = at.Add(time.Second / linesPerSecond)
			}
		})
		latest, errScrape := s.scrape("driftcar_checkpoint_last_success_timestamp_seconds")
		bytes, errProc := s.procValue("io", "write_bytes:")
		if len(checkpoints) == 0 || latest != checkpoints[len(checkpoints)-1] {
			checkpoints, written = append(checkpoints, latest), append(written, bytes)
		}
		err = errors.Join(errLog, errScrape, errProc)
	}
	_, errStop := s.stop()
	if err := errors.Join(err, errStop); err != nil {
		return err
	}
	seconds, bytes := checkpoints[2]-checkpoints[1], written[2]-written[1]
	fmt.Printf("%d busy series: %.1f MB every %.0f s, or %.1f GB a day.\n", series, bytes/1e6, seconds, bytes/seconds*86400/1e9)
	return nil
}

// cycles writes rows of counts for series whose rates have a daily cycle.
type cycles struct {
	series, lines int
	at            time.Time
	random        *rand.Rand
}

func newCycles(series int) *cycles {
	return &cycles{series: series, at: logStart, random: rand.New(rand.NewPCG(1, 1))}
}

// write adds a row for each series at each step.
func (c *cycles) write(w io.Writer, span, step time.Duration) {
	const perMinute = 200
	total := perMinute * step.Minutes()
	for end := c.at.Add(span); c.at.Before(end); c.at = c.at.Add(step) {
		stamp, hours := c.at.Format(time.RFC3339), c.at.Sub(logStart).Hours()
		for i := range c.series {
			rate := 0.05 + 0.02*math.Sin(2*math.Pi*hours/24+float64(i))
			ones := max(0, total*rate+c.random.NormFloat64()*math.Sqrt(total*rate*(1-rate)))
			fmt.Fprintf(w, `{"ts":"%s","label":"model-%d","ones":%d,"total":%d}`+"\n", stamp, i, int(ones), int(total))
		}
		c.lines += c.series
	}
}

func (b bench) appendToLog(write func(io.Writer)) error {
	f, err := os.OpenFile(filepath.Join(b.dir, "app.log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(f)
	write(out)
	return errors.Join(out.Flush(), f.Close())
}

func (b bench) configure(extractor string, maxSeries int) error {
	config := fmt.Sprintf(`source "file" "app" { paths = ["app.log"] }
metric "errors" {
  source     = "app"
  max_series = %d
  %s
}`, maxSeries, extractor)
	return os.WriteFile(filepath.Join(b.dir, "config.hcl"), []byte(config), 0o600)
}

// scrape reads all of /metrics, and returns the value of the last sample with the given name.
func (s *sidecar) scrape(name string) (value float64, err error) {
	resp, err := http.Get(s.url + "/metrics")
	if err != nil {
		return 0, err
	}
	defer resp.Body.Close()
	lines, found := bufio.NewScanner(resp.Body), ""
	for lines.Scan() {
		if line := lines.Bytes(); len(line) > len(name) && string(line[:len(name)]) == name {
			found = string(line)
		}
	}
	value, err = strconv.ParseFloat(found[strings.LastIndexByte(found, ' ')+1:], 64)
	return value, errors.Join(lines.Err(), err)
}

// scrapeUntilRead scrapes with a second's pause until the sidecar has read some
// lines, and then once more. It returns the time of the slowest scrape.
func (s *sidecar) scrapeUntilRead(lines int) (slowest time.Duration, err error) {
	complete := 0
	for deadline := time.Now().Add(10 * time.Minute); time.Now().Before(deadline); time.Sleep(time.Second) {
		began := time.Now()
		read, err := s.scrape("driftcar_records_total")
		slowest = max(slowest, time.Since(began))
		if int(read) >= lines {
			complete++
		}
		if err != nil || complete == 2 {
			return slowest, err
		}
	}
	return slowest, errors.New("driftcar did not read all the lines")
}

// slowestProbe asks for readiness, which needs the pipeline's lock, until done is closed.
func (s *sidecar) slowestProbe(done <-chan struct{}) (slowest time.Duration) {
	for {
		select {
		case <-done:
			return slowest
		case <-time.After(20 * time.Millisecond):
			began := time.Now()
			_, _ = s.get("/-/ready") // the scrapes report a sidecar that is gone
			slowest = max(slowest, time.Since(began))
		}
	}
}
