package source

import (
	"path/filepath"
	"regexp"
	"strings"
)

var (
	// partition matches a folder's name that says which rows it holds: a pair, a number or a date.
	partition = regexp.MustCompile(`^([^=]+=.*|\d[-\d_T]*)$`)
	// partName matches the names that writers give to the parts of a table.
	partName = regexp.MustCompile(`^(part[-.]|data_)\d|^\d{6}_\d|\d.*\.parquet$`)
)

// AreParts reports whether two paths are different parts of one table. Neither
// is then a copy of the other, even if they have the same bytes.
func AreParts(a, b string) bool {
	if filepath.Dir(a) == filepath.Dir(b) {
		a, b = filepath.Base(Uncompressed(a)), filepath.Base(Uncompressed(b))
		isCopyName := strings.HasPrefix(a, b) || strings.HasPrefix(b, a)
		return !isCopyName && partName.MatchString(a) && partName.MatchString(b)
	}
	as := strings.Split(filepath.Dir(a), string(filepath.Separator))
	bs := strings.Split(filepath.Dir(b), string(filepath.Separator))
	if len(as) != len(bs) {
		return false
	}
	for i := range as {
		arePartitions := partition.MatchString(as[i]) && partition.MatchString(bs[i])
		if as[i] != bs[i] && !arePartitions {
			return false
		}
	}
	return true
}
