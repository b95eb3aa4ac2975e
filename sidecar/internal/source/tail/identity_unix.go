//go:build unix

package tail

import (
	"io/fs"
	"syscall"
)

// A fileKey tells apart the files that are open at one time.
type fileKey struct{ device, inode uint64 }

func keyOf(_ string, info fs.FileInfo) fileKey {
	st := info.Sys().(*syscall.Stat_t)
	return fileKey{uint64(st.Dev), st.Ino} //nolint:unconvert // Dev is narrower on macOS
}

func unlinked(info fs.FileInfo) bool { return info.Sys().(*syscall.Stat_t).Nlink == 0 }
