package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/source/replay"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// Replay describes one pass over some files. It sends nothing and keeps no state.
type Replay struct {
	// Files holds each source's files, by its name.
	Files map[string][]string
	Stdin io.Reader
	Log   *slog.Logger

	// These are optional.
	Progress io.Writer // is written the bytes as they are read
	Event    func(*alert.Event)
	Trace    func(Trace)
	Limit    uint64 // of records from each source
}

func (r *Replay) emit(e *alert.Event) {
	if r.Event != nil {
		r.Event(e)
	}
}

var errEnough = errors.New("enough records")

// Run replays the files, and returns the pipeline for a look at the result.
func (r *Replay) Run(ctx context.Context, cfg *config.Config) (*Pipeline, error) {
	// A join can outgrow memory. Nothing else writes enough to reach the folder.
	dir := filepath.Join(os.TempDir(), fmt.Sprintf("driftcar-scan-%d-%d", os.Getpid(), time.Now().UnixNano()))
	defer os.RemoveAll(dir)
	p := &Pipeline{log: r.Log, store: state.Scratch(dir), replay: r, wiring: &wiring{}}
	defer p.store.Close()
	w, err := p.wire(cfg)
	if err != nil {
		return nil, err
	}
	p.adopt(w)
	defer w.close(&wiring{})
	for _, f := range w.feeds {
		reader := replay.Reader{
			Decoder: lines.NewDecoder(f.cfg.Lines, f.want), Records: f.cfg.Records,
			Stdin: r.Stdin, Progress: r.Progress, Sink: r.sink(p, f),
		}
		if f.files, err = reader.Read(ctx, r.Files[f.cfg.Name]); err != nil && !errors.Is(err, errEnough) {
			return nil, err
		}
	}
	for _, m := range w.metrics {
		p.release(m, time.Now(), true)
	}
	return p, nil
}

func (r *Replay) sink(p *Pipeline, f *feed) sinkFunc {
	sink := p.sink(f)
	return func(ctx context.Context, batch source.Batch) error {
		if r.Limit > 0 {
			batch.Records = batch.Records[:min(uint64(len(batch.Records)), r.Limit-f.records)]
		}
		if err := sink(ctx, batch); err != nil {
			return err
		}
		if r.Limit > 0 && f.records == r.Limit {
			return errEnough
		}
		if p.store.Unsaved() < maxUnsaved {
			return nil
		}
		p.store.Seal()
		return p.store.Flush()
	}
}

// Assign says which source each file is for. A file goes to the only source
// there is, or to the one whose paths fit its name, or to the one named as in
// SOURCE=FILE. With no files, each source takes what its paths match.
func Assign(cfg *config.Config, files []string) (map[string][]string, error) {
	assigned := map[string][]string{}
	var names []string
	for _, s := range cfg.Sources {
		names = append(names, s.Name)
		if spec, hasFiles := s.Spec.(source.FileSpec); hasFiles && len(files) == 0 {
			if matched := spec.Match(); len(matched) > 0 {
				assigned[s.Name] = matched
			}
		}
	}
	for _, file := range files {
		name, path, named := strings.Cut(file, "=")
		if !named || !slices.Contains(names, name) {
			if name, path = sourceOf(cfg, file), file; name == "" {
				return nil, fmt.Errorf("cannot tell which source %s is for; write SOURCE=%[1]s, with one of: %s", file, strings.Join(names, ", "))
			}
		}
		if cfg.Sources[slices.Index(names, name)].Samples {
			return nil, fmt.Errorf("source %q gives Prometheus samples, which cannot be replayed from a file; try it with driftcar run", name)
		}
		assigned[name] = append(assigned[name], path)
	}
	if len(assigned) == 0 {
		return nil, errors.New("no file matches the sources' paths; name the files to read")
	}
	return assigned, nil
}

func sourceOf(cfg *config.Config, file string) string {
	if len(cfg.Sources) == 1 {
		return cfg.Sources[0].Name
	}
	abs, _ := filepath.Abs(file)
	for _, part := range []func(string) string{filepath.Clean, filepath.Base} {
		var fits []string
		for _, s := range cfg.Sources {
			if spec, hasFiles := s.Spec.(source.FileSpec); hasFiles && slices.ContainsFunc(spec.Patterns(), func(pattern string) bool {
				return doublestar.PathMatchUnvalidated(part(pattern), part(abs))
			}) {
				fits = append(fits, s.Name)
			}
		}
		if len(fits) == 1 {
			return fits[0]
		}
	}
	return ""
}
