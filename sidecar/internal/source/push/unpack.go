package push

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
)

const (
	// These begin a compressed stream, and neither text nor an OTLP message.
	gzipMagic = "\x1f\x8b"
	zstdMagic = "\x28\xb5\x2f\xfd"
	// maxWindow bounds zstd's history. It is what the levels up to 20 use.
	maxWindow = 32 << 20
	// smallBody is the size up to which a body is unpacked in one go, into a buffer that is kept.
	smallBody = 1 << 20
)

// An unpacker undoes the compression of one body at a time.
type unpacker struct {
	limit int
	gzip  gzip.Reader
	small bytes.Buffer
}

// unpack returns a request's content, which lasts until the next call. Gzip and zstd need not be declared.
func (u *unpacker) unpack(req *request) ([]byte, error) {
	encoding := strings.ToLower(req.header.Get("Content-Encoding"))
	if encoding == "" || encoding == "identity" {
		switch {
		case bytes.HasPrefix(req.body, []byte(gzipMagic)):
			encoding = "gzip"
		case bytes.HasPrefix(req.body, []byte(zstdMagic)):
			encoding = "zstd"
		default:
			return req.body, nil
		}
	}
	open := u.opener(encoding)
	if open == nil {
		return nil, refuse(http.StatusUnsupportedMediaType, "this Content-Encoding is not supported; use gzip, zstd, deflate or none")
	}
	if len(req.body) == 0 {
		return nil, nil
	}
	content, size, err := u.read(open, req.body)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the body cannot be unpacked as %s: %w", encoding, err)
	case size > u.limit:
		return nil, tooLarge(u.limit)
	}
	return content, nil
}

// opener returns nil for an unknown encoding.
func (u *unpacker) opener(encoding string) func(io.Reader) (io.Reader, error) {
	switch encoding {
	case "gzip", "x-gzip":
		return func(r io.Reader) (io.Reader, error) { return &u.gzip, u.gzip.Reset(r) }
	case "deflate", "zlib":
		return func(r io.Reader) (io.Reader, error) { return zlib.NewReader(r) }
	case "zstd": // with a concurrency of one it starts no goroutine, and need not be closed
		return func(r io.Reader) (io.Reader, error) {
			return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		}
	}
	return nil
}

// read measures a large content before it unpacks it again. So it takes no more
// memory than its size, and none if that is over the limit.
func (u *unpacker) read(open func(io.Reader) (io.Reader, error), packed []byte) (content []byte, size int, _ error) {
	r, err := open(bytes.NewReader(packed))
	if err != nil {
		return nil, 0, err
	}
	u.small.Reset()
	if _, err := u.small.ReadFrom(io.LimitReader(r, smallBody)); err != nil || u.small.Len() < smallBody {
		return u.small.Bytes(), u.small.Len(), err
	}
	rest, err := io.Copy(io.Discard, io.LimitReader(r, int64(u.limit)))
	size = smallBody + int(rest)
	if err != nil || size > u.limit {
		return nil, size, err
	}
	if r, err = open(bytes.NewReader(packed)); err != nil {
		return nil, size, err
	}
	content = allocate(size)[:size]
	_, err = io.ReadFull(r, content)
	return content, size, err
}
