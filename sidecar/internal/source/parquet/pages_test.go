package parquet

import (
	"testing"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress/snappy"
)

// sparkSnappy writes no bytes for no values, as Spark does.
type sparkSnappy struct{ snappy.Codec }

func (c *sparkSnappy) Encode(dst, src []byte) ([]byte, error) {
	if len(src) == 0 {
		return dst[:0], nil
	}
	return c.Codec.Encode(dst, src)
}

func TestEmptyCompressedPageHoldsNulls(t *testing.T) {
	type row struct {
		ID    int64    `parquet:"id"`
		Score *float32 `parquet:"score,optional"`
	}
	file := write(t, []row{{1, nil}, {2, nil}, {3, new(float32(0.9))}}, pq.Compression(new(sparkSnappy)), pq.DataPageVersion(2), pq.MaxRowsPerRowGroup(2))
	r := mustOpen(t, file, "id", "score")
	expect(t, r, 0, `{"id":1,"score":null}`, `{"id":2,"score":null}`)
	expect(t, r, 2, `{"id":3,"score":0.9}`)
}

func TestHalfFloatIsItsShortestDecimal(t *testing.T) {
	for bits, want := range map[uint16]float64{0: 0, 0x3b33: 0.9, 0xae66: -0.1, 0x3c00: 1, 0x3c01: 1.001} {
		if got := shortestHalf(bits); got != want {
			t.Errorf("reading the bits %#x: got %v, want %v", bits, got, want)
		}
	}
}
