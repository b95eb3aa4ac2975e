package tail

import (
	"bytes"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

const (
	// zeroBlock is how much is read at a time in looking for the end of the content.
	zeroBlock = 16 << 10
	// shortestGap is more zeros in a row than text has in any encoding.
	shortestGap = 8
)

// A zeroState is what is known of the zeros in a plain file.
type zeroState struct {
	// unsearched says that the file was written to after the zeros at its end were last read in full.
	unsearched bool
	grewAt     time.Time // when the content last grew, or those zeros were last read in full

	// A gap is zeros with content after them.
	gapSeenAt time.Time
	gapsEnd   int64 // the size at that time; the gaps before it share one wait
	atGap     bool  // reading has stopped at a gap
}

// measure sets the size of a plain file's content, which leaves out the zeros at
// its end. There may be gigabytes of those. So while the size on disk stays the
// same, it looks only where the content ended, unless writes are going elsewhere.
func (f *file) measure(now time.Time, resized, written bool) error {
	onDisk := f.info.Size()
	if !resized && !written && f.size == onDisk {
		return nil
	}
	if written {
		f.zeros.unsearched = true
	}
	writtenElsewhere := f.zeros.unsearched && now.Sub(f.zeros.grewAt) >= settleTime
	mayHaveContent := resized || f.size > 0 || f.zeros.unsearched
	var end int64
	var err error
	if !resized && f.size < onDisk && !writtenElsewhere {
		end, err = f.endAfter(max(0, f.size-lines.HeadSize))
	}
	if err == nil && end == 0 && mayHaveContent {
		end, err = f.endBefore(onDisk)
		f.zeros.unsearched = false
		f.zeros.grewAt = now
	}
	if err == nil && 0 < end && end < onDisk {
		var head []byte
		head, err = f.before(lines.HeadSize)
		end = lines.ContentSize(head, end)
	}
	if err != nil {
		return err
	}
	end = min(end, onDisk)
	if end > f.size {
		f.zeros.grewAt = now
	}
	f.size = end
	return nil
}

// endAfter returns where the content that goes on from offset ends, or 0 if there is none.
func (f *file) endAfter(offset int64) (end int64, err error) {
	buf := make([]byte, max(min(zeroBlock, f.info.Size()-offset), 0))
	for ; offset < f.info.Size(); offset += zeroBlock {
		block, err := f.readAt(buf, offset)
		n := len(lines.TrimZeros(block))
		if err != nil || n == 0 {
			return end, err
		}
		end = offset + int64(n)
	}
	return end, nil
}

// endBefore returns where the last content before offset ends.
func (f *file) endBefore(offset int64) (int64, error) {
	buf := make([]byte, lines.HeadSize) // the last character nearly always settles it
	for offset > 0 {
		want := min(offset, int64(len(buf)))
		block, err := f.readAt(buf[:want], offset-want)
		if err != nil || int64(len(block)) < want {
			return offset, err // it has just been truncated, which the next measuring shows
		}
		offset -= want
		if n := len(lines.TrimZeros(block)); n > 0 {
			return offset + int64(n), nil
		}
		if len(buf) < zeroBlock {
			buf = make([]byte, zeroBlock)
		}
	}
	return 0, nil
}

// ready returns the part of data, which was read at the file's offset, that
// can be decoded now. It ends before any zeros that may yet be filled in.
func (f *file) ready(now time.Time, data []byte) []byte {
	measured := min(max(f.size-f.Offset, 0), int64(len(data)))
	if bytes.IndexByte(data[measured:], 0) >= 0 {
		data = data[:measured]
	}
	f.zeros.atGap = false
	if f.packed != nil || f.settled(now) {
		return data
	}
	from := 0
	if f.Lines.Line == 0 { // the hole that a writer leaves after a truncation is never filled
		from = len(data) - len(bytes.TrimLeft(data, "\x00"))
	}
	if now.Sub(f.zeros.gapSeenAt) >= settleTime {
		from = max(from, int(min(f.zeros.gapsEnd-f.Offset, int64(len(data)))))
	}
	gap := bytes.Index(data[from:], make([]byte, shortestGap))
	if gap < 0 {
		return data
	}
	gap += from
	if f.Offset+int64(gap) >= f.zeros.gapsEnd {
		f.zeros.gapSeenAt = now
		f.zeros.gapsEnd = f.size
	}
	f.zeros.atGap = true
	return data[:gap]
}
