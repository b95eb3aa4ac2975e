//go:build unix

package descriptors

import (
	"math"
	"syscall"
)

// usualLimit is assumed if the limit cannot be read. It is the lowest usual default, macOS's.
const usualLimit = 256

func processLimit() int {
	var limit syscall.Rlimit
	err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit)
	if err != nil {
		return usualLimit
	}
	return int(min(limit.Cur, math.MaxInt32))
}
