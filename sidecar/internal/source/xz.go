package source

import (
	"bytes"
	"errors"
	"io"

	"github.com/ulikunitz/xz"
)

// xzEnd is the last two bytes of an xz stream. Zeros may follow as padding.
const xzEnd = "YZ"

func openXZ(u *Unpacker) (io.Reader, error) {
	r := u.packed
	return xz.ReaderConfig{DictCap: maxWindow}.NewReader(&xzInput{from: r})
}

// An xzInput fails if it ends anywhere but at the end of a stream. The library
// alone takes a file that is cut between two blocks for a whole one.
type xzInput struct {
	from io.Reader
	last [len(xzEnd)]byte
}

func (x *xzInput) Read(p []byte) (int, error) {
	n, err := x.from.Read(p)
	data := bytes.TrimRight(p[:n], "\x00")
	for _, c := range data[max(0, len(data)-len(xzEnd)):] {
		x.last[0], x.last[1] = x.last[1], c
	}
	if errors.Is(err, io.EOF) && string(x.last[:]) != xzEnd {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}
