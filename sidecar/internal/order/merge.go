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

// Wants reports whether there is room for more of a stream.
func (m *Merger) Wants(name string) bool {
	s := m.streams[name]
	return s == nil || s.awaited() || s.queued < max(fewestQueued, queuedItems/len(m.streams))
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

// Push queues a stream's next chunks.
func (m *Merger) Push(name string, chunks []*Chunk) {
	if len(chunks) == 0 {
		return
	}
	s := m.stream(name)
	s.Untimed = true
	for _, c := range chunks {
		s.Untimed = s.Untimed && !slices.ContainsFunc(c.Items, func(it Item) bool { return it.Is(Timed) })
		s.queue = append(s.queue, Run{c, 0, len(c.Items)})
		s.queued += len(c.Items)
	}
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
		if s.Untimed && s.Time == 0 || len(m.streams) == 1 { // there is nothing to merge it by, or with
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
