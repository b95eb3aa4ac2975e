package lines

import (
	"errors"
	"io"
	"iter"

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

// Objects is [Decoder.Stream] for records that have been cut out already, and are in JSON.
func (d *Decoder) Objects(objects iter.Seq2[string, error], deliver func([]record.Raw) error) error {
	var st State
	d.begin(&st, "")
	d.time = 0
	for text, err := range objects {
		if err != nil {
			return err
		}
		st.Line++
		d.object(text)
		// Records that are too long take no room, so they would never fill a batch.
		if d.isFull() || len(text) > record.MaxLength {
			if err := deliver(d.out); err != nil {
				return err
			}
			d.begin(&st, "")
		}
	}
	return deliver(d.out)
}
