//go:build unix

package source

import (
	"math"
	"syscall"
)

// usualDescriptorLimit is assumed if the limit cannot be read. It is the lowest usual default, macOS's.
const usualDescriptorLimit = 256

// MaxOpenFiles is how many descriptors the reading of logs may take: half of the
// process's limit. The rest is for webhooks, probes, plugins and the state.
func MaxOpenFiles() int {
	var limit syscall.Rlimit
	err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit)
	if err != nil {
		return usualDescriptorLimit / 2
	}
	return int(min(limit.Cur, math.MaxInt32) / 2)
}
