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
)

// Match returns the regular files that the paths lead to, sorted. It opens none.
// Each problem names something else that they lead to, or a place that could not
// be searched, with the remedy.
func (c *Config) Match() (paths []string, problems []error) {
	for _, pattern := range c.Paths {
		base, rest := doublestar.SplitPattern(filepath.ToSlash(filepath.Clean(pattern)))
		s := &globSearch{FS: os.DirFS(base), cfg: c, base: filepath.FromSlash(base)}
		_ = doublestar.GlobWalk(s, rest, s.visit) // the config has checked the pattern, and s notes the failures
		// Folders among a pattern's files are ordinary, and ** looks inside them.
		if len(s.files) == 0 && s.folder != "" && !strings.HasSuffix(rest, "**") {
			s.problems = append(s.problems, fmt.Errorf("%s: it is a folder, not a file; add /* to the path to read the files in it", s.folder))
		}
		paths = append(paths, s.files...)
		problems = append(problems, s.problems...)
	}
	slices.Sort(paths)
	slices.SortFunc(problems, func(a, b error) int { return strings.Compare(a.Error(), b.Error()) })
	return slices.Compact(paths), slices.CompactFunc(problems, func(a, b error) bool { return a.Error() == b.Error() })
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
	cfg  *Config
	base string

	files    []string
	folder   string // one that matched
	problems []error
}

func (s *globSearch) ReadDir(name string) ([]fs.DirEntry, error) {
	entries, err := fs.ReadDir(s.FS, name)
	s.noteFailure(name, "the folder cannot be listed", err)
	return entries, err
}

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
		s.folder = path
	default:
		s.problems = append(s.problems, fmt.Errorf("%s: it is %s, and only regular files can be followed; have the log written to a file, or leave it out with exclude", path, kindName(kind)))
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
