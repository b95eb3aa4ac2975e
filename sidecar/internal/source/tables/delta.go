package tables

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	pq "github.com/parquet-go/parquet-go"
)

const deltaFolder = "_delta_log"

// A deltaAction is a line of a commit, or a row of a checkpoint.
type deltaAction struct {
	Add *struct {
		Path           string `json:"path" parquet:"path,optional"`
		DeletionVector *struct {
			Cardinality int64 `json:"cardinality" parquet:"cardinality,optional"`
		} `json:"deletionVector" parquet:"deletionVector,optional"`
	} `json:"add" parquet:"add,optional"`
	Remove  *deltaFile `json:"remove" parquet:"remove,optional"`
	Sidecar *deltaFile `json:"sidecar" parquet:"sidecar,optional"`
}

type deltaFile struct {
	Path string `json:"path" parquet:"path,optional"`
}

// A deltaLog is a Delta table's state after some of its commits.
type deltaLog struct {
	root     string
	next     int64       // the version of the next commit
	lastRead fs.FileInfo // of the commit or checkpoint before that
	// files holds the current files. It is true for one of which a deletion vector hides rows.
	files       map[string]bool
	hasReplaced bool
}

func (c *Catalog) currentInDelta(root string, paths []string) ([]string, error) {
	log, err := c.deltaAt(root)
	if err != nil {
		return nil, fmt.Errorf("this Delta table's log cannot be read (%w)", err)
	}
	if c.Following && log.hasReplaced {
		return nil, errors.New("this Delta table replaces files, so following it would count rows twice, though scan can read it")
	}
	var current []string
	for _, path := range paths {
		hidesRows, isCurrent := log.files[absolute(path)]
		if hidesRows {
			return nil, errors.New("this Delta table has deletion vectors, so its files hold rows that were deleted")
		}
		if isCurrent {
			current = append(current, path)
		}
	}
	return current, nil
}

// deltaAt returns a table's log with all its commits read.
func (c *Catalog) deltaAt(root string) (*deltaLog, error) {
	log := c.deltas[root]
	delete(c.deltas, root) // a log that fails halfway is read anew
	if log == nil || !log.isIntact() {
		log = &deltaLog{root: root, files: map[string]bool{}}
		if err := log.readCheckpoint(); err != nil {
			return nil, err
		}
	}
	for {
		err := log.readCommit()
		if errors.Is(err, fs.ErrNotExist) {
			break
		}
		if err != nil {
			return nil, err
		}
	}
	if c.deltas == nil {
		c.deltas = map[string]*deltaLog{}
	}
	c.deltas[root] = log
	return log, nil
}

func (l *deltaLog) path(name string) string { return filepath.Join(l.root, deltaFolder, name) }

// isIntact reports whether the table is still the one that was read.
func (l *deltaLog) isIntact() bool {
	if l.lastRead == nil {
		return false
	}
	info, err := os.Stat(l.path(l.lastRead.Name()))
	return err == nil && info.ModTime().Equal(l.lastRead.ModTime())
}

// readCheckpoint finds where to start, since a table deletes the commits before a checkpoint in time.
func (l *deltaLog) readCheckpoint() error {
	entries, err := os.ReadDir(l.path(""))
	if err != nil {
		return err
	}
	expected := int64(-1) // the version before the commits that have been seen, which have no gap
	for _, e := range slices.Backward(entries) {
		digits, kind, _ := strings.Cut(e.Name(), ".")
		version, err := strconv.ParseInt(digits, 10, 64)
		switch {
		case err != nil, version < expected:
		case kind == "checkpoint.parquet":
			l.next = version + 1
			return l.applyCheckpoint(l.path(e.Name()))
		case kind == "json" && version == 0:
			return nil
		case kind == "json":
			expected = version - 1
		}
	}
	return errors.New("it has neither all its commits nor a checkpoint in one file")
}

func (l *deltaLog) applyCheckpoint(path string) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library panics at a schema that it cannot convert
			err = fmt.Errorf("%s: %v", filepath.Base(path), cause)
		}
	}()
	actions, err := pq.ReadFile[deltaAction](path)
	if err != nil {
		return err
	}
	l.lastRead, err = os.Stat(path)
	return errors.Join(err, l.apply(actions))
}

func (l *deltaLog) readCommit() error {
	f, err := os.Open(l.path(fmt.Sprintf("%020d.json", l.next)))
	if err != nil {
		return err
	}
	defer f.Close()
	var actions []deltaAction
	for lines := json.NewDecoder(f); ; {
		var action deltaAction
		err := lines.Decode(&action)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return fmt.Errorf("version %d: %w", l.next, err)
		}
		actions = append(actions, action)
	}
	l.next++
	l.lastRead, err = f.Stat()
	return errors.Join(err, l.apply(actions))
}

// apply takes removals first, since a commit may remove a file and add it again with a deletion vector.
func (l *deltaLog) apply(actions []deltaAction) error {
	for _, a := range actions {
		if a.Sidecar != nil && a.Sidecar.Path != "" {
			return errors.New("its checkpoint has sidecar files")
		}
		if a.Remove != nil && a.Remove.Path != "" {
			l.hasReplaced = true
			delete(l.files, l.resolve(a.Remove.Path))
		}
	}
	for _, a := range actions {
		if a.Add == nil || a.Add.Path == "" {
			continue
		}
		if strings.Contains(a.Add.Path, ":/") || strings.HasPrefix(a.Add.Path, "/") {
			return errors.New("it names files outside its folder")
		}
		vector := a.Add.DeletionVector
		l.files[l.resolve(a.Add.Path)] = vector != nil && vector.Cardinality > 0
	}
	return nil
}

// resolve returns the path of a file that the log names by a relative URI.
func (l *deltaLog) resolve(uri string) string {
	if plain, err := url.PathUnescape(uri); err == nil {
		uri = plain
	}
	return filepath.Join(l.root, filepath.FromSlash(uri))
}
