package sidecar

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/report"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

// A Metric describes one metric without a config file. Each field is the config
// setting of that name, as text, and empty ones take their defaults.
type Metric struct {
	// Expressions.
	Bit, Where, Time string
	ForEach          string
	Labels           []string // NAME=EXPRESSION

	Format, Pattern, Decimal, DateOrder, TimeZone string
	Mode, Tau, Epsilon                            string
	Direction, MinShift, AcceptAfter, For         string
	Compare                                       string
	LogFormat                                     string
	Value, Confidence                             string // expressions
}

// ScanOptions sets up a [Scan].
type ScanOptions struct {
	// Either ConfigFile or Metric says what to look for. Beside a ConfigFile, Metric's
	// detector and alert settings, from Mode to Compare, override those of every metric.
	ConfigFile string
	Metric     Metric

	// Files holds paths, or "-" for Stdin. With several sources, SOURCE=PATH says
	// which one a file is for. With none, the sources' own paths are read.
	Files []string
	Stdin io.Reader

	// Output receives the events and the summary: as text or, with JSON, one object a line.
	Output io.Writer
	JSON   bool

	// The rest is optional.

	// Explain lists the fields that alerts may name, and "" alone names none. Without
	// it, a metric that lists no fields of its own may name all.
	Explain []string
	// HTML receives a report with charts.
	HTML io.Writer
	// Progress is told how many bytes there are, or -1, and returns a writer
	// that is then given them as they are read.
	Progress func(total int64) io.Writer
	Logger   *slog.Logger
}

// ErrBadMetric is in the chain of errors that [ScanOptions.Metric] causes.
var ErrBadMetric = errors.New("bad flag")

// Scan replays files and sends nothing. It returns how many alerts fired. A scan
// in which no record gave an observation is an error.
func Scan(ctx context.Context, opts ScanOptions) (alerts int, err error) {
	defer func() { err = text.Error(err) }()
	cfg, err := opts.config()
	if err != nil {
		return 0, err
	}
	opts.explain(cfg)
	replay := pipeline.Replay{Stdin: opts.Stdin, Log: orDiscard(opts.Logger)}
	replay.Files, err = pipeline.Assign(cfg, opts.Files, replay.Log)
	if err != nil {
		return 0, err
	}
	if opts.Progress != nil {
		replay.Progress = opts.Progress(replay.Size())
	}
	out := &checkedWriter{w: opts.Output}
	timeline := &alert.Timeline{}
	text, lines := report.Text{Out: out, Timeline: timeline}, json.NewEncoder(out)
	replay.Following = text.Follow
	replay.Event = func(e *alert.Event) {
		timeline.Add(e)
		if e.Type == alert.Firing {
			alerts++
		}
		if opts.JSON {
			_ = lines.Encode(e) // out keeps the error
		} else {
			text.Event(e)
		}
	}
	p, err := replay.Run(ctx, cfg)
	if err != nil {
		return alerts, err
	}
	snapshot := p.Snapshot()
	if opts.JSON {
		summary := report.Summarize(snapshot)
		summary.Newcomers = p.Newcomers()
		_ = lines.Encode(summary)
	}
	if err := nothingObserved(snapshot); err != nil {
		return 0, err
	}
	if !opts.JSON {
		text.Finish(p, snapshot)
	}
	for _, name := range ignoringFor(cfg, p, snapshot) {
		const note = "Records without times cannot show how long a shift lasts, so --for (for, in a config) was ignored"
		if opts.JSON {
			replay.Log.Warn(note, "metric", name)
		} else {
			fmt.Fprintf(out, "%s: %s.\n", name, note)
		}
	}
	if opts.HTML != nil {
		page := report.Page{Pipeline: p, Timeline: timeline, Definitions: map[string][]string{}}
		for _, m := range cfg.Metrics {
			if m.Labelled == nil { // an estimate's would repeat it
				page.Definitions[m.Metric] = m.Definition
			}
		}
		err = page.Write(opts.HTML)
	}
	return alerts, errors.Join(err, out.err)
}

func (opts *ScanOptions) config() (cfg *config.Config, err error) {
	flags := config.Flags(opts.Metric)
	if opts.ConfigFile == "" {
		cfg, err = config.FromFlags(flags)
	} else {
		// The file is checked alone first, so that the flags neither hide its faults nor get the blame.
		if _, err := config.LoadForReplay(opts.ConfigFile, config.Flags{}); err != nil {
			return nil, err
		}
		cfg, err = config.LoadForReplay(opts.ConfigFile, flags)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBadMetric, err)
	}
	return cfg, nil
}

// explain sets the fields that each metric's alerts may name.
func (opts *ScanOptions) explain(cfg *config.Config) {
	for _, m := range cfg.Metrics {
		if len(opts.Explain) > 0 {
			m.SetExplain(slices.DeleteFunc(slices.Clone(opts.Explain), func(name string) bool { return name == "" }))
		} else if m.Explain.Names == nil {
			m.SetExplain([]string{segment.All})
		}
	}
}

// ignoringFor names the metrics that ask for a wait before firing, but have a series without times.
func ignoringFor(cfg *config.Config, p *pipeline.Pipeline, s *pipeline.Snapshot) (names []string) {
	for i, m := range s.Metrics {
		untimed := func(v *series.View) bool { return !p.Chart(m.Name, v.Labels).Timed }
		if cfg.Metrics[i].Alert.For > 0 && slices.ContainsFunc(m.Series, untimed) {
			names = append(names, m.Name)
		}
	}
	return names
}

func nothingObserved(s *pipeline.Snapshot) error {
	for _, m := range s.Metrics {
		if len(m.Series) > 0 {
			return nil
		}
	}
	var why strings.Builder
	report.Records(&why, s)
	return errors.New("no record gave a bit. " + strings.TrimSpace(why.String()))
}

// A checkedWriter keeps its first error, so that output need not check each line.
type checkedWriter struct {
	w   io.Writer
	err error
}

func (c *checkedWriter) Write(p []byte) (int, error) {
	if c.err == nil {
		_, c.err = c.w.Write(p)
	}
	return len(p), nil
}
