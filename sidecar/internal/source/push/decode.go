package push

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

const (
	// maxRecords bounds the memory for a body of tiny lines, which is counted as one batch.
	maxRecords = 100_000
	// maxFlattened bounds a data frame once its column names are repeated in each row.
	maxFlattened = 128 << 20
	// gzipMagic begins a gzip stream, and neither text nor an OTLP message.
	gzipMagic = "\x1f\x8b"
)

// A decoder turns one request at a time into records, which last until the next.
type decoder struct {
	spec *Spec
	// configured reads the source's format. JSON reads what CloudEvents and OTLP are rewritten as.
	configured, json *lines.Decoder

	gzip                gzip.Reader
	unpacked, flattened bytes.Buffer
}

func newDecoder(spec *Spec, want source.Want) *decoder {
	return &decoder{spec: spec, configured: lines.NewDecoder(spec.Options, want), json: lines.NewDecoder(lines.Options{Format: record.JSON}, want)}
}

func (d *decoder) decode(req *request) ([]record.Raw, error) {
	body, err := d.unpack(req)
	if err != nil {
		return nil, err
	}
	media, format, name := mediaType(req.header), d.json, "request"
	var text []byte
	switch {
	case req.otlp:
		text, err = otlpLines(media, body)
	case strings.HasPrefix(media, cloudEventsType):
		text, err = structuredEventLines(media, body)
	case req.header.Get(specVersionHeader) != "":
		text, err = binaryEventLine(req.header, body)
	case strings.Contains(media, "protobuf") || strings.HasPrefix(media, "multipart/"):
		err = refuse(http.StatusUnsupportedMediaType, "post the records themselves as text, or OTLP logs to %s", otlpPath)
	default:
		format = d.configured
		if strings.Contains(media, "csv") || media == "text/tab-separated-values" {
			name += ".csv"
		}
		text, err = d.flatten(body)
	}
	if err != nil {
		return nil, err
	}
	records, ok := format.Whole(name, text, maxRecords)
	if !ok {
		return nil, tooManyRecords()
	}
	return records, nil
}

func tooManyRecords() error {
	return refuse(http.StatusRequestEntityTooLarge, "the body has over %d records; send smaller batches", maxRecords)
}

// mediaType returns the Content-Type without its parameters.
func mediaType(header http.Header) string {
	media, _, _ := strings.Cut(header.Get("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(media))
}

// unpack undoes gzip, which need not be declared.
func (d *decoder) unpack(req *request) ([]byte, error) {
	switch strings.ToLower(req.header.Get("Content-Encoding")) {
	case "gzip", "x-gzip":
	case "", "identity":
		if !bytes.HasPrefix(req.body, []byte(gzipMagic)) {
			return req.body, nil
		}
	default:
		return nil, refuse(http.StatusUnsupportedMediaType, "this Content-Encoding is not supported; use gzip or none")
	}
	d.unpacked.Reset()
	err := d.gzip.Reset(bytes.NewReader(req.body))
	if err == nil {
		_, err = d.unpacked.ReadFrom(io.LimitReader(&d.gzip, int64(d.spec.BodyLimit)+1))
	}
	if err != nil {
		return nil, fmt.Errorf("the body is not a whole gzip stream: %w", err)
	}
	if d.unpacked.Len() > d.spec.BodyLimit {
		return nil, tooLarge(d.spec.BodyLimit)
	}
	return d.unpacked.Bytes(), nil
}

// flatten rewrites a JSON document as one record on each line. Other text stays as it is.
func (d *decoder) flatten(body []byte) ([]byte, error) {
	if len(body) == 0 {
		return nil, nil
	}
	d.flattened.Reset()
	_, err := d.flattened.ReadFrom(io.LimitReader(d.configured.Flatten(bytes.NewReader(body), d.spec.Records), maxFlattened+1))
	if d.flattened.Len() > maxFlattened {
		return nil, refuse(http.StatusRequestEntityTooLarge, "the body's rows come to over %d bytes; send smaller batches", maxFlattened)
	}
	return d.flattened.Bytes(), err
}
