package tail

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/tables"
)

// Match returns the regular files that the paths lead to, sorted. It opens none.
// Each problem names something else that they lead to, or a place that could not
// be searched, with the remedy.
func (c *Config) Match() (paths []string, problems []error) { return c.match(&tables.Catalog{}) }

// InFolder returns the data files in a folder and below it, as [Config.Match] does.
func InFolder(folder string) (paths []string, problems []error) {
	s := (&Config{}).searchFolder(folder)
	return s.files, s.problems
}

func (c *Config) match(catalog *tables.Catalog) (paths []string, problems []error) {
	for _, pattern := range c.Paths {
		s := c.search(pattern)
		paths = append(paths, s.files...)
		problems = append(problems, s.problems...)
	}
	slices.Sort(paths)
	paths, refusals := catalog.Current(slices.Compact(paths))
	problems = append(problems, refusals...)
	slices.SortFunc(problems, func(a, b error) int { return strings.Compare(a.Error(), b.Error()) })
	return paths, slices.CompactFunc(problems, func(a, b error) bool { return a.Error() == b.Error() })
}

// search finds a pattern's files. A folder stands for its files if the pattern ends in its
// name, or if it is a partition. Other folders among a pattern's files are ordinary.
func (c *Config) search(pattern string) *globSearch {
	base, rest := doublestar.SplitPattern(filepath.ToSlash(filepath.Clean(pattern)))
	s := &globSearch{FS: os.DirFS(base), cfg: c, base: filepath.FromSlash(base), pattern: rest}
	_ = doublestar.GlobWalk(s, rest, s.visit) // the config has checked the pattern, and s notes the failures
	if strings.HasSuffix(rest, "**") || strings.HasSuffix(rest, "**/*") {
		return s // it has looked inside them
	}
	var passedOver string
	for _, folder := range s.folders {
		if s.endsInName() || strings.Contains(filepath.Base(folder), "=") {
			inside := c.searchFolder(folder)
			s.files = append(s.files, inside.files...)
			s.problems = append(s.problems, inside.problems...)
		} else {
			passedOver = folder
		}
	}
	if len(s.files) == 0 && passedOver != "" {
		s.problems = append(s.problems, fmt.Errorf("%s: it is a folder, not a file; add /* to the path to read the files in it", passedOver))
	}
	return s
}

func (c *Config) searchFolder(folder string) *globSearch {
	s := &globSearch{FS: os.DirFS(folder), cfg: c, base: folder, pattern: "**", isTable: true}
	_ = doublestar.GlobWalk(s, s.pattern, s.visit) // s notes the failures
	return s
}

func (c *Config) excludes(path string) bool {
	// Compressors write to .tmp and rename it when they are done.
	return strings.HasSuffix(path, ".tmp") || slices.ContainsFunc(c.Exclude, func(pattern string) bool {
		return doublestar.PathMatchUnvalidated(pattern, path) || doublestar.PathMatchUnvalidated(pattern, filepath.Base(path))
	})
}

// A globSearch is the search for one pattern. It stands between the glob and the
// file system, to learn of the failures that the glob passes over.
type globSearch struct {
	fs.FS
	cfg     *Config
	base    string
	pattern string // below base
	isTable bool   // all of base is taken for a table

	files    []string
	folders  []string // those that matched
	problems []error
}

func (s *globSearch) ReadDir(name string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(s.FS, name)
	s.noteFailure(name, "the folder cannot be listed", err)
	inTable := s.isTable || strings.Contains(filepath.Base(filepath.Join(s.base, name)), "=") || tables.IsTableFolder(entries)
	return slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return s.skips(name, e, inTable) }), err
}

// skips reports whether wildcards pass over an entry of a folder. Outside a
// table, a name such as _app.log may well be wanted.
func (s *globSearch) skips(folder string, entry fs.DirEntry, inTable bool) bool {
	name := entry.Name()
	switch {
	case tables.IsBookkeeping(name):
		return !s.asksFor(name)
	case s.isTable && entry.IsDir() && !tables.IsHidden(name):
		path := filepath.Join(s.base, folder, name)
		return tables.IsIcebergMetadata(path) || s.cfg.excludes(path)
	case !inTable || !tables.IsHidden(name) || s.asksFor(name):
		return false
	}
	path := filepath.Join(s.base, folder, name)
	mayMatch := entry.IsDir() || doublestar.MatchUnvalidated(s.lastPart(), name)
	if mayMatch && !s.cfg.excludes(path) {
		s.problems = append(s.problems, fmt.Errorf("%s: %w", path, source.ErrHidden))
	}
	return true
}

// asksFor reports whether a part of the pattern begins as a hidden name does, and matches it.
func (s *globSearch) asksFor(name string) bool {
	return slices.ContainsFunc(strings.Split(s.pattern, "/"), func(part string) bool {
		return strings.HasPrefix(part, name[:1]) && doublestar.MatchUnvalidated(part, name)
	})
}

func (s *globSearch) lastPart() string { return s.pattern[strings.LastIndexByte(s.pattern, '/')+1:] }

func (s *globSearch) endsInName() bool { return !strings.ContainsAny(s.lastPart(), "*?[") }

func (s *globSearch) Stat(name string) (fs.FileInfo, error) {
	info, err := fs.Stat(s.FS, name)
	s.noteFailure(name, "it cannot be reached", err)
	return info, err
}

func (s *globSearch) noteFailure(name, what string, err error) {
	if err == nil || isAbsent(err) {
		return
	}
	path := filepath.Join(s.base, name)
	if s.cfg.excludes(path) {
		return
	}
	remedy := "repair it"
	if errors.Is(err, fs.ErrPermission) {
		remedy = "let driftcar's user read and enter the folders on this path"
	}
	var failure *fs.PathError
	if errors.As(err, &failure) {
		err = failure.Err // its path is only the part below the base
	}
	s.problems = append(s.problems, fmt.Errorf("%s: %s (%w); %s, or leave it out with exclude", path, what, err, remedy))
}

func (s *globSearch) visit(name string, entry fs.DirEntry) error {
	path := filepath.Join(s.base, name)
	if s.cfg.excludes(path) {
		return nil
	}
	kind := entry.Type()
	if kind&fs.ModeSymlink != 0 {
		info, err := s.Stat(name)
		if err != nil {
			return nil //nolint:nilerr // Stat has noted it, and the search goes on
		}
		kind = info.Mode().Type()
	}
	switch {
	case kind.IsRegular():
		s.files = append(s.files, path)
	case kind.IsDir():
		s.folders = append(s.folders, path)
	default:
		s.problems = append(s.problems, &source.StreamError{Path: path, Kind: kindName(kind), Named: s.endsInName()})
	}
	return nil
}

func kindName(kind fs.FileMode) string {
	switch {
	case kind&fs.ModeNamedPipe != 0:
		return "a named pipe"
	case kind&fs.ModeSocket != 0:
		return "a socket"
	case kind&fs.ModeDevice != 0:
		return "a device"
	}
	return "a special file"
}

// isAbsent reports whether an error says only that nothing is at a path.
func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}
