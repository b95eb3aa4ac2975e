package parquet

import (
	"errors"
	"fmt"
	"io"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

const (
	// valueBatch is how many values are taken from a page at a time. It is small, since a file may have thousands of columns.
	valueBatch = 128
)

// A cursor goes through the values of one leaf column in one row group.
type cursor struct {
	column *pq.Column
	spell  speller

	pages      pq.Pages
	page       pq.Page
	reader     pq.ValueReader // nil between pages
	dictionary pq.Dictionary  // the page's, if it has one
	isASCII    bool           // all the values that the page can have are
	leftInPage int            // kept up only by a flatBatch
	batch      []pq.Value
	next       int   // the index in batch
	err        error // io.EOF after the last value
}

func (c *cursor) open(file *pq.File, group int) error {
	if c.pages != nil {
		_ = c.pages.Close() // it only gives back buffers
	}
	if c.batch == nil {
		c.batch = make([]pq.Value, valueBatch)
	}
	c.reader, c.leftInPage, c.batch, c.next, c.err = nil, 0, c.batch[:0], 0, nil
	var err error
	c.pages, err = openPages(file, group, c.column.Index())
	if err != nil {
		return fmt.Errorf("column %q: %w", c.column.Name(), err)
	}
	return nil
}

// peek returns the next value, or nil if there is none. It lasts until a later value is asked for.
func (c *cursor) peek() *pq.Value {
	if c.next == len(c.batch) && !c.fill() {
		return nil
	}
	return &c.batch[c.next]
}

// fill reads the next batch of values, and reports whether there was one.
func (c *cursor) fill() bool {
	for c.err == nil {
		if c.reader == nil && !c.turnPage() {
			break
		}
		n, err := c.reader.ReadValues(c.batch[:valueBatch])
		c.batch, c.next = c.batch[:n], 0
		if err != nil && !errors.Is(err, io.EOF) {
			c.err = err
		}
		if err != nil || n == 0 {
			c.reader = nil
		}
		if n > 0 {
			return true
		}
	}
	return false
}

// turnPage moves to the next page, and reports whether there was one.
func (c *cursor) turnPage() bool {
	pq.Release(c.page)
	c.page, c.err = c.pages.ReadPage()
	if c.err != nil {
		return false
	}
	c.reader, c.leftInPage = c.page.Values(), int(c.page.NumValues())
	switch dictionary := c.page.Dictionary(); {
	case dictionary == nil:
		c.dictionary, c.isASCII = nil, holdsASCII(c.page)
	case dictionary != c.dictionary:
		c.dictionary, c.isASCII = dictionary, holdsASCII(dictionary.Page())
	}
	return true
}

// holdsASCII reports whether a page's values are all strings that need no check of their encoding.
func holdsASCII(page pq.Page) bool {
	values := page.Data()
	if values.Kind() != encoding.ByteArray {
		return false
	}
	text, _ := values.ByteArray()
	return ascii.IsAll(text)
}

func (c *cursor) endedEarly() error {
	return fmt.Errorf("column %q ends too early: %w", c.column.Name(), c.err)
}

// ended reports whether the column has been read to its end without a failure.
func (c *cursor) ended() bool { return c.err == io.EOF } //nolint:errorlint // a wrapped EOF is a page that was cut short
