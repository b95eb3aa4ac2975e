package sidecar

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/extract/join"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/report"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/text"
	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

// CheckOptions sets up a [Check].
type CheckOptions struct {
	ConfigFile string
	Output     io.Writer

	// The rest is optional.

	// Samples are files, as in [ScanOptions], whose records are shown one by one.
	Samples []string
	Stdin   io.Reader
	// Limit is the most records to show from each source; 0 is all.
	Limit uint64
	// Notify names webhooks to send a test alert to.
	Notify []string
	Logger *slog.Logger
}

// Check validates a config, and starts each of its plugins once.
func Check(ctx context.Context, opts CheckOptions) (err error) {
	defer func() { err = text.Error(err) }()
	opts.Output = text.Writer(opts.Output)
	cfg, err := config.Load(opts.ConfigFile)
	if err != nil {
		return err
	}
	replay := pipeline.Replay{Stdin: opts.Stdin, Log: orDiscard(opts.Logger), Trace: report.Tracer(opts.Output), Limit: opts.Limit}
	if len(opts.Samples) > 0 {
		replay.Files, err = pipeline.Assign(cfg, opts.Samples, replay.Log)
		if err != nil {
			return err
		}
	}
	p, err := replay.Run(ctx, cfg)
	if err != nil {
		return err
	}
	if len(opts.Samples) > 0 {
		fmt.Fprintln(opts.Output)
		if err := reportSample(opts.Output, p.Snapshot(), opts.Limit); err != nil {
			return err
		}
	}
	fmt.Fprintf(opts.Output, "%s is valid: %s, %s, %s.\n", opts.ConfigFile, alert.Count(uint64(len(cfg.Sources)), "source"),
		alert.Count(uint64(len(cfg.Metrics)), "metric"), alert.Count(uint64(len(cfg.Webhooks)), "webhook"))
	if len(opts.Samples) == 0 {
		previewSources(ctx, opts.Output, cfg)
	}
	previewJoins(ctx, opts.Output, cfg, opts.Samples)
	for _, name := range opts.Notify {
		err = errors.Join(err, sendTest(ctx, opts.Output, cfg, name))
	}
	return err
}

// previewRecords is enough to show a wrong format or field, and keeps a check quick.
const previewRecords = 100

// previewSources tries the sources' own files, if there are any yet. What it finds is
// only a warning, since the config may be meant for another machine.
func previewSources(ctx context.Context, w io.Writer, cfg *config.Config) {
	for _, s := range cfg.Sources {
		spec, hasFiles := s.Spec.(source.FileSpec)
		if !hasFiles {
			continue
		}
		paths, problems := spec.Match()
		for _, problem := range problems {
			fmt.Fprintf(w, "Source %q cannot read %v.\n", s.Name, problem)
		}
		if len(paths)+len(problems) == 0 {
			fmt.Fprintf(w, "No file matches the paths of source %q yet: %s\n", s.Name, strings.Join(spec.Patterns(), ", "))
		}
	}
	files, err := pipeline.Assign(cfg, nil, orDiscard(nil))
	replay := &pipeline.Replay{Files: files, Log: orDiscard(nil), Limit: previewRecords}
	if err != nil || replay.Size() < 0 { // a pipe could keep it waiting
		return
	}
	p, err := replay.Run(ctx, cfg)
	if err != nil {
		fmt.Fprintln(w, "But its files cannot be read:", err)
		return
	}
	snapshot := p.Snapshot()
	if sum := report.Summarize(snapshot); sum.Skipped+sum.BadTimes > 0 || len(report.Warnings(snapshot)) > 0 {
		fmt.Fprintln(w, "But the first records in its files have problems.")
		report.Records(w, snapshot)
		return
	}
	for _, s := range snapshot.Sources {
		if s.TimeFrom != "" {
			fmt.Fprintf(w, "Source %q takes its times from %s.\n", s.Name, s.TimeFrom)
		}
	}
}

// previewJoins says which joins would hold pairs back under run. That shows only at the end of
// their files, so it reads them whole, but gives up after a while. It asks no plugin and reads no pipe.
func previewJoins(ctx context.Context, w io.Writer, cfg *config.Config, samples []string) {
	const patience = 10 * time.Second
	joins := *cfg
	joins.Metrics = slices.DeleteFunc(slices.Clone(cfg.Metrics), func(m *config.Metric) bool {
		spec, isJoin := m.Extractor.(*join.Spec)
		return !isJoin || spec.Grader != nil
	})
	files, err := pipeline.Assign(cfg, samples, orDiscard(nil))
	replay := &pipeline.Replay{Files: files, Log: orDiscard(nil)}
	if len(joins.Metrics) == 0 || err != nil || replay.Size() < 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	p, err := replay.Run(ctx, &joins)
	if err != nil {
		return
	}
	for _, m := range p.Snapshot().Metrics {
		if m.Join.Holding != "" {
			fmt.Fprintf(w, "Under run, the join %q would hold pairs back: %s.\n", m.Name, m.Join.Holding)
		}
	}
}

// reportSample sums up a sample. It is an error if every record was skipped.
func reportSample(w io.Writer, s *pipeline.Snapshot, limit uint64) error {
	if sum := report.Summarize(s); sum.Skipped == sum.Records {
		if err := nothingObserved(s); err != nil {
			return err
		}
	}
	report.Records(w, s)
	if slices.ContainsFunc(s.Sources, func(v pipeline.SourceView) bool { return limit > 0 && v.Records == limit }) {
		fmt.Fprintf(w, "Stopped after %d records; --limit 0 shows all.\n", limit)
	}
	return nil
}

func sendTest(ctx context.Context, w io.Writer, cfg *config.Config, name string) error {
	i := slices.IndexFunc(cfg.Webhooks, func(w *webhook.Config) bool { return w.Name == name })
	if i < 0 {
		var names []string
		for _, w := range cfg.Webhooks {
			names = append(names, w.Name)
		}
		return fmt.Errorf("the config has no webhook named %q; it has %q", name, names)
	}
	if err := webhook.Test(ctx, cfg.Webhooks[i], alert.TestEvent(time.Now())); err != nil {
		return fmt.Errorf("webhook %q did not take the test alert: %w", name, err)
	}
	fmt.Fprintf(w, "Webhook %q took a test alert.\n", name)
	return nil
}
