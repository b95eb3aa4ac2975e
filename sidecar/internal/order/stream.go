package order

// A stream is the queued items of one log.
type stream struct {
	position
	name     string
	queue    []Run // whole records, oldest first
	queued   int   // items in the queue
	expected int   // items on their way
	behind   bool  // the source has more of it

	due int64 // the time by which its next record is merged

	inHeap bool
	index  int  // in the heap
	listed bool // among the merger's awaited streams
}

// position is how far a stream has been merged. It is stored with the queue, so
// that a restart goes on in exactly the same order.
type position struct {
	// Untimed says that its latest chunk had no record with a time.
	Untimed bool `json:"untimed,omitempty"`
	// Time is that of the latest record merged. Tied counts the records that had
	// it, and TiedBefore those that had the time before.
	Time       int64 `json:"time"`
	Tied       int   `json:"tied"`
	TiedBefore int   `json:"tied_before"`
}

// awaited reports whether the other streams must wait until more of this one has been read.
func (s *stream) awaited() bool {
	if !s.behind || s.Untimed {
		return false
	}
	if len(s.queue) != 1 {
		return len(s.queue) == 0
	}
	// A record is not scheduled without the one after it.
	head := s.queue[0]
	return head.recordEnd(head.From) == head.To
}

func (s *stream) expectsItsFirst() bool { return s.expected > 0 && s.queued == 0 && s.Time == 0 }

// schedule works out when the next record is due: at its own time, or at that of
// the record after it if that is earlier. One record from the far future thus
// cannot hold back its stream.
func (s *stream) schedule() {
	head := s.queue[0]
	s.due = s.Time
	if it := &head.Items[head.From]; it.Is(Timed) {
		s.due = it.Time
	}
	var next *Item
	if end := head.recordEnd(head.From); end < head.To {
		next = &head.Items[end]
	} else if len(s.queue) > 1 {
		next = &s.queue[1].Items[s.queue[1].From]
	}
	if next != nil && next.Is(Timed) {
		s.due = min(s.due, next.Time)
	}
}

// progress returns how far the stream is through its records of one time, going
// by how many had the time before. Logs that give only seconds have long ties,
// and taking those a stream at a time would make two steady replicas look bursty.
func (s *stream) progress() float64 {
	if s.due != s.Time {
		return 0
	}
	return float64(s.Tied) / float64(max(s.TiedBefore, 1))
}

// take removes the next record from the queue.
func (s *stream) take() Run {
	if s.due != s.Time {
		s.Time, s.Tied, s.TiedBefore = s.due, 0, s.Tied
	}
	s.Tied++
	head := &s.queue[0]
	taken := Run{head.Chunk, head.From, head.recordEnd(head.From)}
	head.From = taken.To
	s.queued -= taken.To - taken.From
	if head.From == head.To {
		s.queue[0] = Run{}
		s.queue = s.queue[1:]
	}
	return taken
}

// byDue is a heap of streams, with the one whose record is next on top.
type byDue []*stream

func (h byDue) Len() int { return len(h) }

func (h byDue) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h byDue) Less(i, j int) bool {
	a, b := h[i], h[j]
	if a.due != b.due {
		return a.due < b.due
	}
	if x, y := a.progress(), b.progress(); x != y {
		return x < y
	}
	return a.name < b.name
}

func (h *byDue) Push(added any) {
	s := added.(*stream)
	s.inHeap, s.index = true, len(*h)
	*h = append(*h, s)
}

func (h *byDue) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	last.inHeap = false
	return last
}
