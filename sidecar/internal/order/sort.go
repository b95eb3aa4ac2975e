package order

import (
	"bufio"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

const (
	// sortMemory is how many bytes are sorted at a time. More go to a temporary file.
	sortMemory = 16 << 20
	// entrySize is what an entry takes in memory besides its items.
	entrySize = 56
	// spillBuffer is the read buffer of each sorted part: 1,000 parts, or 16 GB, need 32 MiB.
	spillBuffer = 32 << 10
	// sortedChunk is how many items are handed on at a time, and sortedBytes how large they may be.
	sortedChunk, sortedBytes = 2048, 2 << 20
)

// A sortKey orders records by time. Those of one time are taken in turns from
// each run of them, and otherwise as they were read.
type sortKey struct{ Time, Turn, Arrival int64 }

func (a sortKey) compare(b sortKey) int {
	if a.Time != b.Time {
		return cmp.Compare(a.Time, b.Time)
	}
	return cmp.Or(cmp.Compare(a.Turn, b.Turn), cmp.Compare(a.Arrival, b.Arrival))
}

// An entry is one record: the number of its origin, and then its items, encoded.
type entry struct {
	sortKey
	data []byte
}

// A Sorter sorts all the records of a source, in bounded memory. Close it after use.
type Sorter struct {
	// Memory replaces the default limit, if it is set.
	Memory int

	origins []string
	last    sortKey
	entries []entry
	data    []byte // backs the entries

	spill *os.File
	parts []*io.SectionReader // each is sorted
	size  int64
}

// Add takes a chunk. With newestFirst, its records of equal times are reversed too.
func (s *Sorter) Add(c *Chunk, newestFirst bool) error {
	if n := len(s.origins); n == 0 || s.origins[n-1] != c.Origin {
		s.origins = append(s.origins, c.Origin)
	}
	limit := cmp.Or(s.Memory, sortMemory)
	var to int
	for from := 0; from < len(c.Items); from = to {
		to = c.recordEnd(from)
		s.last.Turn++
		s.last.Arrival++
		// A record without a time stays with the one before it.
		if it := &c.Items[from]; it.Is(Timed) && it.Time != s.last.Time {
			s.last.Time, s.last.Turn = it.Time, 0
		}
		key, start := s.last, len(s.data)
		if newestFirst {
			key.Turn, key.Arrival = -key.Turn, -key.Arrival
		}
		s.data = Run{c, from, to}.appendTo(binary.AppendUvarint(s.data, uint64(len(s.origins)-1)))
		s.entries = append(s.entries, entry{key, s.data[start:]})
	}
	if len(s.data)+entrySize*len(s.entries) < limit {
		return nil
	}
	if err := s.spillEntries(); err != nil {
		return fmt.Errorf("sorting the records by time: %w; set TMPDIR to a folder with room", err)
	}
	return nil
}

func (s *Sorter) sortEntries() {
	slices.SortFunc(s.entries, func(a, b entry) int { return a.compare(b.sortKey) })
}

func (s *Sorter) spillEntries() (err error) {
	if s.spill == nil {
		s.spill, err = os.CreateTemp("", "driftcar-sort-")
		if err != nil {
			return err
		}
		_ = os.Remove(s.spill.Name()) // where an open file needs no name, a kill then leaves nothing
	}
	s.sortEntries()
	out, start := bufio.NewWriter(s.spill), s.size
	for _, e := range s.entries {
		buf := out.AvailableBuffer()
		for _, n := range [...]int64{e.Time, e.Turn, e.Arrival, int64(len(e.data))} {
			buf = binary.AppendVarint(buf, n)
		}
		n, _ := out.Write(append(buf, e.data...)) // Flush reports a failure
		s.size += int64(n)
	}
	s.parts = append(s.parts, io.NewSectionReader(s.spill, start, s.size-start))
	s.entries, s.data = s.entries[:0], s.data[:0]
	return out.Flush()
}

// Drain hands all records to deliver in order, in a chunk that it reuses.
func (s *Sorter) Drain(deliver func(*Chunk) error) error {
	c := new(Chunk)
	err := s.each(func(e *entry) error {
		number, n := binary.Uvarint(e.data)
		origin := s.origins[number]
		if len(c.Items) >= sortedChunk || c.Size() >= sortedBytes || c.Origin != origin {
			if err := deliver(c); err != nil {
				return err
			}
			c.Reset(origin)
		}
		return c.decode(e.data[n:])
	})
	if err != nil {
		return err
	}
	return deliver(c)
}

func (s *Sorter) each(visit func(*entry) error) error {
	if s.spill == nil {
		s.sortEntries()
		for i := range s.entries {
			if err := visit(&s.entries[i]); err != nil {
				return err
			}
		}
		return nil
	}
	if err := s.spillEntries(); err != nil {
		return err
	}
	return mergeParts(s.parts, visit)
}

// Close removes the temporary file.
func (s *Sorter) Close() {
	if s.spill != nil {
		_ = s.spill.Close()
		_ = os.Remove(s.spill.Name())
	}
}

// A part is a sorted stretch of the temporary file, and its next entry.
type part struct {
	entry
	in *bufio.Reader
}

func (p *part) advance() (err error) {
	var length int64
	for _, n := range [...]*int64{&p.Time, &p.Turn, &p.Arrival, &length} {
		*n, err = binary.ReadVarint(p.in)
		if err != nil {
			return err
		}
	}
	p.data = slices.Grow(p.data[:0], int(length))[:length]
	_, err = io.ReadFull(p.in, p.data)
	return err
}

type byKey []*part

func (h byKey) Len() int           { return len(h) }
func (h byKey) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h byKey) Less(i, j int) bool { return h[i].compare(h[j].sortKey) < 0 }
func (h *byKey) Push(p any)        { *h = append(*h, p.(*part)) }

func (h *byKey) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}

func mergeParts(sections []*io.SectionReader, visit func(*entry) error) error {
	var parts byKey
	for _, section := range sections {
		p := &part{in: bufio.NewReaderSize(section, spillBuffer)}
		if err := p.advance(); err == nil {
			heap.Push(&parts, p)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	for len(parts) > 0 {
		if err := visit(&parts[0].entry); err != nil {
			return err
		}
		switch err := parts[0].advance(); {
		case err == nil:
			heap.Fix(&parts, 0)
		case errors.Is(err, io.EOF):
			heap.Pop(&parts)
		default:
			return err
		}
	}
	return nil
}
