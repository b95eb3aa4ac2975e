//go:build !linux

package plugin

import "os/exec"

func share(*exec.Cmd) *sharedMemory { return nil }
