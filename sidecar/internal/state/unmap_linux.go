package state

import (
	"syscall"

	bolt "go.etcd.io/bbolt"
)

// unmap takes the file's pages out of the process's resident memory. They stay
// in the page cache, but no longer look like a leak as the file grows.
func unmap(b *bolt.Bucket) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, b.Tx().DB().Info().Data, uintptr(b.Tx().Size()), syscall.MADV_DONTNEED)
}
