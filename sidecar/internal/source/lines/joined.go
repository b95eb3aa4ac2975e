package lines

import (
	"bytes"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// Firehose and Fluent Bit write JSON objects with nothing between them. An object that
// another follows is taken as a line of its own, so such a run may be of any length.

// takeJoined takes the objects at the start of an unfinished or whole line, all but the last. It returns how many bytes they took.
func (d *Decoder) takeJoined(enc *encoding, line []byte, clean bool) (used int) {
	mayBeJSON := d.opts.Format == record.JSON || (d.opts.Format == record.Auto && d.st.Format() != record.CSV)
	if !mayBeJSON || enc.width > 1 || d.st.Skipping {
		return 0
	}
	for len(d.out) < d.Chunk/shortLine {
		length := joinedLength(record.View(line[used:]))
		if length == 0 {
			break
		}
		d.line(enc, line[used:used+length], clean)
		used += length
	}
	return used
}

// joinedLength returns where a second object begins in a line that begins with one, or else 0.
func joinedLength(line string) int {
	object := ascii.SkipSpaces(strings.TrimPrefix(line, bom))
	if !strings.HasPrefix(object, "{") || !mayBeJoined(object) {
		return 0
	}
	length, _ := valueLength(object, new(jsonscan.Nesting))
	rest := ascii.SkipSpaces(object[length:])
	if !strings.HasPrefix(rest, "{") {
		return 0
	}
	return len(line) - len(rest)
}

// mayBeJoined is a quick test that rules out nearly every line with one object.
func mayBeJoined(line string) bool {
	for {
		end := strings.IndexByte(line, '}')
		if end < 0 || end == len(line)-1 {
			return false
		}
		line = ascii.SkipSpaces(line[end+1:])
		if strings.HasPrefix(line, "{") {
			return true
		}
	}
}

// beginsNextObject reports whether buf, which follows a record without a newline, begins another.
func (st *State) beginsNextObject(buf []byte) bool {
	return st.Format() == record.JSON && bytes.HasPrefix(bytes.TrimLeft(buf, " "), []byte("{"))
}
