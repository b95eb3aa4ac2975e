package tables

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const icebergFolder = "metadata"

// An icebergVerdict is what a version of a table has shown.
type icebergVerdict struct {
	version string
	files   int // how many data files it has
	err     error
}

// IsIcebergMetadata reports whether a path is the folder in which an Iceberg table lists its files.
func IsIcebergMetadata(path string) bool {
	return filepath.Base(path) == icebergFolder && latestMetadata(path) != ""
}

// latestMetadata returns the name such as v12.metadata.json or 00012-UUID.metadata.json that has the highest number.
func latestMetadata(folder string) (latest string) {
	entries, _ := os.ReadDir(folder) // most folders have no such neighbour
	highest := -1
	for _, e := range entries {
		if !strings.Contains(e.Name(), ".metadata.json") {
			continue
		}
		name := strings.TrimPrefix(e.Name(), "v")
		number, _ := strconv.Atoi(name[:strings.IndexAny(name, "-.")])
		if number > highest {
			highest, latest = number, e.Name()
		}
	}
	return latest
}

func (c *Catalog) currentInIceberg(root string, paths []string) ([]string, error) {
	folder := filepath.Join(root, icebergFolder)
	verdict := c.icebergs[root]
	if version := latestMetadata(folder); version != verdict.version {
		verdict.version = version
		verdict.files, verdict.err = appendedFiles(filepath.Join(folder, version))
	}
	if verdict.err != nil {
		return nil, verdict.err
	}
	if c.icebergs == nil {
		c.icebergs = map[string]icebergVerdict{}
	}
	c.icebergs[root] = verdict
	if !c.Following && len(paths) > verdict.files { // while following, a file may be about to be committed
		return nil, errors.New("this Iceberg table's folder has files that are not part of it")
	}
	return paths, nil
}

// appendedFiles returns how many files a table has, if its snapshots have only added to it.
func appendedFiles(metadata string) (files int, err error) {
	var table struct {
		Snapshots []struct{ Summary map[string]string }
	}
	text, err := os.ReadFile(metadata)
	if err == nil {
		err = json.Unmarshal(text, &table)
	}
	if err != nil {
		return 0, fmt.Errorf("this Iceberg table's metadata cannot be read (%w)", err)
	}
	for _, s := range table.Snapshots {
		deleteFiles, _ := strconv.Atoi(s.Summary["total-delete-files"])
		if s.Summary["operation"] != "append" || deleteFiles > 0 {
			return 0, errors.New("this Iceberg table has replaced or deleted rows, which its files still hold")
		}
		total, _ := strconv.Atoi(s.Summary["total-data-files"])
		files = max(files, total)
	}
	return files, nil
}
