package order

import (
	"container/heap"
	"maps"
	"slices"
)

const (
	// queuedItems is about how many items all queues together are filled to.
	queuedItems = 8192
	// fewestQueued keeps each of very many streams from being read record by record.
	fewestQueued = 16
)

// A Merger interleaves streams by their records' times. It keeps the order within
// each, and waits only for a stream that is behind, so a quiet or untimed one
// holds up no other. Its zero value is ready for use.
type Merger struct {
	streams map[string]*stream
	// restored is set until the source has said which streams are behind.
	restored bool
	expected int // items on their way, in all streams
	heap     byDue
	changed  bool // since the last Save
	stored   bool // the store holds queues
}

func (m *Merger) stream(name string) *stream {
	if m.streams == nil {
		m.streams = map[string]*stream{}
	}
	if m.streams[name] == nil {
		m.streams[name] = &stream{name: name}
	}
	return m.streams[name]
}

// Behind names all the streams that have more to come.
func (m *Merger) Behind(names []string) {
	m.restored = false
	for _, s := range m.streams {
		s.behind = false
	}
	for _, name := range names {
		m.stream(name).behind = true
	}
	maps.DeleteFunc(m.streams, func(_ string, s *stream) bool { return !s.behind && s.queued == 0 })
}

// Expect notes that about n more items of a stream are on their way or, if n is negative, have come.
func (m *Merger) Expect(name string, n int) {
	if n != 0 {
		m.stream(name).expected += n
		m.expected += n
	}
}

// Wants reports whether there is room for more of a stream.
func (m *Merger) Wants(name string) bool {
	s := m.streams[name]
	if s == nil || (m.passes(s) && !m.restored) {
		return true
	}
	if s.expected == 0 && s.awaited() {
		return true
	}
	room := max(fewestQueued, queuedItems/len(m.streams))
	return s.queued+s.expected < room
}

// passes reports whether a stream's items need no queue, as there is nothing to merge them by, or with.
func (m *Merger) passes(s *stream) bool {
	neverTimed := s.Untimed && s.Time == 0
	return neverTimed || len(m.streams) == 1
}

// Undecided reports whether the expected items must come before it is known if a stream is
// wanted. That is so if they are its first, or if no stream that is behind has room.
func (m *Merger) Undecided(name string) bool {
	if m.expected == 0 {
		return false
	}
	if s := m.streams[name]; s != nil && s.expectsItsFirst() && !m.passes(s) {
		return true
	}
	for name, s := range m.streams {
		if s.behind && m.Wants(name) {
			return false
		}
	}
	return true
}

// Queued reports whether any item is waiting for its turn.
func (m *Merger) Queued() bool {
	for _, s := range m.streams {
		if s.queued > 0 {
			return true
		}
	}
	return false
}

// Push queues a stream's next chunk.
func (m *Merger) Push(name string, c *Chunk) {
	if len(c.Items) == 0 {
		return
	}
	s := m.stream(name)
	s.Untimed = !slices.ContainsFunc(c.Items, func(it Item) bool { return it.Is(Timed) })
	s.queue = append(s.queue, Run{c, 0, len(c.Items)})
	s.queued += len(c.Items)
	m.changed = true
}

// Next appends the runs whose turn has come, and removes them from the queues.
func (m *Merger) Next(runs []Run) []Run {
	if m.restored {
		return runs
	}
	m.heap = m.heap[:0]
	blocked := false
	for _, s := range m.streams {
		if m.passes(s) {
			m.changed = m.changed || s.queued > 0
			runs = append(runs, s.queue...)
			clear(s.queue)
			s.queue, s.queued = s.queue[:0], 0
		}
		blocked = blocked || s.awaited()
		if s.queued > 0 {
			m.heap = append(m.heap, s)
		}
	}
	if blocked {
		return runs
	}
	return m.merge(runs)
}

func (m *Merger) merge(runs []Run) []Run {
	for _, s := range m.heap {
		s.schedule()
	}
	heap.Init(&m.heap)
	for len(m.heap) > 0 {
		m.changed = true
		s := m.heap[0]
		taken := s.take()
		if n := len(runs); n > 0 && runs[n-1].Chunk == taken.Chunk {
			runs[n-1].To = taken.To
		} else {
			runs = append(runs, taken)
		}
		switch {
		case s.awaited():
			return runs
		case s.queued == 0:
			heap.Pop(&m.heap)
		default:
			s.schedule()
			heap.Fix(&m.heap, 0)
		}
	}
	return runs
}
