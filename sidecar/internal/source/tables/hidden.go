package tables

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// bookkeeping matches the names under which Spark, Hive, Flink, Dask and the
// table formats keep markers, checksums, indexes and unfinished attempts.
var bookkeeping = regexp.MustCompile(`^(` +
	`_(SUCCESS|temporary|metadata|common_metadata|spark_metadata|delta_log|delta_index|change_data|symlink_format_manifest|impala_insert_staging)` +
	`|_(committed|started)_(\d+|vacuum.*)|_(task_)?tmp\.(\d|-ext).*` +
	`|\.(hoodie|spark-staging|hive-staging).*|\..*\.(crc|inprogress(\..*)?)|\.DS_Store` +
	`|.*(\._COPYING_|_\$folder\$)` +
	`)$`)

// IsHidden reports whether Spark's and Hive's readers would skip a name.
func IsHidden(name string) bool {
	isPartition := strings.Contains(name, "=")
	return strings.HasPrefix(name, ".") || (strings.HasPrefix(name, "_") && !isPartition)
}

// IsBookkeeping reports whether a name is one that writers are known to give to what is not data.
func IsBookkeeping(name string) bool {
	mayMatch := IsHidden(name) || strings.HasSuffix(name, "_") || strings.HasSuffix(name, "$")
	return mayMatch && bookkeeping.MatchString(name)
}

// InBookkeeping reports whether a path is, or leads through, bookkeeping.
func InBookkeeping(path string) bool {
	return slices.ContainsFunc(strings.Split(filepath.ToSlash(path), "/"), IsBookkeeping)
}

// IsTableFolder reports whether a folder's entries show that a table's writer made it.
func IsTableFolder(entries []fs.DirEntry) bool {
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool {
		name := e.Name()
		isPartition := e.IsDir() && strings.Contains(name, "=")
		isMarker := name[0] == '_' && IsBookkeeping(name)
		return isPartition || isMarker || strings.HasPrefix(name, "part-")
	})
}
