//go:build unix && !linux

package plugin

import "syscall"

// There is no parent-death signal here, so plugins rely on their standard input closing.
func ownGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
