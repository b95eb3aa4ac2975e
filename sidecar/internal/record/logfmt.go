package record

import (
	"bytes"

	"github.com/go-logfmt/logfmt"
)

// MaxLength is the longest record in bytes, without its line ending.
const MaxLength = 1 << 20

// A logfmtReader feeds one line at a time to a decoder that expects a stream,
// which saves making a decoder for each.
type logfmtReader struct {
	input   bytes.Buffer
	decoder *logfmt.Decoder
}

func (r *Record) parseLogfmt() error {
	l := &r.logfmt
	if l.decoder == nil {
		l.decoder = logfmt.NewDecoderSize(&l.input, 4*MaxLength)
	}
	l.input.Reset()
	l.input.WriteString(r.Text)
	for i, c := range l.input.Bytes() {
		if c == '\n' {
			l.input.Bytes()[i] = ' '
		}
	}
	l.input.WriteByte('\n')

	r.keys = r.keys[:0]
	pairs := 0
	for l.decoder.ScanRecord(); l.decoder.ScanKeyval(); {
		value := l.decoder.Value()
		r.keys, r.values = append(r.keys, View(l.decoder.Key())), append(r.values, View(value))
		pairs += min(len(value), 1)
	}
	if l.decoder.Err() != nil {
		l.decoder = nil // an error is for good
		pairs = 0
	}
	if pairs == 0 {
		return syntaxError(`it is not logfmt (key=value key="quoted value")`)
	}
	r.names = r.keys
	return nil
}
