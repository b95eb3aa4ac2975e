//go:build !unix

package tail

import (
	"io/fs"

	"github.com/cespare/xxhash/v2"
)

// Windows refuses to rename or delete a file that Go holds open, so there the
// path identifies it.
type fileKey struct{ inode uint64 }

func keyOf(path string, _ fs.FileInfo) fileKey { return fileKey{xxhash.Sum64String(path)} }

func unlinked(fs.FileInfo) bool { return false }
