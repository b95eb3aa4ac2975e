//go:build !unix

package descriptors

import "math"

// Windows sets no limit that matters.
func processLimit() int { return math.MaxInt32 }
