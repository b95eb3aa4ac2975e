package detector

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
)

// The format is a version byte, the fields in the order of [Detector.fields],
// and a CRC-32 of all that. The guard is left out: results do not depend on it.
const formatVersion = 3

var errCorrupt = errors.New("detector: the saved state is corrupt")

// A codec reads fields from buf or appends them to it, so that one list of
// fields serves both directions.
type codec struct {
	buf     []byte
	version byte
	reading bool
	bad     bool
}

func (c *codec) uint(v *uint64) {
	if !c.reading {
		c.buf = binary.AppendUvarint(c.buf, *v)
		return
	}
	value, n := binary.Uvarint(c.buf)
	if n <= 0 {
		c.bad = true
		return
	}
	*v, c.buf = value, c.buf[n:]
}

func integer[T ~int | ~int64 | ~uint8 | ~uint16](c *codec, v *T) {
	u := uint64(*v)
	c.uint(&u)
	if c.reading {
		*v = T(u)
	}
}

func (c *codec) float(values ...*float64) {
	for _, v := range values {
		u := math.Float64bits(*v)
		c.uint(&u)
		if c.reading {
			*v = math.Float64frombits(u)
		}
		c.require(*v >= 0 && *v <= math.MaxFloat64)
	}
}

func (c *codec) bool(values ...*bool) {
	for _, v := range values {
		var u uint64
		if *v {
			u = 1
		}
		c.uint(&u)
		if c.reading {
			*v = u != 0
		}
	}
}

func (c *codec) counts(values ...*Counts) {
	for _, v := range values {
		c.uint(&v.Ones)
		c.uint(&v.Total)
		c.require(v.Ones <= v.Total)
	}
}

// hull also checks that the borders lie in order inside the window.
func (c *codec) hull(h *hull, end Counts) {
	n := uint64(len(*h))
	c.uint(&n)
	if c.reading {
		c.require(n <= uint64(len(c.buf)))
		if c.bad {
			return
		}
		*h = make(hull, n)
	}
	var prev Counts
	for i := range *h {
		b := &(*h)[i]
		c.counts(&b.left)
		integer(c, &b.mark)
		c.require(prev.opens(b.left) && b.left.opens(end))
		prev = b.left
	}
}

// require marks the data as bad unless something holds.
func (c *codec) require(holds bool) {
	if !holds {
		c.bad = true
	}
}

// opens reports whether c can be the beginning of the longer stretch o.
func (c Counts) opens(o Counts) bool {
	return c.Total < o.Total && c.Ones <= o.Ones && c.zeros() <= o.zeros()
}

func (d *Detector) fields(c *codec) {
	c.float(&d.cfg.Tau, &d.cfg.Epsilon)
	integer(c, &d.cfg.Direction)
	integer(c, &d.cfg.MaxBorders)
	integer(c, &d.cfg.Streams)
	c.bool(&d.cfg.KeepAfter, &d.cfg.Plain, &d.cfg.Adaptive)
	c.counts(&d.past, &d.window)
	integer(c, &d.last)
	integer(c, &d.mark)
	c.hull(&d.rise, d.window)
	c.hull(&d.fall, d.window.flip())
	if c.version >= 3 {
		d.valueFields(c)
	}
	if !d.cfg.Adaptive {
		return
	}
	if c.reading {
		d.bursts = newDispersion()
	}
	for i := range d.bursts.scales {
		s := &d.bursts.scales[i]
		c.counts(&s.batch, &s.previous)
		if c.version == 1 {
			c.uint(new(uint64)) // how many blocks the batch held
		}
		c.float(&s.count, &s.votes, &s.weight, &s.weighted)
		if s.count > 0 {
			c.require(s.weight != 0)
		}
	}
	if c.version == 1 {
		d.bursts.upgrade()
		return
	}
	o := &d.bursts.opening
	for _, count := range [...]*uint16{&o.left, &o.runs, &o.ones, &o.total, &o.runOnes, &o.runTotal} {
		integer(c, count)
	}
	c.bool(&o.changed)
	c.require(o.left <= openingLength && o.ones <= o.total && o.runOnes <= o.runTotal)
}

func (d *Detector) valueFields(c *codec) {
	hasValues := d.values != nil
	c.bool(&hasValues)
	if !hasValues {
		return
	}
	if c.reading {
		d.values = &values{}
	}
	v := d.values
	c.float(&v.carry, &v.count, &v.sum, &v.squares, &v.cubes)
	c.require(v.carry < 1)
}

// upgrade converts what format 1 knew of bursts. It counted no runs, so the opening
// is over. Its batches were 1, 4, 16 and 64 blocks however large those were, so a
// scale that the one below would have filled takes over what that one learned.
func (v *dispersion) upgrade() {
	v.opening = opening{}
	for i := 1; i < scaleCount; i++ {
		if below := v.scales[i-1]; below.previous.Total >= batchSize(i) {
			below.batch = Counts{}
			v.scales[i] = below
		}
	}
}

// MarshalBinary saves the detector with its config, in a form that all later
// releases can read.
func (d *Detector) MarshalBinary() ([]byte, error) {
	return d.AppendBinary(make([]byte, 0, 640))
}

// AppendBinary appends what [Detector.MarshalBinary] returns to buf.
func (d *Detector) AppendBinary(buf []byte) ([]byte, error) {
	c := codec{buf: append(buf, formatVersion), version: formatVersion}
	d.fields(&c)
	return binary.BigEndian.AppendUint32(c.buf, crc32.ChecksumIEEE(c.buf[len(buf):])), nil
}

// UnmarshalBinary restores a detector, which goes on exactly as the saved one
// would have. After an error, d is unchanged.
func (d *Detector) UnmarshalBinary(data []byte) error {
	end := len(data) - crc32.Size
	if end < 1 || !bytes.Equal(data[end:], binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(data[:end]))) {
		return errCorrupt
	}
	if data[0] < 1 || data[0] > formatVersion {
		return fmt.Errorf("detector: the saved state has format %d, and this release reads only 1 to %d; upgrade", data[0], formatVersion)
	}
	var restored Detector
	c := codec{buf: data[1:end], version: data[0], reading: true}
	restored.fields(&c)
	c.require(len(c.buf) == 0)
	c.require(restored.cfg.validate() == nil)
	c.require(restored.last == 0 || restored.window.Total > 0)
	if c.bad {
		return errCorrupt
	}
	if restored.bursts != nil {
		restored.bursts.estimate()
	}
	*d = restored
	return nil
}
