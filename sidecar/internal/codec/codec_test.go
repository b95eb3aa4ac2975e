package codec

import (
	"errors"
	"math"
	"reflect"
	"testing"
)

type sample struct {
	count, total uint64
	time         int64
	rate         float32
	late         bool
	hash         [2]byte
	name         []byte
	steps        []int16
	next         *sample
}

func (s *sample) fields(c *Codec) {
	c.Unsigned(&s.count)
	Relative(c, &s.total, s.count)
	Number(c, &s.time)
	c.Floats(&s.rate)
	c.Flags(&s.late)
	c.Array(s.hash[:])
	c.Parts(&s.name)
	for i := range List(c, &s.steps, 3) {
		Relative(c, &s.steps[i], math.MaxInt16)
	}
	if Optional(c, &s.next) {
		s.next.fields(c)
	}
}

func written() (*sample, []byte) {
	s := &sample{math.MaxUint64, 1, math.MinInt64, 0.1, true, [2]byte{1, 2}, []byte("a"), []int16{math.MinInt16, 0}, &sample{name: []byte{}}}
	c := Writer(nil)
	s.fields(c)
	return s, c.Bytes()
}

func TestWhatWasWrittenIsRead(t *testing.T) {
	want, data := written()
	got, c := &sample{}, Reader(data)
	got.fields(c)
	if err := c.Finish(); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("reading %x gave %+v and the error %v, want %+v", data, got, err, want)
	}
}

func TestBadInputIsRejected(t *testing.T) {
	_, data := written()
	tooLong := Writer(nil)
	Number(tooLong, new(4))
	if c := Reader(tooLong.Bytes()); List(c, new([]int), 3) != nil || c.Finish() == nil {
		t.Error("a list of 4 was read where 3 are the most, want it rejected")
	}
	inputs := [][]byte{append(data[:len(data):len(data)], 0)}
	for n := range data {
		inputs = append(inputs, data[:n])
	}
	for _, input := range inputs {
		c := Reader(input)
		new(sample).fields(c)
		if err := c.Finish(); !errors.Is(err, ErrCorrupt) {
			t.Errorf("reading %d bytes where %d were written gave the error %v, want %v", len(input), len(data), err, ErrCorrupt)
		}
	}
}

func TestFlushAppendsWithLittleRoomToSpare(t *testing.T) {
	var c Codec
	var kept, want []byte
	for i := range 1000 {
		part := []byte{byte(i), 1, 2}
		c.Array(part)
		kept, want = c.Flush(kept), append(want, part...)
		if string(kept) != string(want) {
			t.Fatalf("flush %d gave %v, want %v", i, kept, want)
		}
		if most := max(len(kept)*3/2, 128); cap(kept) > most {
			t.Fatalf("flush %d left a capacity of %d for %d bytes, want at most %d", i, cap(kept), len(kept), most)
		}
	}
	c.Array(want[:200])
	if kept = c.Flush(kept[:0]); cap(kept) > 300 {
		t.Errorf("overwriting 3,000 bytes with 200 left a capacity of %d, want at most 300", cap(kept))
	}
}
