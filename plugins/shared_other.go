//go:build !linux

package plugins

func mapShared(uint32) []byte { return nil }
