// Package parquet reads the rows of a Parquet file as records.
//
// Only the columns that are needed are read (columns.go), a page at a time
// (cursor.go). A row is put together from its columns' values by their repetition
// and definition levels (row.go), and each value is spelled by its type (value.go, time.go).
// That gives a line of JSON. A table without nested columns takes a shorter way (flat.go).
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

	flat   bool // no row needs to be put together
	*batch      // nil while the latest is kept
	spare  []*batch
}

// A batch is all the memory that the records of one read refer to.
type batch struct {
	records []record.Raw
	text    []byte
	ends    []int      // where each row ends in text
	cells   *flatBatch // in place of text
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
	columns := neededColumns(file.Root().Columns(), want)
	r.flat = columns != nil
	if columns == nil {
		columns = file.Root().Columns()
	}
	for _, column := range columns {
		child := newNode(column)
		r.flat = r.flat && child.shape == scalar && !child.repeated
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

// LeavesOutColumns reports whether the file has columns that are not read.
func (r *Reader) LeavesOutColumns() bool { return len(r.root.children) < len(r.file.Root().Columns()) }

// Keep makes the latest records last until release is called.
func (r *Reader) Keep() (release func()) {
	kept := r.batch
	r.batch = nil
	return func() { r.spare = append(r.spare, kept) }
}

func (r *Reader) claimBatch() {
	switch last := len(r.spare) - 1; {
	case r.batch != nil:
	case last >= 0:
		r.batch, r.spare = r.spare[last], r.spare[:last]
	case r.flat:
		r.batch = &batch{cells: newFlatBatch(r.cursors)}
	default:
		r.batch = &batch{}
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
	r.claimBatch()
	r.text, r.ends, r.records = r.text[:0], r.ends[:0], r.records[:0]
	for len(r.records) == 0 && len(r.text) < size && len(r.ends) <= size/shortRow {
		if r.row == r.groupEnd && r.nextGroup == len(r.file.RowGroups()) {
			break
		}
		switch {
		case r.row == r.groupEnd:
			err = r.enterGroup(from)
		case r.flat:
			err = r.readCells(from, size/shortRow+1)
		default:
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

// readCells reads up to limit rows of the open row group. It passes over those before the row from.
func (r *Reader) readCells(from int64, limit int) error {
	end := r.groupEnd
	if r.row < from {
		end = from
	}
	rows, err := r.cells.read(r.cursors, int(min(end-r.row, int64(limit))))
	r.cells.firstLine = r.row + 1
	for i := 0; r.row >= from && i < rows; i++ {
		r.records = append(r.records, record.Raw{})
		r.records[i].Layout, r.records[i].Line = &r.cells.layout, r.row+int64(i)+1
	}
	r.row += int64(rows)
	return err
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
