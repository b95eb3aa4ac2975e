//go:build !unix

package source

import "math"

// MaxOpenFiles is how many descriptors the reading of logs may take. Windows sets no limit that matters.
func MaxOpenFiles() int { return math.MaxInt32 }
