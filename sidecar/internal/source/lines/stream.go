package lines

import (
	"errors"
	"io"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Stream decodes r to its end, and hands each batch of records to deliver.
func (d *Decoder) Stream(st *State, name string, r io.Reader, deliver func([]record.Raw) error) error {
	buf := make([]byte, 0, d.Chunk)
	for {
		if len(buf) == cap(buf) {
			buf = append(make([]byte, 0, Window), buf...)
		}
		n, err := r.Read(buf[len(buf):cap(buf)])
		buf = buf[:len(buf)+n]
		rest, final := buf, errors.Is(err, io.EOF)
		for {
			records, used := d.Decode(st, name, rest, final)
			if len(records) > 0 {
				err := deliver(records)
				if err != nil {
					return err
				}
			}
			if used == 0 {
				break
			}
			rest = rest[used:]
		}
		if final {
			return nil
		}
		if err != nil {
			return err
		}
		buf = buf[:copy(buf, rest)]
	}
}

// Whole decodes a complete text as one batch, which lasts as Decode's records do.
// It reports false if the text holds more than limit records.
func (d *Decoder) Whole(name string, text []byte, limit int) ([]record.Raw, bool) {
	d.Chunk = (limit + 1) * shortLine
	records, _ := d.Decode(new(State), name, text, true)
	return records, len(records) <= limit
}
