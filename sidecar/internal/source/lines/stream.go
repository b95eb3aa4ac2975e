package lines

import (
	"errors"
	"io"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Stream decodes r to its end, and hands each batch of records to deliver, which may [Decoder.Keep] them.
func (d *Decoder) Stream(st *State, name string, r io.Reader, deliver func([]record.Raw) error) error {
	var rest []byte // read, but not yet decoded
	var readErr error
	for needsInput := true; ; {
		size := d.Chunk
		if len(rest) >= size { // a line is longer than a chunk
			size = Window
		}
		buf := d.Buffer(size)
		filled := copy(buf, rest)
		if needsInput {
			var n int
			n, readErr = r.Read(buf[filled:])
			filled += n
		}
		final := errors.Is(readErr, io.EOF)
		records, used := d.Decode(st, name, buf[:filled], final)
		if len(records) > 0 {
			if err := deliver(records); err != nil {
				return err
			}
		}
		rest = buf[used:filled]
		batchHasRoom := len(records) < d.Chunk/shortLine
		needsInput = used == 0 || (readErr == nil && batchHasRoom)
		switch {
		case needsInput && final:
			return nil
		case needsInput && readErr != nil:
			return readErr
		}
	}
}

// Whole decodes a complete text as one batch, which lasts as Decode's records do.
// It reports false if the text holds more than limit records.
func (d *Decoder) Whole(name string, text []byte, limit int) ([]record.Raw, bool) {
	d.Chunk = (limit + 1) * shortLine
	records, _ := d.Decode(new(State), name, text, true)
	return records, len(records) <= limit
}
