package replay

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/parquet"
)

// table delivers the rows of a Parquet file. plain is the file itself if it can be
// read at any offset. If it is nil, content is copied to one that can.
func (r *Reader) table(file *record.File, plain *os.File, content io.Reader, chunk int, deliver delivery) error {
	if plain == nil {
		spool, err := os.CreateTemp("", "driftcar-input-")
		if err != nil {
			return fmt.Errorf("a Parquet file that is piped or compressed needs a temporary copy; set TMPDIR, or name the plain file: %w", err)
		}
		_ = os.Remove(spool.Name()) // where an open file needs no name, a kill then leaves nothing
		defer os.Remove(spool.Name())
		defer spool.Close()
		n, err := io.Copy(spool, io.LimitReader(content, maxCopy+1))
		if err != nil {
			return err
		}
		if n > maxCopy {
			return errors.New("a Parquet file this large cannot be piped or compressed; save it as a plain file, and name that")
		}
		plain = spool
	}
	info, err := plain.Stat()
	if err != nil {
		return err
	}
	want := r.Want
	if r.LeftOutColumns != nil {
		want.Explain = slices.DeleteFunc(slices.Clone(want.Explain), func(name string) bool { return name == "*" })
	}
	rows, err := parquet.Open(plain, info.Size(), want.In(file))
	if err != nil {
		return err
	}
	if len(want.Explain) < len(r.Want.Explain) && rows.LeavesOutColumns() {
		r.LeftOutColumns.Store(true)
	}
	for row := int64(0); ; {
		records, err := rows.Read(row, chunk)
		if err != nil || len(records) == 0 {
			return err
		}
		row += int64(len(records))
		if err := deliver(source.Batch{Records: records, Keep: rows.Keep}); err != nil {
			return err
		}
	}
}
