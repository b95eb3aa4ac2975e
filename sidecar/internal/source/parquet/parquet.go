// Package parquet reads the rows of a Parquet file as JSON records.
//
// Only the columns that are needed are read (columns.go), a page at a time
// (cursor.go). A row is put together from its columns' values by their repetition
// and definition levels (row.go), and each value is spelled by its type (value.go, time.go).
package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	pq "github.com/parquet-go/parquet-go"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// Format is the name under which such a file is shown. Its records are JSON.
const Format record.Format = "parquet"

const (
	magic = "PAR1"
	// opening is the magic and the first byte of any header that can follow it.
	// That byte tells the file from a CSV file whose first column is called PAR1.
	opening = magic + "\x15"
	// shortRow limits a batch to one row for each so many bytes of its size, so
	// that tiny rows take no more memory than others.
	shortRow = 64
	// excerptLength is enough of a row that is too long for a reader to recognise it.
	excerptLength = 200
)

// ErrIncomplete says that a file lacks the footer that its writer adds last.
var ErrIncomplete = errors.New("the Parquet file has no footer; copy it again, or wait until its writer has closed it")

// Begins reports whether a file's first bytes are Parquet's, and whether they are too few to rule that out.
func Begins(head []byte) (is, undecided bool) {
	is = bytes.HasPrefix(head, []byte(opening))
	return is, !is && bytes.HasPrefix([]byte(opening), head)
}

// A Reader reads one file.
type Reader struct {
	file    *pq.File
	layout  record.Layout
	root    *node
	cursors []*cursor

	row       int64 // the next to be read, from 0
	groupEnd  int64 // the row at which the open row group ends
	nextGroup int

	text    []byte
	ends    []int // where each row ends in text
	records []record.Raw
}

// Open reads a file's footer, and chooses the columns that hold what is wanted.
func Open(from io.ReaderAt, size int64, want source.Want) (_ *Reader, err error) {
	defer explain(&err)
	end := make([]byte, len(magic))
	if size <= int64(len(opening)) {
		return nil, ErrIncomplete
	}
	if n, err := from.ReadAt(end, size-int64(len(end))); n < len(end) {
		return nil, err
	}
	if string(end) != magic {
		return nil, ErrIncomplete
	}
	file, err := pq.OpenFile(from, size, pq.SkipPageIndex(true), pq.SkipBloomFilters(true))
	if err != nil {
		return nil, err
	}
	r := &Reader{file: file, layout: record.Layout{Format: record.JSON}, root: &node{}}
	for _, column := range neededColumns(file.Root().Columns(), want) {
		child := newNode(column)
		r.root.children = append(r.root.children, child)
		r.cursors = append(r.cursors, child.cursors...)
	}
	return r, nil
}

// explain adds the remedy to an error. It also turns a panic into one, since the
// library trusts some of the lengths and indexes that a damaged file gives it.
func explain(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
	if *err != nil && !errors.Is(*err, ErrIncomplete) {
		*err = fmt.Errorf("the Parquet file cannot be read (%w); copy it or write it again", *err)
	}
}

// Rows returns the number of rows in the file.
func (r *Reader) Rows() (n int64) {
	for _, group := range r.file.RowGroups() {
		n += max(group.NumRows(), 0)
	}
	return n
}

// Read returns about size bytes of records, starting at a row counted from 0, or
// none at the end of the file. They last until the next call. Going back costs
// as much as reading the row group up to that row. After an error, r is of no further use.
func (r *Reader) Read(from int64, size int) (_ []record.Raw, err error) {
	defer explain(&err)
	if from < r.row {
		r.row, r.groupEnd, r.nextGroup = 0, 0, 0
	}
	r.text, r.ends, r.records = r.text[:0], r.ends[:0], r.records[:0]
	for len(r.text) < size && len(r.ends) <= size/shortRow {
		if r.row == r.groupEnd {
			if r.nextGroup == len(r.file.RowGroups()) {
				break
			}
			err = r.enterGroup(from)
		} else {
			err = r.readRow(r.row >= from)
		}
		if err != nil {
			return nil, err
		}
	}
	start := 0
	for i, end := range r.ends {
		r.records = append(r.records, record.Raw{})
		raw := &r.records[i]
		raw.Text, raw.Layout, raw.Line = record.View(r.text[start:end]), &r.layout, from+int64(i)+1
		if len(raw.Text) > record.MaxLength {
			raw.Text, raw.Reason = raw.Text[:excerptLength], record.TooLong
		}
		start = end
	}
	return r.records, nil
}

// enterGroup opens the next row group, or passes over it if it ends before the row from.
func (r *Reader) enterGroup(from int64) error {
	index := r.nextGroup
	r.nextGroup++
	r.groupEnd += max(r.file.RowGroups()[index].NumRows(), 0)
	if r.groupEnd <= max(from, r.row) {
		r.row = r.groupEnd
		return nil
	}
	for _, c := range r.cursors {
		if err := c.open(r.file, index); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) readRow(keep bool) error {
	w := rowWriter{text: r.text, limit: len(r.text) + record.MaxLength}
	w.object(r.root)
	r.row++
	if keep {
		r.text = w.text
		r.ends = append(r.ends, len(r.text))
	}
	return w.err
}
