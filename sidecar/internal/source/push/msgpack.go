package push

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"strconv"
	"strings"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// Fluent Bit sends its events back to back, each as [time, record] or [[time, metadata], record].
// An event becomes what Fluent Bit's JSON formats would send: the record, with the time as "date".

const (
	// maxMsgpackDepth is deeper than any real record nests.
	maxMsgpackDepth = 128
	// eventTimeSize is the length of the extension for a time, which has seconds and then nanoseconds.
	eventTimeSize = 8
	// groupEnd and the number after it are no times. They mark the bounds of a group of events.
	groupEnd = math.MaxUint32 - 1
)

// msgpackRecords yields a record for each event, or for each map that stands alone.
func msgpackRecords(body []byte) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		in := bytes.NewReader(body)
		r := msgpackReader{body: body, in: in, decoder: msgpack.NewDecoder(in)}
		for in.Len() > 0 {
			text, err := r.event()
			if err != nil {
				yield("", fmt.Errorf("the body is not Fluent Bit's events in msgpack: %w", err))
				return
			}
			if text != "" && !yield(text, nil) {
				return
			}
		}
	}
}

// A msgpackReader rewrites msgpack as JSON. It stops writing a record that is too long, but reads to its end.
type msgpackReader struct {
	body    []byte
	in      *bytes.Reader // the decoder reads no further than it must
	decoder *msgpack.Decoder
	text    []byte
}

// event returns the next record, or "" for a group's marker.
func (r *msgpackReader) event() (string, error) {
	var date string
	if code, _ := r.decoder.PeekCode(); !isMap(code) {
		if length, err := r.decoder.DecodeArrayLen(); err != nil || length != 2 {
			return "", errors.New("an event must be a map, or a list of a time and a map")
		}
		header, err := r.rewrite()
		if err != nil {
			return "", err
		}
		if members := jsonscan.MembersOf(header); jsonscan.IsList(header) {
			_, header = members.Next()
		}
		date = strings.Clone(header)
	}
	text, err := r.rewrite()
	seconds, dateErr := strconv.ParseFloat(date, 64)
	switch {
	case err != nil || len(text) > record.MaxLength:
		return text, err
	case !jsonscan.IsObject(text):
		return "", errors.New("an event's record must be a map")
	case seconds < 0 || int64(seconds) == groupEnd || int64(seconds) == groupEnd+1:
		return "", nil
	case dateErr == nil && jsonscan.Member(text, "date") == "":
		r.text = append(jsonscan.AppendMember(r.text[:len(text)-1], `"date"`, date), '}')
	}
	return record.View(r.text), nil
}

// rewrite returns the next value, which lasts until the next call.
func (r *msgpackReader) rewrite() (string, error) {
	r.text = r.text[:0]
	err := r.value(0)
	return record.View(r.text), err
}

func isMap(code byte) bool {
	return msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32
}

func (r *msgpackReader) value(depth int) error {
	r.text = r.text[:min(len(r.text), record.MaxLength+1)]
	code, err := r.decoder.PeekCode()
	switch {
	case err != nil:
		return io.ErrUnexpectedEOF
	case depth > maxMsgpackDepth:
		return fmt.Errorf("it nests more than %d deep", maxMsgpackDepth)
	case isMap(code):
		return r.object(depth)
	case msgpcode.IsFixedArray(code), code == msgpcode.Array16, code == msgpcode.Array32:
		return r.list(depth)
	case msgpcode.IsString(code), msgpcode.IsBin(code):
		return r.string()
	case msgpcode.IsExt(code):
		return r.extension()
	}
	scalar, err := r.decoder.DecodeInterfaceLoose()
	switch scalar := scalar.(type) {
	case nil:
		r.text = append(r.text, "null"...)
	case float64:
		r.text = jsonscan.AppendFloat(r.text, scalar)
	default:
		r.text = fmt.Append(r.text, scalar)
	}
	return err
}

func (r *msgpackReader) object(depth int) error {
	length, err := r.decoder.DecodeMapLen()
	r.text = append(r.text, '{')
	for i := 0; i < length && err == nil; i++ {
		r.text = jsonscan.AppendComma(r.text)
		if err = r.key(depth); err == nil {
			r.text = append(r.text, ':')
			err = r.value(depth + 1)
		}
	}
	r.text = append(r.text, '}')
	return err
}

// key writes a value as a string, since msgpack allows keys of any type.
func (r *msgpackReader) key(depth int) error {
	from := len(r.text)
	err := r.value(depth + 1)
	if from < len(r.text) && r.text[from] != '"' && len(r.text) <= record.MaxLength {
		r.text = jsonscan.AppendQuoted(r.text[:from], string(r.text[from:]))
	}
	return err
}

func (r *msgpackReader) list(depth int) error {
	length, err := r.decoder.DecodeArrayLen()
	r.text = append(r.text, '[')
	for i := 0; i < length && err == nil; i++ {
		r.text = jsonscan.AppendComma(r.text)
		err = r.value(depth + 1)
	}
	r.text = append(r.text, ']')
	return err
}

func (r *msgpackReader) string() error {
	length, err := r.decoder.DecodeBytesLen()
	if err != nil {
		return err
	}
	content, err := r.next(length)
	r.text = jsonscan.AppendQuoted(r.text, record.View(content[:min(len(content), record.MaxLength)]))
	return err
}

// extension writes Fluent Bit's time as seconds, and any other extension as null.
func (r *msgpackReader) extension() error {
	kind, length, err := r.decoder.DecodeExtHeader()
	if err != nil {
		return err
	}
	content, err := r.next(length)
	if kind == 0 && len(content) == eventTimeSize {
		r.text = fmt.Appendf(r.text, "%d.%09d", binary.BigEndian.Uint32(content), binary.BigEndian.Uint32(content[eventTimeSize/2:]))
	} else {
		r.text = append(r.text, "null"...)
	}
	return err
}

// next returns the next bytes without copying them.
func (r *msgpackReader) next(length int) ([]byte, error) {
	if length < 0 || length > r.in.Len() {
		return nil, io.ErrUnexpectedEOF
	}
	content := r.body[len(r.body)-r.in.Len():][:length]
	_, err := r.in.Seek(int64(length), io.SeekCurrent)
	return content, err
}
