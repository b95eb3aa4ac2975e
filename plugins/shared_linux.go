package plugins

import (
	"fmt"
	"os"
	"strings"
	"syscall"
)

// mapShared returns the memory through which driftcar offers records, or nil.
func mapShared(fd uint32) []byte {
	// A wrapper script may have closed the descriptor, or reused its number.
	path := fmt.Sprint("/proc/self/fd/", fd)
	name, _ := os.Readlink(path)
	info, err := os.Stat(path)
	if err != nil || !strings.HasPrefix(name, "/memfd:driftcar") {
		return nil
	}
	data, _ := syscall.Mmap(int(fd), 0, int(info.Size()), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED) // nil if it fails
	return data
}
