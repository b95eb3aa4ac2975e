package plugin

import (
	"bytes"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

const (
	// maxLine bounds the memory that a line without an end can take.
	maxLine = 2000
	// maxLastLine keeps the line that is quoted in an error short.
	maxLastLine = 300
	// linesPerMinute leaves room for a few tracebacks.
	linesPerMinute = 300
)

// An output logs what a plugin prints, within limits. It always keeps reading,
// so a plugin is never blocked by its own noise.
type output struct {
	log *slog.Logger

	mu      sync.Mutex
	minute  time.Time
	printed int
	last    string
}

// A stream cuts one of the plugin's outputs into lines.
type stream struct {
	*output
	line []byte
	// intercept, if set, may keep a line out of the log.
	intercept func(string) bool
}

func (o *output) stream() *stream { return &stream{output: o} }

func (s *stream) Write(p []byte) (int, error) {
	for part := range bytes.Lines(p) {
		s.line = append(s.line, part[:min(len(part), maxLine-len(s.line))]...)
		if part[len(part)-1] != '\n' {
			break
		}
		if line := strings.TrimRight(record.View(s.line), "\r\n"); line != "" && (s.intercept == nil || !s.intercept(line)) {
			s.print(line)
		}
		s.line = s.line[:0]
	}
	return len(p), nil
}

func (o *output) print(line string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if now := time.Now(); now.Sub(o.minute) > time.Minute {
		o.minute = now
		o.printed = 0
	}
	// A Go panic says the most at its start, and a Python traceback at its end.
	if !strings.HasPrefix(o.last, "panic: ") && !strings.HasPrefix(o.last, "fatal error: ") {
		o.last = record.Clip(line, maxLastLine)
	}
	o.printed++
	switch {
	case o.printed <= linesPerMinute:
		o.log.Info(record.Clip(line, maxLine))
	case o.printed == linesPerMinute+1:
		o.log.Warn("A plugin prints too much; leaving the rest out for a minute")
	}
}

func (o *output) forget() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.last = ""
}

func (o *output) lastLineSuffix() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.last == "" {
		return ""
	}
	return ", after printing: " + o.last
}
