// Package tables knows which files in a folder hold a table's rows.
//
// Writers keep bookkeeping among their data, under names that readers are to skip.
// Delta, Iceberg and Hudi also leave the files that they have replaced, and say
// elsewhere which ones count. Delta's log is read. The other two are accepted
// only while nothing in them has been replaced.
package tables

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// ErrRefused is in the chain of the error for a table whose files would give wrong counts.
var ErrRefused = errors.New("export its rows to plain Parquet or CSV files in another folder, and read those")

// A Catalog remembers what it has read of tables' logs. Its zero value is ready.
type Catalog struct {
	// Following says that files are counted as they come, so that replacing one would count its rows twice.
	Following bool

	deltas   map[string]*deltaLog
	icebergs map[string]icebergVerdict
}

// A table is a root folder, and the rule for the files below it. Files in no table have an empty root.
type table struct {
	root    string
	current func(c *Catalog, root string, paths []string) ([]string, error)
}

// Current returns the paths without those that a table has replaced, has not
// committed, or is refused for. It keeps their order.
func (c *Catalog) Current(paths []string) (current []string, refusals []error) {
	byFolder, byRoot, members := map[string]table{}, map[string]table{}, map[string][]string{}
	for _, path := range paths {
		if !strings.HasSuffix(path, ".parquet") || InBookkeeping(path) {
			continue
		}
		if t := tableOf(filepath.Dir(absolute(path)), byFolder); t.root != "" {
			byRoot[t.root] = t
			members[t.root] = append(members[t.root], path)
		}
	}
	leftOut := map[string]bool{}
	for root, t := range byRoot {
		kept, err := t.current(c, root, members[root])
		if err != nil {
			refusals = append(refusals, fmt.Errorf("%s: %w; %w", root, err, ErrRefused))
		}
		for _, path := range members[root] {
			leftOut[path] = true
		}
		for _, path := range kept {
			delete(leftOut, path)
		}
	}
	return slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return leftOut[path] }), refusals
}

// tableOf returns the nearest table that a folder is in.
func tableOf(folder string, known map[string]table) table {
	t, isKnown := known[folder]
	if isKnown {
		return t
	}
	parent := filepath.Dir(folder)
	switch {
	case isFolder(filepath.Join(folder, deltaFolder)):
		t = table{folder, (*Catalog).currentInDelta}
	case isFolder(filepath.Join(folder, hudiFolder)):
		t = table{folder, (*Catalog).currentInHudi}
	case filepath.Base(folder) == "data" && IsIcebergMetadata(filepath.Join(parent, icebergFolder)):
		t = table{parent, (*Catalog).currentInIceberg}
	case parent != folder:
		t = tableOf(parent, known)
	}
	known[folder] = t
	return t
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}
