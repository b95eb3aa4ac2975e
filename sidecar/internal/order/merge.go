package order

import (
	"container/heap"
	"maps"
	"slices"
)

const (
	// queuedItems is about how many items all queues together are filled to.
	queuedItems = 8192
	// maxQueued is the size of the queues past which memory matters more than order.
	maxQueued = 32 << 20
)

// A Merger interleaves streams by their records' times. It keeps the order within
// each, and waits only for a stream that is behind, so a quiet or untimed one
// holds up no other. Its zero value is ready for use.
type Merger struct {
	streams map[string]*stream
	// restored is set until the source has said which streams are behind.
	restored bool
	expected int // items on their way, in all streams
	size     int // of the chunks in all queues
	// These spare a look at every stream, of which there may be thousands.
	heap    byDue     // the streams with a queue
	pushed  []*stream // those that Next has yet to place
	awaited []*stream // all that are awaited, and some that were

	changed bool // since the last Save
	stored  bool // the store holds queues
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
	for _, s := range m.streams {
		m.noteIfAwaited(s)
		if s.queued > 0 && m.passes(s) {
			m.pushed = append(m.pushed, s)
		}
	}
}

// Ended notes that a stream has no more to come for now.
func (m *Merger) Ended(name string) {
	if s := m.streams[name]; s != nil {
		s.behind = false
	}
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
	room := queuedItems / len(m.streams)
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
	if s := m.firstAwaited(); s != nil && m.Wants(s.name) {
		return false
	}
	for name, s := range m.streams {
		if s.behind && m.Wants(name) {
			return false
		}
	}
	return true
}

// Queued reports whether any item is waiting for its turn.
func (m *Merger) Queued() bool { return m.size > 0 }

// Overfull reports whether the queues of several streams hold so much that none is waited for.
func (m *Merger) Overfull() bool { return m.size > maxQueued && len(m.streams) > 1 }

// Awaited names a stream that the others wait for, or returns "".
func (m *Merger) Awaited() string {
	if s := m.firstAwaited(); s != nil {
		return s.name
	}
	return ""
}

func (m *Merger) firstAwaited() *stream {
	for len(m.awaited) > 0 {
		last := len(m.awaited) - 1
		s := m.awaited[last]
		if s.awaited() {
			return s
		}
		s.listed = false
		m.awaited = m.awaited[:last]
	}
	return nil
}

// noteIfAwaited must follow whatever may make a stream awaited.
func (m *Merger) noteIfAwaited(s *stream) {
	if !s.listed && s.awaited() {
		s.listed = true
		m.awaited = append(m.awaited, s)
	}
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
	m.size += c.Size()
	m.pushed = append(m.pushed, s)
	m.changed = true
}

// Next appends the runs whose turn has come, and removes them from the queues.
func (m *Merger) Next(runs []Run) []Run {
	if m.restored {
		return runs
	}
	for _, s := range m.pushed {
		if m.passes(s) {
			runs = m.takeAll(s, runs)
		}
		m.place(s)
	}
	m.pushed = m.pushed[:0]
	for len(m.heap) > 0 && (m.firstAwaited() == nil || m.Overfull()) {
		s := m.heap[0]
		taken := s.take()
		if taken.Exhausts() {
			m.size -= taken.Size()
		}
		if n := len(runs); n > 0 && runs[n-1].Chunk == taken.Chunk {
			runs[n-1].To = taken.To
		} else {
			runs = append(runs, taken)
		}
		m.place(s)
		m.changed = true
	}
	return runs
}

// takeAll appends a stream's whole queue to runs.
func (m *Merger) takeAll(s *stream, runs []Run) []Run {
	for _, run := range s.queue {
		m.size -= run.Size()
		m.changed = true
	}
	runs = append(runs, s.queue...)
	clear(s.queue)
	s.queue, s.queued = s.queue[:0], 0
	return runs
}

// place puts a stream where it belongs after a change of its queue.
func (m *Merger) place(s *stream) {
	m.noteIfAwaited(s)
	if s.queued == 0 {
		if s.inHeap {
			heap.Remove(&m.heap, s.index)
		}
		return
	}
	s.schedule()
	if s.inHeap {
		heap.Fix(&m.heap, s.index)
	} else {
		heap.Push(&m.heap, s)
	}
}
