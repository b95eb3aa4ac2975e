package tail

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// getVersion is FS_IOC_GETVERSION, which differs from FS_IOC_GETFLAGS only in its type letter.
const getVersion = unix.FS_IOC_GETFLAGS + ('v'-'f')<<8

// generationOf returns the number by which ext4, XFS and Btrfs tell apart the
// files that have had one inode, or 0 if the file system has none.
func generationOf(h handle) (generation uint32) {
	file, ok := h.(syscall.Conn)
	if !ok {
		return 0
	}
	conn, err := file.SyscallConn()
	if err != nil {
		return 0
	}
	// Either error leaves 0, and the inode alone then identifies the file.
	_ = conn.Control(func(fd uintptr) { generation, _ = unix.IoctlGetUint32(int(fd), getVersion) })
	return generation
}
