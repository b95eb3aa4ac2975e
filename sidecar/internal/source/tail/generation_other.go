//go:build !linux

package tail

// generationOf returns 0, as other systems do not tell an ordinary user an inode's generation.
func generationOf(handle) uint32 { return 0 }
