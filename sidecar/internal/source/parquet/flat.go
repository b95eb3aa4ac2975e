package parquet

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
	"time"
	"unicode/utf8"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// Where no needed column is nested, rows are not put together at all. A batch holds
// a run of each column's values, and a cell is spelled only when it is asked for.
// That takes a quarter of the time, in BenchmarkTable of package replay.

// valuesPerBatch keeps a batch of any width within a core's cache.
const valuesPerBatch = 16 << 10

// A flatColumn is how the cells of one column are read.
type flatColumn struct {
	spell   speller
	isBytes bool          // it holds strings, or bytes that mean nothing else
	unit    time.Duration // of its timestamps; 0 if it holds none
	isASCII bool          // the batch's values are bytes, and all ASCII
	values  []pq.Value    // the batch's
	inUTC   bool
}

// newFlatColumn returns a column with a speller of its own, since some remember the value before.
func newFlatColumn(t pq.Type) flatColumn {
	c := flatColumn{spell: spellerOf(t)}
	switch logical := annotation(t).(type) {
	case *format.DecimalType, *format.UUIDType, *format.Float16Type:
	case *format.TimestampType:
		c.unit, c.inUTC = durationOf(logical.Unit), logical.IsAdjustedToUTC
	default:
		c.isBytes = t.Kind() == pq.ByteArray || t.Kind() == pq.FixedLenByteArray
	}
	if t.Kind() == pq.Int96 {
		c.unit = time.Nanosecond
	}
	return c
}

// A flatBatch is some rows, as the values of each column.
type flatBatch struct {
	layout    record.Layout
	columns   []flatColumn
	pages     []pq.Page // which the values refer to
	firstLine int64
}

func newFlatBatch(cursors []*cursor) *flatBatch {
	b := &flatBatch{}
	b.layout = record.Layout{Format: record.Table, Cells: &record.Cells{Value: b.value, Instant: b.instant}}
	for _, c := range cursors {
		b.layout.Header = append(b.layout.Header, c.column.Name())
		b.columns = append(b.columns, newFlatColumn(c.column.Type()))
	}
	return b
}

// read takes up to limit rows, as far as each column's present page reaches, and returns how many.
func (b *flatBatch) read(cursors []*cursor, limit int) (int, error) {
	for _, page := range b.pages {
		pq.Release(page)
	}
	b.pages = b.pages[:0]
	rows := min(limit, max(valuesPerBatch/len(cursors), 1))
	for _, c := range cursors {
		for c.leftInPage <= 0 {
			if !c.turnPage() {
				return 0, c.endedEarly()
			}
		}
		rows = min(rows, c.leftInPage)
	}
	for i, c := range cursors {
		pq.Retain(c.page)
		b.pages = append(b.pages, c.page)
		column := &b.columns[i]
		column.values, column.isASCII = slices.Grow(column.values[:0], rows)[:rows], column.isBytes && c.isASCII
		for rest := column.values; len(rest) > 0; {
			n, err := c.reader.ReadValues(rest)
			failed := err != nil && !errors.Is(err, io.EOF)
			if n == 0 || failed {
				return 0, fmt.Errorf("column %q has fewer values than it says: %w", c.column.Name(), err)
			}
			rest = rest[n:]
		}
		c.leftInPage -= rows
	}
	return rows, nil
}

// value gives a cell the value that it has in a row of JSON.
func (b *flatBatch) value(column int, line int64, scratch *[]byte) value.Value {
	c := &b.columns[column]
	// Checking a whole page at once saves a quarter of BenchmarkTable's time.
	if c.isASCII { // a null has no bytes, and so is empty too
		return value.OfText(record.View(c.values[line-b.firstLine].ByteArray()))
	}
	return c.convert(&c.values[line-b.firstLine], scratch)
}

func (c *flatColumn) convert(v *pq.Value, scratch *[]byte) value.Value {
	switch kind := v.Kind(); {
	case v.IsNull():
		return value.Value{Kind: value.Empty}
	case kind == pq.Boolean:
		return value.OfBool(v.Boolean())
	case c.isBytes && utf8.Valid(v.ByteArray()):
		return value.OfText(record.View(v.ByteArray()))
	case kind == pq.Double && isEveryday(v.Double()):
		return value.OfNumber(v.Double())
	}
	from := len(*scratch)
	*scratch = c.spell(*scratch, v)
	return value.OfJSON(record.View((*scratch)[from:]), scratch)
}

// isEveryday reports whether a number is one that [value.Value] writes without an exponent, as [appendFloat] does.
// Not spelling those saves two fifths of BenchmarkTable's time, if it reads one column of numbers too.
func isEveryday(f float64) bool {
	const smallest, largest = 1e-4, 1e6
	return math.Abs(f) >= smallest && math.Abs(f) < largest
}

// instant returns a timestamp without spelling it, which halves the time of BenchmarkTable.
func (b *flatBatch) instant(column int, line int64) (nanos int64, inUTC, ok bool) {
	c := &b.columns[column]
	v := &c.values[line-b.firstLine]
	if c.unit == 0 || v.IsNull() {
		return 0, false, false
	}
	if v.Kind() == pq.Int96 {
		t := julianTime(v)
		return t.UnixNano(), false, max(t.Unix(), -t.Unix()) < math.MaxInt64/int64(time.Second)
	}
	overflow, product := bits.Mul64(v.Uint64(), uint64(c.unit))
	return int64(product), c.inUTC, overflow == 0
}
