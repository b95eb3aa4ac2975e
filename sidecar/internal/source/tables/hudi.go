package tables

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
)

const hudiFolder = ".hoodie"

// currentInHudi accepts a table in which each file is the only version of its group. A file is named GROUP_TOKEN_INSTANT.parquet.
func (*Catalog) currentInHudi(root string, paths []string) ([]string, error) {
	errReplaced := errors.New("this Hudi table has replaced or updated rows, which its files still hold")
	for _, timeline := range []string{hudiFolder, filepath.Join(hudiFolder, "timeline")} {
		entries, _ := os.ReadDir(filepath.Join(root, timeline)) // each release has only one of the two
		for _, e := range entries {
			if kind := filepath.Ext(e.Name()); kind == ".replacecommit" || kind == ".deltacommit" {
				return nil, errReplaced
			}
		}
	}
	groups := map[string]bool{}
	for _, path := range paths {
		id, _, _ := strings.Cut(filepath.Base(path), "_")
		group := filepath.Join(filepath.Dir(path), id)
		if groups[group] {
			return nil, errReplaced
		}
		groups[group] = true
	}
	return paths, nil
}
