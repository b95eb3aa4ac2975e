package lines

import "github.com/driftcar/driftcar/sidecar/internal/record"

// buffers is all the memory that one batch of records refers to.
type buffers struct {
	input    []byte
	out      []record.Raw
	wrappers []record.Wrapper
	text     []byte // for records that are not in input as they stand
}

// Buffer returns room for n bytes to decode. Each call may overwrite the latest
// records, unless they have been kept.
func (d *Decoder) Buffer(n int) []byte {
	d.claimBuffers()
	if len(d.input) < n {
		d.input = make([]byte, n)
	}
	return d.input[:n]
}

// Keep makes the latest records last until release is called. They must have
// been decoded from [Decoder.Buffer].
func (d *Decoder) Keep() (release func()) {
	kept := d.buffers
	d.buffers = nil
	return func() { d.spare = append(d.spare, kept) }
}

// claimBuffers replaces buffers that have been kept. It is put off until they
// are needed, when those that this core has just finished with are free.
func (d *Decoder) claimBuffers() {
	switch last := len(d.spare) - 1; {
	case d.buffers != nil:
	case last >= 0:
		d.buffers, d.spare = d.spare[last], d.spare[:last]
	default:
		d.buffers = &buffers{}
	}
}
