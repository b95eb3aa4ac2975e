package tail

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/source/parquet"
)

// Stored positions depend on these three.
const (
	// rowWidth is the length of the line that stands for a row: 15 bytes in hexadecimal, a space and a newline.
	rowWidth = 32
	// A file's fingerprint covers sampleCount blocks of sampleSize, which is all of most files.
	sampleCount = 64
	sampleSize  = 64 << 10
)

// A table is a Parquet file. Its records' text depends on which columns the config
// reads, so positions cannot refer to that text. They refer to a content that
// stands in for it: one line of fixed width for each row, made of the file's
// fingerprint and the row's number. So a table is recognised and resumed like any log.
type table struct {
	file        io.ReaderAt
	sizeOnDisk  int64
	fingerprint uint64
	rows        int64
	reader      *parquet.Reader // nil unless it is being read
}

// measure counts the rows. There are none until the writer has added the footer.
func (t *table) measure(sizeOnDisk int64) error {
	*t = table{file: t.file, sizeOnDisk: sizeOnDisk}
	reader, err := parquet.Open(t.file, sizeOnDisk, source.Want{})
	if err != nil {
		return err
	}
	hash, buf := xxhash.New(), make([]byte, min(sampleSize, sizeOnDisk))
	stride := max(sampleSize, sizeOnDisk/sampleCount)
	for end := sizeOnDisk; end > 0; end -= stride { // from the end, since the footer tells most
		start := max(0, end-sampleSize)
		_, err := io.CopyBuffer(hash, io.NewSectionReader(t.file, start, end-start), buf)
		if err != nil {
			return err
		}
	}
	t.fingerprint = hash.Sum64()
	t.rows = reader.Rows()
	return nil
}

// ReadAt reads the lines that stand for the rows.
func (t *table) ReadAt(p []byte, offset int64) (n int, err error) {
	var line [rowWidth]byte
	var number [8]byte
	hex.Encode(line[:], binary.BigEndian.AppendUint64(nil, t.fingerprint))
	copy(line[rowWidth-2:], " \n")
	for row, skip := offset/rowWidth, offset%rowWidth; n < len(p); row, skip = row+1, 0 {
		if row >= t.rows {
			return n, io.EOF
		}
		binary.BigEndian.PutUint64(number[:], uint64(row))
		hex.Encode(line[2*len(number):], number[1:])
		n += copy(p[n:], line[skip:])
	}
	return n, nil
}

// decode returns the rows that the size bytes at offset stand for, or the first of them, and how many bytes those took.
func (t *table) decode(st *lines.State, want source.Want, offset int64, size, chunk int) (records []record.Raw, used int, err error) {
	if t.reader == nil {
		t.reader, err = parquet.Open(t.file, t.sizeOnDisk, want)
	}
	if err == nil {
		records, err = t.reader.Read(offset/rowWidth, chunk)
	}
	if err != nil {
		t.reader = nil
		return nil, 0, err
	}
	st.Layout = &record.Layout{Format: parquet.Format}
	records = records[:min(len(records), size/rowWidth)]
	return records, len(records) * rowWidth, nil
}

// table returns the file as a table, or nil if it is none.
func (f *file) table() *table {
	if f.packed == nil {
		return nil
	}
	return f.packed.table
}

// measureTable measures a Parquet file, and reports whether it can be read yet.
func (t *Tailer) measureTable(now time.Time, f *file) (bool, error) {
	if f.table() == nil {
		f.packed = &packedReader{table: &table{file: f.handle}}
	}
	if !f.packed.measured {
		f.packed.measured, f.packed.sizeOnDisk = true, f.info.Size()
		f.packed.damage = f.table().measure(f.info.Size())
		f.size = f.table().rows * rowWidth
	}
	if !errors.Is(f.packed.damage, parquet.ErrIncomplete) {
		return f.packed.damage == nil, inFile(f.path, f.packed.damage)
	}
	if now.Sub(f.quietSince) >= lingerTime && t.warn.Open(now, f.path+": no footer") {
		t.log.Warn("A Parquet file has no footer yet; it is read once its writer has closed it", "path", f.path)
	}
	return false, nil
}

func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", path, err)
}
