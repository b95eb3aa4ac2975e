package pipeline

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// Assign says which source each file is for. A file goes to the only source
// there is, or to the one whose paths fit its name, or to the one named as in
// SOURCE=FILE. With no files, each source takes what its paths match.
func Assign(cfg *config.Config, files []string) (map[string][]string, error) {
	assigned := map[string][]string{}
	var names []string
	var problems []error
	for _, s := range cfg.Sources {
		names = append(names, s.Name)
		if spec, hasFiles := s.Spec.(source.FileSpec); hasFiles && len(files) == 0 {
			matched, unreadable := spec.Match()
			problems = append(problems, unreadable...)
			if len(matched) > 0 {
				assigned[s.Name] = matched
			}
		}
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
	if len(assigned) == 0 && len(problems) > 0 {
		return nil, errors.Join(problems...)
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
