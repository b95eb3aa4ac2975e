package join

import (
	"fmt"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

const (
	// maxKeyShown is enough bytes for a UUID with a prefix.
	maxKeyShown = 80
	// truthsBeforeWarning keeps a few labels for older records from causing a warning in the log.
	truthsBeforeWarning = 20
)

// A mismatch holds one key from each side, to show if no key ever matches.
type mismatch struct {
	keys   [2]string
	warned bool
}

func (m *mismatch) note(side int, key string) {
	if m.keys[side] == "" {
		m.keys[side] = record.Clip(key, maxKeyShown)
	}
}

// advice is empty unless both sides have had keys, and none has matched.
func (x *joiner) advice() string {
	keys := x.mismatch.keys
	if x.newest > 0 || keys[0] == "" || keys[1] == "" {
		return ""
	}
	return fmt.Sprintf("no key has matched: a record has %q and a truth has %q; make key and truth_key give the same text", keys[0], keys[1])
}

func (x *joiner) warnOfMismatch() {
	if x.mismatch.warned || x.Truths.End < truthsBeforeWarning {
		return
	}
	if advice := x.advice(); advice != "" {
		x.log.Warn("The join finds no pairs", "why", advice)
		x.mismatch.warned = true
	}
}
