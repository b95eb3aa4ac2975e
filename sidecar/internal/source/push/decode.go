package push

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

// parts hands out a body's records, some at a time. Each part lasts until the next. It may be called again, and gives the same.
type parts func(deliver func([]record.Raw) error) error

// errNoRecord is for text that is not blank, and yet has no record.
var errNoRecord = errors.New("the body has no record; send one on each line, or a JSON list")

// decode chooses how to read a request's content.
func (t *taker) decode(req *request, body []byte) (parts, error) {
	var objects iter.Seq2[string, error]
	var err error
	switch media := mediaType(req.header); {
	case req.otlp:
		objects, err = otlpRecords(media, body)
	case strings.HasPrefix(media, cloudEventsType):
		objects, err = structuredEvents(media, body)
	case req.header.Get(specVersionHeader) != "":
		objects, err = binaryEvent(req.header, body)
	case strings.Contains(media, "msgpack"):
		objects = msgpackRecords(body)
	case strings.Contains(media, "protobuf") || strings.HasPrefix(media, "multipart/"):
		err = refuse(http.StatusUnsupportedMediaType, "post the records themselves as text, or OTLP logs to %s", otlpPath)
	case strings.Contains(media, "csv") || media == "text/tab-separated-values":
		return t.textParts("request.csv", body), nil
	default:
		return t.textParts("request", body), nil
	}
	return func(deliver func([]record.Raw) error) error { return t.decoder.Objects(objects, deliver) }, err
}

// textParts reads a body in the source's format.
func (t *taker) textParts(name string, body []byte) parts {
	return func(deliver func([]record.Raw) error) error {
		if len(body) == 0 {
			return nil
		}
		var st lines.State
		text := &fullReader{in: t.decoder.FlattenBytes(body, t.spec.Records)}
		count := 0
		counted := func(part []record.Raw) error {
			count += len(part)
			return deliver(part)
		}
		err := t.decoder.Stream(&st, name, text, counted)
		if err == nil && !st.Fragments.IsZero() {
			err = counted(t.decoder.Flush(&st, name))
		}
		if err == nil && count == 0 && text.hasContent {
			return errNoRecord
		}
		return err
	}
}

// A fullReader fills each buffer, so that parts are of a good size.
type fullReader struct {
	in         io.Reader
	hasContent bool // more than white space has been read
}

func (f *fullReader) Read(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = f.in.Read(p[n:])
		n += more
	}
	f.hasContent = f.hasContent || len(bytes.TrimSpace(p[:n])) > 0
	return n, err
}

// mediaType returns the Content-Type without its parameters.
func mediaType(header http.Header) string {
	media, _, _ := strings.Cut(header.Get("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(media))
}

func checkJSON(body []byte) error {
	if json.Valid(body) {
		return nil
	}
	return fmt.Errorf("the body is not valid JSON: %w", json.Unmarshal(body, new(struct{})))
}
