package lines

import (
	"bufio"
	"bytes"
	"io"
)

// Zeros at the end of a file are not content. They are room that a writer has
// reserved, or data that a network file system has yet to bring.

// HeadSize is how many of a file's first bytes [ContentSize] needs.
const HeadSize = sniffLength

// ContentSize returns the size of a file's content, given its first bytes and the
// offset after its last byte that is not zero. The two differ where a character
// of UTF-16 or UTF-32 ends in zeros.
func ContentSize(head []byte, end int64) int64 {
	if end < sniffLength-1 {
		return end // the zeros in the head may be room, so they say nothing of the encoding
	}
	width := int64(encodings[sniff(head)].width)
	return (end + width - 1) / width * width
}

// TrimZeros returns b without the zeros at its end.
func TrimZeros(b []byte) []byte {
	const stride = 256 // comparing many bytes at once is much faster than a loop over them
	var zeros [stride]byte
	for bytes.HasSuffix(b, zeros[:]) {
		b = b[:len(b)-stride]
	}
	return bytes.TrimRight(b, "\x00")
}

// Content returns a reader of r without the zeros at its end.
func Content(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, _ := in.Peek(HeadSize) // a failure shows again at the first read
	return &contentReader{in: in, head: bytes.Clone(head)}
}

// A contentReader holds zeros back, as a count, until something else follows them.
type contentReader struct {
	in   io.Reader
	head []byte
	err  error

	read, given int64  // how many bytes have come in and gone out
	end         int64  // where the content that has come in ends
	held        []byte // the last bytes before end, while the zeros before them go out
}

func (c *contentReader) Read(p []byte) (int, error) {
	for c.given == c.end && len(p) > 0 {
		if c.err != nil {
			return 0, c.err
		}
		start, lastCharacter := c.read, c.end
		var n int
		n, c.err = c.in.Read(p)
		c.read += int64(n)
		if kept := len(TrimZeros(p[:n])); kept > 0 {
			lastCharacter = start + int64(kept)
		}
		c.end = min(ContentSize(c.head, lastCharacter), c.read)
		content := p[:max(c.end-start, 0)]
		if start == c.given && len(content) > 0 {
			c.given = c.end
			return len(content), nil
		}
		c.held = bytes.Clone(content)
	}
	n := int(min(c.end-c.given-int64(len(c.held)), int64(len(p))))
	clear(p[:n])
	copied := copy(p[n:], c.held)
	c.held = c.held[copied:]
	c.given += int64(n + copied)
	return n + copied, nil
}
