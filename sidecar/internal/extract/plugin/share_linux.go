package plugin

import (
	"os"
	"os/exec"

	"golang.org/x/sys/unix"
)

// firstExtraFD is the descriptor that a child gets for ExtraFiles[0], after the three standard ones.
const firstExtraFD = 3

// share gives cmd a memory file, or returns nil if the system refuses.
func share(cmd *exec.Cmd) *sharedMemory {
	fd, err := unix.MemfdCreate("driftcar", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil
	}
	file := os.NewFile(uintptr(fd), "driftcar")
	var data []byte
	err = file.Truncate(maxRequest)
	if err == nil {
		// Were the plugin to shrink it, our next write would be a fatal fault.
		_, err = unix.FcntlInt(uintptr(fd), unix.F_ADD_SEALS, unix.F_SEAL_SHRINK|unix.F_SEAL_GROW|unix.F_SEAL_SEAL)
	}
	if err == nil {
		data, err = unix.Mmap(fd, 0, maxRequest, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		_ = file.Close()
		return nil
	}
	cmd.ExtraFiles = []*os.File{file}
	release := func() {
		_ = unix.Munmap(data)
		_ = file.Close()
	}
	return &sharedMemory{fd: firstExtraFD, data: data, release: release}
}
