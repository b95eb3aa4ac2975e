package lines

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A bundle is one line of JSON that holds many records, as a data frame does (frame.go).
// It may be far longer than a record.

// maxBundle bounds a bundle, which has to be in memory whole.
const maxBundle = 128 << 20

// bundleStart matches an object whose first value is an object or a list.
var bundleStart = regexp.MustCompile(`^\x{feff}?\s*\{\s*"(\\.|[^"\\])*"\s*:\s*[\[{]`)

// mayBeBundle leaves out a batch of OpenTelemetry's logs, which is never needed whole.
func (d *Decoder) mayBeBundle(head []byte) bool {
	return len(d.wanted) > 0 && bundleStart.Match(head) && d.batchStart(strings.TrimSpace(record.View(head))) == ""
}

// FlattenBytes is [Decoder.Flatten] for a text that is in memory, so that a long line need not be copied.
func (d *Decoder) FlattenBytes(body []byte, path []string) io.Reader {
	head := body[:min(len(body), documentHead)]
	isDocument, _ := beginsDocument(head)
	if len(path) > 0 || isDocument || !d.readsJSON() || !d.mayBeBundle(head) {
		return d.Flatten(bytes.NewReader(body), path)
	}
	if rows := d.bundleRows(record.View(body)); rows != nil {
		return &bundleReader{rows: rows, err: io.EOF}
	}
	return bytes.NewReader(body)
}

// bundleRows returns nil unless text is a bundle and nothing else.
func (d *Decoder) bundleRows(text string) rowReader {
	text = strings.TrimSpace(strings.TrimPrefix(text, bom))
	if len(text) > maxBundle || strings.Contains(text, "\n") || joinedLength(text) > 0 {
		return nil
	}
	return d.frameRows(text)
}

// unbundle returns r rewritten as one record on each line, if it is a bundle.
func (d *Decoder) unbundle(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	_, _ = in.Peek(1) // a failure shows again at the first read
	head, _ := in.Peek(in.Buffered())
	if !d.mayBeBundle(head) {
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
	b.ready, b.started = b.readLine(), true
	// A frame is the whole of its file. A line with others after it is a record.
	if rows := b.decoder.bundleRows(b.ready); rows != nil && b.atEnd() {
		b.ready, b.rows = "", rows
	}
}

// readLine returns the next line, or the start of one that is longer than maxBundle.
func (b *bundleReader) readLine() string {
	var parts [][]byte // growing one slice would leave several times the line as garbage
	for length := 0; length <= maxBundle; {
		part, err := b.in.ReadSlice('\n')
		parts = append(parts, bytes.Clone(part))
		length += len(part)
		if !errors.Is(err, bufio.ErrBufferFull) {
			b.err = err
			break
		}
	}
	return record.View(bytes.Join(parts, nil))
}

func (b *bundleReader) atEnd() bool {
	if b.err != nil {
		return true
	}
	next, err := b.in.Peek(lookAhead)
	return err != nil && len(bytes.TrimSpace(next)) == 0
}
