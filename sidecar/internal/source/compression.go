package source

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz/lzma"
)

const (
	// MagicSize is how many of a file's first bytes tell the kinds of compression apart.
	MagicSize = 10
	// maxWindow bounds the history that a file can make a decompressor keep. It
	// admits every preset of xz, and all that zstd itself unpacks without a flag.
	maxWindow = 128 << 20
	// packedBuffer is how much of a compressed file is read at a time.
	packedBuffer = 32 << 10
)

// A Compression is one way of packing a file.
type Compression struct {
	Name       string
	extensions []string
	magics     []string // how such a file can begin; ? stands for any byte
	// open is nil if the kind is only recognised. Read as text, such a file would give garbage records.
	open func(*Unpacker) (io.Reader, error)
}

var compressions = []Compression{
	{"gzip", []string{".gz"}, []string{"\x1f\x8b"}, openGzip},
	{"zstd", []string{".zst", ".zstd"}, []string{"\x28\xb5\x2f\xfd", "?\x2a\x4d\x18"}, openZstd}, // pzstd begins with a frame to skip
	{"bzip2", []string{".bz2"}, []string{"BZh?1AY&SY", "BZh?\x17rE8P\x90"}, openBzip2},           // a block, or the end of an empty file
	{"xz", []string{".xz"}, []string{"\xfd7zXZ\x00"}, openXZ},
	{"lz4", nil, []string{"\x04\x22\x4d\x18"}, nil},
	{"snappy", nil, []string{"\xff\x06\x00\x00sNaPpY"}, nil},
	{"zip (if it is a spreadsheet, save it as CSV)", nil, []string{"PK\x03\x04"}, nil},
}

func openGzip(u *Unpacker) (io.Reader, error)  { return &u.gzip, u.gzip.Reset(u.packed) }
func openBzip2(u *Unpacker) (io.Reader, error) { return bzip2.NewReader(u.packed), nil }

// openZstd asks for a concurrency of one, with which the decoder starts no goroutine and need not be closed.
func openZstd(u *Unpacker) (io.Reader, error) {
	return zstd.NewReader(u.packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow))
}

// CompressionOf returns the compression that a file's first [MagicSize] bytes show,
// or nil. It also reports whether head is too short to rule one out.
func CompressionOf(head []byte) (found *Compression, undecided bool) {
	for i, c := range compressions {
		for _, magic := range c.magics {
			agree := 0
			for agree < min(len(head), len(magic)) && (magic[agree] == '?' || magic[agree] == head[agree]) {
				agree++
			}
			if agree == len(magic) {
				return &compressions[i], false
			}
			undecided = undecided || agree == len(head) && strings.Trim(magic[:agree], "?") != ""
		}
	}
	return nil, undecided
}

// Readable reports whether files of this kind can be unpacked.
func (c *Compression) Readable() bool { return c.open != nil }

// Open returns the content of r. The compression must be readable.
func (c *Compression) Open(r io.Reader) (*Unpacker, error) {
	u := unpackers.Get().(*Unpacker)
	u.packed.Reset(r)
	content, err := c.open(u)
	if err != nil {
		return nil, withRemedy(err)
	}
	u.content = content
	return u, nil
}

// unpackers holds those that have been released. Making one costs more than reading a small file.
var unpackers = sync.Pool{New: func() any { return &Unpacker{packed: bufio.NewReaderSize(nil, packedBuffer)} }}

// An Unpacker reads a compressed file's content. It adds remedies to the decompressor's errors.
type Unpacker struct {
	packed  *bufio.Reader
	gzip    gzip.Reader
	content io.Reader
}

// Release lets another file reuse the buffers. Nothing may be read after it.
func (u *Unpacker) Release() {
	u.packed.Reset(nil)
	u.content = nil
	unpackers.Put(u)
}

func (u *Unpacker) Read(p []byte) (int, error) {
	n, err := u.content.Read(p)
	return n, withRemedy(err)
}

func withRemedy(err error) error {
	_, largeDictionary := errors.AsType[*lzma.ErrDictSize](err)
	if largeDictionary || errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return fmt.Errorf("unpacking it would take more than %d MiB of memory; unpack it first, or compress it with a smaller window", maxWindow>>20)
	}
	return err
}

// Uncompressed returns the name that a file had before it was compressed.
func Uncompressed(path string) string {
	extension := filepath.Ext(path)
	for _, c := range compressions {
		if slices.Contains(c.extensions, extension) {
			return strings.TrimSuffix(path, extension)
		}
	}
	return path
}

// IsCompressedName reports whether packed is a name that a compressor gives to the file plain.
func IsCompressedName(packed, plain string) bool {
	return packed != plain && Uncompressed(packed) == plain
}
