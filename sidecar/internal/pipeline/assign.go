package pipeline

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/replay"
	"github.com/driftcar/driftcar/sidecar/internal/source/tables"
	"github.com/driftcar/driftcar/sidecar/internal/source/tail"
)

// Assign says which source each file is for. A file goes to the only source
// there is, or to the one whose paths fit its name, or to the one named as in
// SOURCE=FILE. With no files, each source takes what its paths match.
// A folder stands for the files in it. What is left out is logged.
func Assign(cfg *config.Config, files []string, log *slog.Logger) (map[string][]string, error) {
	assigned, err := assignNamed(cfg, files)
	if err != nil {
		return nil, err
	}
	var problems []error
	for _, s := range cfg.Sources {
		paths, leftOut := expand(assigned[s.Name])
		if spec, hasFiles := s.Spec.(source.FileSpec); hasFiles && len(files) == 0 {
			paths, leftOut = matchOnce(spec)
		}
		problems = append(problems, leftOut...)
		delete(assigned, s.Name)
		if len(paths) > 0 {
			assigned[s.Name] = paths
		}
	}
	isRefusal := func(err error) bool { return errors.Is(err, tables.ErrRefused) }
	switch {
	case slices.ContainsFunc(problems, isRefusal), len(assigned) == 0 && len(problems) > 0:
		return nil, errors.Join(problems...)
	case len(assigned) == 0:
		return nil, errors.New("no file matches the sources' paths; name the files to read")
	}
	for _, problem := range problems {
		log.Warn("Leaving out a path", "err", problem)
	}
	return assigned, nil
}

// matchOnce returns what a source's paths lead to, with the pipes that are meant. One that a wildcard
// finds among files is not, and might keep the reader waiting for ever.
func matchOnce(spec source.FileSpec) (paths []string, leftOut []error) {
	paths, problems := spec.Match()
	hasFiles := len(paths) > 0
	for _, problem := range problems {
		var stream *source.StreamError
		if errors.As(problem, &stream) && (stream.Named || !hasFiles) {
			paths = append(paths, stream.Path)
		} else {
			leftOut = append(leftOut, problem)
		}
	}
	return paths, leftOut
}

// expand replaces folders with their files. A shell's wildcard may have named a table's
// bookkeeping and replaced files, so those are left out, unless nothing else is named.
func expand(named []string) (paths []string, leftOut []error) {
	hasData := slices.ContainsFunc(named, func(path string) bool { return !tables.InBookkeeping(path) })
	for _, path := range named {
		info, err := os.Stat(path)
		switch {
		case hasData && tables.InBookkeeping(path):
			leftOut = append(leftOut, fmt.Errorf("%s: it is a table's bookkeeping; to read it, name it alone", path))
		case err != nil || !info.IsDir() || path == replay.Stdin:
			paths = append(paths, path)
		default:
			inside, problems := tail.InFolder(path)
			if len(inside) == 0 {
				problems = append(problems, fmt.Errorf("%s: there is no file to read in this folder", path))
			}
			paths = append(paths, inside...)
			leftOut = append(leftOut, problems...)
		}
	}
	if len(named) == 1 && slices.Equal(paths, named) {
		return paths, leftOut
	}
	current, refusals := new(tables.Catalog).Current(paths)
	if n := len(paths) - len(current); n > 0 && len(refusals) == 0 {
		leftOut = append(leftOut, fmt.Errorf("the Delta table's log does not list %d of the %d files as current", n, len(paths)))
	}
	return current, append(leftOut, refusals...)
}

// assignNamed says which source each name on the command line is for.
func assignNamed(cfg *config.Config, files []string) (map[string][]string, error) {
	assigned := map[string][]string{}
	var names []string
	for _, s := range cfg.Sources {
		names = append(names, s.Name)
	}
	for _, file := range files {
		name, path, named := strings.Cut(file, "=")
		if !named || !slices.Contains(names, name) {
			name, path = sourceOf(cfg, file), file
			if name == "" {
				return nil, fmt.Errorf("cannot tell which source %s is for; write SOURCE=%[1]s, with one of: %s", file, strings.Join(names, ", "))
			}
		}
		if cfg.Sources[slices.Index(names, name)].Samples {
			return nil, fmt.Errorf("source %q gives Prometheus samples, which cannot be replayed from a file; try it with driftcar run", name)
		}
		assigned[name] = append(assigned[name], path)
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
				inFolder := doublestar.PathMatchUnvalidated(filepath.Join(part(pattern), "**"), part(abs))
				return inFolder || doublestar.PathMatchUnvalidated(part(pattern), part(abs))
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
