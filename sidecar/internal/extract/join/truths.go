package join

// Truths are looked up in no order, and reading each from the disk would be most of a join's
// work. But most have one of a few values, such as a class. So those are also kept in memory.

const (
	// The dictionary of values takes at most about 200 kB.
	maxCommonValues = 2048
	maxCommonBytes  = 64
)

// A truthQueue is a queue that can give any entry quickly.
type truthQueue struct {
	queue
	// These have an element for each entry from First on, but times ends with the last that is not 0.
	numbered []uint16 // its values' number, or 0 if they are not common
	times    []int64

	common  [][]byte
	numbers map[string]uint16 // a common value's index, plus 1
}

func (q *truthQueue) push(e entry) (seq uint64) {
	q.summarise(e)
	return q.queue.push(e)
}

// summarise must be given each entry in turn.
func (q *truthQueue) summarise(e entry) {
	if e.timed {
		q.times = append(q.times, make([]int64, len(q.numbered)-len(q.times))...)
		q.times = append(q.times, e.time)
	}
	q.numbered = append(q.numbered, q.number(e.values))
}

func (q *truthQueue) number(values []byte) uint16 {
	number := q.numbers[string(values)]
	if number != 0 || len(q.common) == maxCommonValues || len(values) > maxCommonBytes {
		return number
	}
	if q.numbers == nil {
		q.numbers = map[string]uint16{}
	}
	q.common = append(q.common, []byte(string(values)))
	q.numbers[string(values)] = uint16(len(q.common))
	return uint16(len(q.common))
}

// get returns what a pair needs of a truth: its values, and its time if that is its own.
func (q *truthQueue) get(r ref) entry {
	i := q.seq(r) - q.First
	if q.numbered[i] == 0 {
		return q.find(q.First + i)
	}
	t := entry{values: q.common[q.numbered[i]-1]}
	if i < uint64(len(q.times)) {
		t.time = q.times[i]
		t.timed = t.time != 0
	}
	return t
}

func (q *truthQueue) pop() {
	q.queue.pop()
	q.numbered = q.numbered[1:]
	q.times = q.times[min(1, len(q.times)):]
}
