package sidecar

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/report"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

// PluginOptions sets up a [TryPlugin].
type PluginOptions struct {
	Command []string
	// Settings stands for the extractor block's body; each is NAME=VALUE.
	Settings []string
	// Sample is a file of records, or "-" for Stdin.
	Sample string
	Stdin  io.Reader
	Output io.Writer

	// The rest is optional.

	Format string
	// Limit is the most records to show; 0 is all.
	Limit  uint64
	Logger *slog.Logger
}

// TryPlugin shows what a plugin makes of a sample, and how fast.
func TryPlugin(ctx context.Context, opts PluginOptions) (err error) {
	defer func() { err = text.Error(err) }()
	opts.Output = text.Writer(opts.Output)
	cfg, err := config.ForPlugin(opts.Command, opts.Settings, opts.Format)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrBadMetric, err)
	}
	name := cfg.Sources[0].Name
	// The second pass reads the records as the first one unwrapped and decoded them.
	var records bytes.Buffer
	show := report.Tracer(opts.Output)
	replay := pipeline.Replay{Files: map[string][]string{name: {opts.Sample}}, Stdin: opts.Stdin, Log: orDiscard(opts.Logger), Limit: opts.Limit}
	replay.Trace = func(t pipeline.Trace) {
		show(t)
		if t.Reason == "" {
			if records.Len() == 0 && t.Header != "" {
				cfg.Sources[0].Lines.Format = "csv"
				fmt.Fprintln(&records, t.Header)
			}
			fmt.Fprintln(&records, t.Text)
		}
	}
	p, err := replay.Run(ctx, cfg)
	if err != nil {
		// The metric and the plugin have only made-up names here.
		return errors.New(strings.NewReplacer(`metric "test": `, "", `plugin "plugin"`, "the plugin").Replace(err.Error()))
	}
	fmt.Fprintln(opts.Output)
	if err := reportSample(opts.Output, p.Snapshot(), opts.Limit); err != nil {
		return err
	}

	loop := &repeater{data: records.Bytes()}
	replay = pipeline.Replay{Files: map[string][]string{name: {"-"}}, Stdin: loop, Log: orDiscard(nil)}
	p, err = replay.Run(ctx, cfg)
	if err != nil {
		return err
	}
	perSecond := float64(p.Snapshot().Sources[0].Records) / loop.ended.Sub(loop.began).Seconds()
	_, err = fmt.Fprintf(opts.Output, "Given those records over and over, it handles %s a second.\n", alert.Thousands(uint64(perSecond)))
	return err
}

// speedTrial is long enough for a steady figure, and short enough to wait for.
const speedTrial = time.Second

// A repeater reads the same data again and again, until speedTrial is over.
type repeater struct {
	data, rest   []byte
	rounds       int
	began, ended time.Time
}

func (r *repeater) Read(p []byte) (n int, err error) {
	if r.began.IsZero() {
		r.began = time.Now()
	}
	over := time.Since(r.began) > speedTrial
	// Starting small keeps a slow plugin from being handed minutes of work at once.
	r.rounds = min(2*r.rounds+1, len(p))
	for range r.rounds {
		if len(r.rest) == 0 && !over {
			r.rest = r.data
		}
		copied := copy(p[n:], r.rest)
		n += copied
		r.rest = r.rest[copied:]
		if copied == 0 {
			break
		}
	}
	if n == 0 {
		r.ended = time.Now()
		return 0, io.EOF
	}
	return n, nil
}
