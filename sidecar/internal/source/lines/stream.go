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
		rest := buf
		for used := -1; used != 0; rest = rest[used:] {
			var records []record.Raw
			if records, used = d.Decode(st, name, rest, errors.Is(err, io.EOF)); len(records) > 0 {
				if err := deliver(records); err != nil {
					return err
				}
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		buf = buf[:copy(buf, rest)]
	}
}
