package lines

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source/otlp"
)

// A bundle is one line of JSON that holds many records, as a data frame does (frame.go).
// It may be far longer than a record.

// maxBundle bounds a bundle, which has to be in memory whole.
const maxBundle = 128 << 20

// bundleStart matches an object whose first value is an object or a list.
var bundleStart = regexp.MustCompile(`^\x{feff}?\s*\{\s*"(\\.|[^"\\])*"\s*:\s*[\[{]`)

func (d *Decoder) mayBeBundle(head []byte) bool { return len(d.wanted) > 0 && bundleStart.Match(head) }

// unbundle returns r rewritten as one record on each line, if it is a bundle.
func (d *Decoder) unbundle(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	_, _ = in.Peek(1) // a failure shows again at the first read
	head, _ := in.Peek(in.Buffered())
	isOTLP := d.splitsOTLP && otlp.Begins(string(bytes.TrimSpace(bytes.TrimPrefix(head, []byte(bom)))))
	if isOTLP || !d.mayBeBundle(head) {
		return in
	}
	return &bundleReader{decoder: d, in: in}
}

type bundleReader struct {
	decoder *Decoder
	in      *bufio.Reader
	err     error

	ready   string    // text that has yet to be returned
	rows    rowReader // the rest of a frame
	started bool      // the first line has been read, and what is left of in passes through
}

func (b *bundleReader) Read(p []byte) (n int, _ error) {
	for n < len(p) {
		switch {
		case b.ready != "":
			copied := copy(p[n:], b.ready)
			b.ready = b.ready[copied:]
			n += copied
		case b.rows != nil:
			b.nextRow()
		case n > 0: // reading more could keep these records waiting
			return n, nil
		case b.err != nil:
			return 0, b.err
		case b.started:
			return b.in.Read(p)
		default:
			b.firstLine()
		}
	}
	return n, nil
}

func (b *bundleReader) nextRow() {
	if row := b.rows(); row != "" {
		b.ready = row + "\n"
	} else {
		b.rows = nil
	}
}

func (b *bundleReader) firstLine() {
	line := b.readLine()
	text := strings.TrimSpace(strings.TrimPrefix(line, bom))
	b.started = true
	b.ready = line
	if len(line) > maxBundle || joinedLength(text) > 0 {
		return // the decoder reports it as too long, or takes its objects one by one
	}
	// A frame is the whole of its file. A line with others after it is a record.
	if rows := b.decoder.frameRows(text); rows != nil && b.atEnd() {
		b.ready, b.rows = "", rows
	}
}

// readLine returns the next line, or the start of one that is longer than maxBundle.
func (b *bundleReader) readLine() string {
	var line []byte
	for len(line) <= maxBundle {
		part, err := b.in.ReadSlice('\n')
		line = append(line, part...)
		if !errors.Is(err, bufio.ErrBufferFull) {
			b.err = err
			break
		}
	}
	return record.View(line)
}

func (b *bundleReader) atEnd() bool {
	if b.err != nil {
		return true
	}
	next, err := b.in.Peek(lookAhead)
	return err != nil && len(bytes.TrimSpace(next)) == 0
}
